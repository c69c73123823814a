"""A calibration over a list of frequencies, read at one of them or between two."""

import math
import random

import pytest

from harness.bench.bench import Bench
from harness.bench.calibration_check import refusals
from harness.config.calibration_coverage import calibration_at, calibration_problems
from harness.config.calibration_file import RouteCalibration, load_calibration, save_calibration
from harness.config.plan import read_plan
from harness.errors import InputError

BENCH = """name = "lab"
[duts.lola]
profile = "lola"
tx.address = "/nonexistent/tx"
rx.address = "/nonexistent/rx"
[duts.lola.route]
path = "cable"
tx_peak_power = "33 dBm"
rx_max_input = "0 dBm"
parts = [{ name = "filter", touchstone = "filter.s2p" }, { name = "pad", loss = 60 }]
"""
FILTER = {5.2: 2, 5.35: 9, 5.5: 3, 5.8: 4}  # its loss by GHz, with a notch that no point sees
HEAD = 'format = 1\nid = "c1"\nbench = "lab"\n[routes.lola]\n'
RELEASED = "loss = 64\nuncertainty = 0.2\n"
LISTED = f"""{RELEASED}frequency = 5.5e9
nominal_loss = 63
steps = {{ nominal = [0, 10, 20], actual = [0, 10.4, 21], uncertainty = 0.05 }}
[[routes.lola.points]]
frequency = 5.2e9
loss = 63
nominal_loss = 62
uncertainty = 0.2
steps = {{ nominal = [0, 10], actual = [0, 10], uncertainty = 0.05 }}
"""


@pytest.fixture
def plan(tmp_path):
    def read(route=None):
        rows = "".join(f"{ghz} 0 0 {-loss_db} 0 0 0 0 0\n" for ghz, loss_db in FILTER.items())
        (tmp_path / "filter.s2p").write_text(f"# GHZ S DB R 50\n{rows}")
        (tmp_path / "bench.toml").write_text(BENCH)
        if route:
            (tmp_path / "calibration.toml").write_text(HEAD + route)
        return read_plan(tmp_path / "bench.toml")

    return read


def lola_at(plan, frequency_hz):
    return plan.duts["lola"].at({"frequency_hz": frequency_hz})


def listed(losses_db):
    first, *rest = ({"frequency": hz, "loss": db, "uncertainty": 0.02} for hz, db in losses_db.items())
    return RouteCalibration(**first, points=rest)


def test_a_measured_frequency_gives_its_own_point(plan):
    bench = plan(LISTED)
    point = calibration_at(bench, lola_at(bench, 5.2e9))
    assert (point.loss_db, point.uncertainty_db, point.points) == (63, 0.2, None)


def test_between_two_points_the_loss_keeps_the_shape_of_its_touchstone_parts_and_is_less_sure(plan):
    bench = plan(LISTED)
    point = calibration_at(bench, lola_at(bench, 5.35e9))
    assert point.loss_db == pytest.approx(60 + 9 + 1)
    assert point.uncertainty_db == pytest.approx(math.hypot(0.2, 0.2), abs=0.001)
    assert point.steps.nominal_db == [0, 10]
    assert point.steps.actual_db == pytest.approx([0, 10.2], abs=0.01)
    assert point.steps.uncertainty_db > 0.1


def test_free_space_is_interpolated_exactly_without_a_route():
    assert listed({1e9: 40, 4e9: 40 + 20 * math.log10(4)}).at(2e9).loss_db == pytest.approx(46.0206, abs=1e-4)


@pytest.mark.parametrize("ripple_db", [0.1, 0.25, 0.6])
def test_the_interval_covers_a_cables_ripple(ripple_db):
    rng, covered = random.Random(1), 0
    for _ in range(300):
        period_hz, phase, asked_hz = rng.uniform(70e6, 400e6), rng.uniform(0, 7), rng.uniform(5.2e9, 5.8e9)
        known_hz = [5.2e9 + n * 100e6 for n in range(7)]
        truth_db = {
            hz: 60 + ripple_db * math.sin(math.tau * hz / period_hz + phase) for hz in [*known_hz, asked_hz]
        }
        point = listed({hz: truth_db[hz] for hz in known_hz}).at(asked_hz)
        covered += abs(point.loss_db - truth_db[asked_hz]) < 2 * point.uncertainty_db
    assert covered > 0.85 * 300


@pytest.mark.parametrize(
    ("route", "span", "options"),
    [
        (RELEASED, "5500 MHz", "--frequency 5800MHz"),
        (RELEASED + "frequency = 5.5e9", "5500 MHz", "--frequency 5800MHz"),
        (LISTED, "5200 to 5500 MHz", "--frequency 5200MHz --frequency 5800MHz"),
    ],
)
def test_a_corner_outside_the_calibration_is_refused_with_what_to_calibrate(route, span, options, plan):
    bench = plan(route)
    assert not calibration_problems(bench, bench.duts["lola"])
    (problem,) = calibration_problems(bench, lola_at(bench, 5.8e9))
    assert f"calibration.toml, routes.lola: it is for {span}, and the link is at 5800 MHz" in problem
    assert problem.endswith(f"radiorack calibrate {options}")


def test_a_bench_with_no_calibration_may_run_at_any_frequency(plan):
    bench = plan()
    assert calibration_problems(bench, lola_at(bench, 5.8e9)) == []


def test_a_part_that_has_changed_at_any_point_is_noticed(plan):
    assert not refusals(Bench(plan(LISTED)))
    (refusal,) = refusals(Bench(plan(LISTED.replace("nominal_loss = 62", "nominal_loss = 61"))))
    assert "at 5200 MHz the parts added up to 61.00 dB, and now to 62.00 dB" in refusal


@pytest.mark.parametrize(
    ("old", "new"), [("5.2e9", "5.5e9"), ("frequency = 5.2e9", ""), ("frequency = 5.5e9", "")]
)
def test_points_need_frequencies_of_their_own(old, new, plan):
    (problem,) = plan(LISTED.replace(old, new)).problems
    assert "calibration.toml, routes.lola: with points" in problem


def test_points_survive_saving_and_nothing_is_extrapolated(plan, tmp_path):
    calibration = plan(LISTED).calibration
    save_calibration(calibration, tmp_path / "saved.toml")
    assert load_calibration(tmp_path / "saved.toml") == calibration
    with pytest.raises(InputError, match="5200 to 5500 MHz"):
        calibration.routes["lola"].at(5.1e9)
