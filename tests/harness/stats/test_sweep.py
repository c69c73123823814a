import pytest

from benchmarks import verdicts_study as study
from benchmarks.verdicts_links import LEVELS, NO_CROSSING, Link, hamming_qpsk, placed
from harness.errors import InputError
from harness.stats.sweep import sweep_error_rate

CURVE = placed(hamming_qpsk, 17.3)


@pytest.mark.parametrize("floor", [1e-2, 1e-4, 1e-6])
def test_the_curve_runs_from_the_top_of_the_waterfall_to_just_under_its_floor(floor):
    levels, points = zip(*sweep_error_rate(Link(CURVE, 0).send_at, LEVELS, floor=floor), strict=True)
    assert list(levels) == sorted(set(levels), reverse=True)
    assert 0.3 < points[0].value < 0.95
    assert points[-1].value < floor <= points[-2].value
    assert max(point.packets for point in points) < 20 / floor


def test_a_clean_point_is_an_upper_bound_at_the_floor():
    *_, (level, point) = sweep_error_rate(lambda level, n: n * (level > 10), LEVELS, floor=1e-4)
    assert (level, point.value, point.low) == (10, 0, 0)
    assert point.high == pytest.approx(1e-4, rel=0.01)


def test_bursts_seen_high_on_the_curve_widen_the_points_that_have_too_few_errors_to_show_them():
    *_, (_, last) = sweep_error_rate(Link(CURVE, 0, burst=10).send_at, LEVELS)
    assert last.burst > 5
    assert study.sweep(hamming_qpsk, 50, bursts=10)[0] >= 0.9


def test_three_errors_in_one_batch_do_not_overrule_the_points_that_showed_no_bursts():
    first_batch = iter([3])

    def send_at(level, packets):
        return next(first_batch, 0) if level == 0 else round(packets * (0.1, 0.6)[level > 1])

    points = dict(sweep_error_rate(send_at, range(3), floor=1e-4))
    assert (points[0].errors, points[0].burst) == (3, 1)


def test_a_flat_floor_is_crossed_in_strides():
    points = dict(sweep_error_rate(Link(NO_CROSSING["floor at 3e-3"][0], 0).send_at, LEVELS))
    assert 0 in points
    assert sum(level < 20 for level in points) < 12


def test_every_batch_lasts_the_least_dwell_and_no_point_overruns():
    link = Link(CURVE, 0)
    points = dict(sweep_error_rate(link.send_at, LEVELS, min_packets=500, max_packets=3210))
    assert min(packets for _, packets in link.calls) >= 500
    assert max(point.packets for point in points.values()) <= 3210


def test_a_bad_argument_is_refused_at_the_call_and_not_at_the_first_point():
    with pytest.raises(InputError, match="floor must"):
        sweep_error_rate(pytest.fail, LEVELS, floor=0)


def batched(link, calls):
    def send_batches(level, sizes):
        calls.append(sizes)
        return [link.send_at(level, size) for size in sizes]

    return send_batches


def test_a_steady_curve_takes_few_calls_and_a_bursty_one_takes_the_batches_that_measure_its_bursts():
    for burst, least, most in ((1, 4, 7), (10, 14, 40)):
        link, calls = Link(CURVE, 0, burst), []
        points = list(sweep_error_rate(pytest.fail, LEVELS, send_batches=batched(link, calls), near=20.6))
        assert least <= len(link.calls) / len(points) <= most
        assert burst > 1 or len(calls) <= 3 * len(points)


def test_no_call_is_longer_than_it_may_be():
    link, calls = Link(CURVE, 0), []
    list(sweep_error_rate(pytest.fail, LEVELS, send_batches=batched(link, calls), most_at_once=2000))
    assert 1000 < max(map(sum, calls)) <= 2000


@pytest.mark.parametrize("edge", [-1, 0, 10, 10.5, 31, 31.5])
def test_a_guess_at_the_top_of_the_waterfall_saves_probes_and_a_wrong_one_changes_no_point(edge):
    def sweep(near):
        probed = set()

        def send_at(level, packets):
            probed.add(level)
            return packets * (level > edge)

        return [level for level, _ in sweep_error_rate(send_at, LEVELS, near=near)], len(probed)

    for near in (-50, 0, 7, 25, 31.5, 99):
        assert sweep(near)[0] == sweep(None)[0]
    assert sweep(edge + 0.2)[1] <= 3
