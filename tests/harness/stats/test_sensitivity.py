import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import verdicts_study as study
from benchmarks.verdicts_links import CURVES, HARD_CURVES, LEVELS, NO_CROSSING, Link, hamming_qpsk, placed
from harness import find_sensitivity
from harness.errors import InputError

CURVE = placed(hamming_qpsk, 17.3)


def test_the_crossing_is_covered_with_150_times_fewer_packets_than_the_usual_sweep():
    searches = [study.search(curve, 10) for curve in CURVES.values()]
    assert np.mean([found.coverage for found in searches]) >= 0.93
    assert np.mean([found.converged for found in searches]) == 1
    assert np.median([found.saving for found in searches]) >= 150


@pytest.mark.parametrize("name", ["shelf at 3e-3", "fading, with a waterfall 3 dB on"])
def test_a_slope_far_from_the_target_is_not_taken_for_the_slope_at_it(name):
    assert study.search(HARD_CURVES[name], 20).coverage >= 0.9


def test_undeclared_bursts_are_noticed():
    results = [find_sensitivity(Link(CURVE, seed, 10).send_at, LEVELS) for seed in range(8)]
    assert all(found.burst > 4 for found in results)
    assert sum(found.low <= 17.3 <= found.high for found in results) >= 7


@pytest.mark.parametrize("name", NO_CROSSING)
def test_a_link_with_no_crossing_is_reported_as_what_it_is(name):
    curve, outcome = NO_CROSSING[name]
    found = find_sensitivity(Link(curve, 0).send_at, LEVELS)
    assert found.outcome == outcome and (found.value is None or outcome == "overload")


def test_a_crossing_out_of_range_is_bounded_on_the_side_that_is_known():
    weak, strong = (find_sensitivity(Link(placed(hamming_qpsk, at), 0).send_at, LEVELS) for at in (40, -2))
    assert (weak.low, weak.high) == (31.5, None)
    assert (strong.low, strong.high) == (None, 0)


def test_an_overloaded_receivers_crossing_is_still_bounded():
    found = find_sensitivity(Link(NO_CROSSING["overload, all lost to 6 dB"][0], 0).send_at, LEVELS)
    assert found.low < min(20, found.value) <= max(20, found.value) < found.high < found.low + 0.51
    assert found.outcome == "overload" and found.converged and not found.humps


def test_told_what_a_move_costs_it_spends_less_bench_time():
    blind = study.search(hamming_qpsk, 6, costs=(3000, 5000))
    told = study.search(hamming_qpsk, 6, costs=(3000, 5000), move_cost=3000, relock_cost=5000)
    assert told.bench_time < 0.9 * blind.bench_time


def test_a_short_budget_gives_a_wide_interval_that_says_so():
    found = find_sensitivity(Link(CURVE, 0).send_at, LEVELS, max_packets=5000)
    assert not found.converged
    assert found.low < 17.3 < found.high


def test_a_short_budget_at_a_whole_runs_confidence_mostly_still_gives_a_verdict():
    options = {"confidence": 0.999, "tolerance": 0.35, "max_packets": 25_000}
    results = [find_sensitivity(Link(CURVE, seed).send_at, LEVELS, **options) for seed in range(20)]
    assert sum((found.low or 0) > 16.3 and (found.high or 99) < 18.3 for found in results) >= 14


def test_a_cliff_between_coarse_levels_is_placed_no_closer_than_the_levels():
    found = find_sensitivity(lambda level, n: n * (level > 43), range(0, 100, 10))
    assert (found.low, found.high, found.converged) == (40, 50, False)


@settings(max_examples=20)
@given(
    rates=st.lists(st.sampled_from([0, 1e-4, 1e-2, 0.3, 1]), min_size=2, max_size=12),
    target=st.sampled_from([1e-3, 0.1, 0.5]),
    min_packets=st.sampled_from([0, 200]),
    max_packets=st.integers(200, 200_000),
)
def test_any_curve_ends_within_the_budget_and_the_dwell(rates, **options):
    link = Link(rates.__getitem__, 0)
    found = find_sensitivity(link.send_at, range(len(rates)), **options)
    sent = [packets for _, packets in link.calls]
    assert (
        found.packets == sum(sent) == sum(point.packets for point in found.points) <= options["max_packets"]
    )
    assert min(sent) >= options["min_packets"]
    assert (found.value is not None) == (found.outcome == "found") or found.outcome == "overload"
    known = [end for end in (found.low, found.value, found.high) if end is not None]
    assert known == sorted(known) and all(map(math.isfinite, known))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": []}, "at least 2"),
        ({"levels": [3, 3]}, "at least 2"),
        ({"levels": [0, math.nan]}, "Each level must be a finite"),
        ({"levels": 31.5}, "sequence of numbers"),
        ({"target": 1}, "target must"),
        ({"tolerance": 0}, "tolerance must"),
        ({"move_cost": -1}, "move_cost must"),
        ({"min_packets": 10, "max_packets": 5}, "more than max_packets"),
        ({"send_at": lambda level, n: n + 1}, "more errors than packets"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        find_sensitivity(**{"send_at": pytest.fail, "levels": LEVELS} | options)


def test_bursts_found_as_the_packets_run_out_do_not_open_the_interval():
    results = [
        find_sensitivity(Link(CURVE, seed, 2).send_at, LEVELS, max_packets=60_000) for seed in range(6)
    ]
    assert all(found.low is not None for found in results)
