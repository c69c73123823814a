"""The systematic terms of a level, and the confidence that a search is paid for."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.budgets import LEVELS_DB, link_of, with_bit_errors, with_mismatch
from harness import Estimate, open_rack
from harness.measure.link import Link
from harness.measure.rx.input_levels import InputLevels
from harness.runs.recorder import Recorder
from harness.stats.sensitivity import Sensitivity
from tests.campaign_runs import rewrite

FOUND = Sensitivity(outcome="found", value=20, low=19.8, high=20.2, u_random=0.1)


def ideal_search(random, crossing_db, true_db):
    """Its interval covers the setting at the crossing 95 % of the time."""
    value = float(np.interp(crossing_db, np.sort(true_db), LEVELS_DB) + random.normal(0, 0.1))
    return replace(FOUND, value=value, low=value - 0.196, high=value + 0.196)


@pytest.mark.parametrize(("reflection", "vswr"), [(0.1, 1.22), (0.2, 1.5)])
def test_the_receivers_mismatch_is_covered_if_the_routes_vswr_is_stated_and_by_default(reflection, vswr):
    matched, stated, usual = (with_mismatch(reflection, v, 400, ideal_search)[0] for v in (1, vswr, None))
    assert matched < 0.88 and min(stated, usual) >= 0.94


def test_the_errors_of_an_uncalibrated_attenuators_bits_are_covered():
    without, counted = (with_bit_errors(0.15, is_counted, 400, ideal_search)[0] for is_counted in (0, 1))
    assert without < 0.8 and counted >= 0.95


def test_mismatch_is_in_every_level_at_the_receiver_once_and_never_in_what_trends_use():
    matched, usual = link_of(1), link_of()
    u_db = 8.686 * 0.2 / 3 / math.sqrt(2)
    before, after = matched.in_dbm(FOUND), usual.in_dbm(FOUND)
    assert (after.value, after.u_random) == (before.value, before.u_random)
    assert after.u_systematic == pytest.approx(math.hypot(before.u_systematic, u_db), rel=0.04)
    for link in (usual, link_of(is_calibrated=False)):
        assert InputLevels(link).budget_db(-80)["rx mismatch"] == pytest.approx(u_db, rel=0.04)
    assert math.hypot(*InputLevels(usual).budget_db(-80).values()) == pytest.approx(usual.levels.received().u)


def test_a_known_good_board_takes_in_the_mismatch_and_the_attenuators_error_at_its_crossing(powered_lola):
    def by_known_good(rack):
        loss_db = rack.calibration["routes"]["lola"]["loss"]
        rack.calibration["routes"]["lola"] = {"method": "known-good board", "loss": loss_db, "uncertainty": 0}

    levels = Link(powered_lola(edit=by_known_good)[0]).levels
    bounds_db = [math.sqrt(3) * levels.attenuator_uncertainty_db(db) for db in (19.43, 9.43)]
    assert levels.mismatch_db == 0 and bounds_db == pytest.approx([0.3, 0.6], abs=0.01)


def test_a_sensitivity_has_its_attenuators_uncertainty_except_against_a_baseline(
    virtual_rack, radiorack, tmp_path
):
    bench, rows = rewrite(virtual_rack(["lola"]), lambda bench: bench.update(calibration="none.toml")), []
    with open_rack(bench, results=tmp_path) as rack:
        found = rack.link("lola").find_sensitivity(target=0.1, tolerance=0.5)
        rows.append(rack.record("sensitivity", found, dut="lola"))
    assert radiorack("baseline", "accept", "--results", tmp_path, "--reason", "r").returncode == 0
    with open_rack(bench, results=tmp_path) as rack:
        rows.append(rack.record("sensitivity", found, dut="lola"))
    alone, compared = rows
    assert alone.u_systematic == pytest.approx((0.3 + 0.03 * found.value) / math.sqrt(3))
    assert alone.high - alone.low > 2 and alone.u_random == compared.u_random == found.u_random
    assert (compared.low, compared.high, compared.verdict) == (found.low, found.high, "pass")


@pytest.mark.parametrize(
    ("rule", "tests", "first", "looks", "stored"),
    [
        ("proven", 50, 0.5, [0.95], 0.5),
        ("proven", 50, 1.0, [0.95, 0.999], 0.6),
        ("proven", 50, 2.0, [0.95, 0.999], 0.6),
        ("guarded", 50, 1.0, [0.95, 0.999], 0.6),
        ("simple", 50, 2.0, [0.95], 2.0),
        ("proven", 2, 2.0, [0.975], 2.0),
    ],
)
def test_only_a_figure_that_would_not_pass_is_measured_at_the_runs_confidence(
    tmp_path, rule, tests, first, looks, stored
):
    asked, values = [], [first, 0.6]

    def measure(confidence):
        asked.append(confidence)
        value = values.pop(0)
        return Estimate(value, value - 0.1, value + 0.1)

    (tmp_path / "bench.toml").write_text('name = "desk"')
    with open_rack(tmp_path / "bench.toml", rule=rule) as rack:
        record = Recorder(rack._run.ledger, rack._run.trust, "t", "c", None, tests)
        found = record.confirmed(measure, partial(record, "x", unit="V", limits=(0, 1)))
        taken = list(rack._run.ledger.taken.values())
    assert asked == pytest.approx(looks) and [m.value for m in taken] == [found.value] == [stored]
