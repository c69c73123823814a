"""Hints, time limits, wander, humps and overloads in whole runs, on the coin-cell sensor's link."""

import pytest

from harness import open_rack
from tests.campaign_runs import rewrite

DUT, TRUE_DB = "coin-cell", 19.46


@pytest.fixture
def bench(virtual_rack):
    """A bench file with these planted faults, and these keys in the sensor's `link` table."""

    def make(*faults, **link):
        rack = virtual_rack([DUT], faults)
        return rewrite(rack, lambda document: document["duts"][DUT].setdefault("link", {}).update(link))

    return make


def test_a_hump_fails_by_itself_and_an_overload_leaves_the_sensitivity_with_a_note(bench, campaign):
    file = bench("agc-hump=9", "rx-overload=3", scan=True)
    run = campaign("campaigns/test_per.py", f"--bench={file}")
    assert run.verdicts == {f"test_curve[{DUT}-los]": "passed", f"test_sensitivity[{DUT}-los]": "failed"}
    humps = run.rows("hump_per")
    assert humps and [m for m in run.measurements if m.verdict == "fail"] == humps
    assert all(abs(m.conditions["attenuation_db"] - 9) <= 1 and m.low > m.limit_high for m in humps)
    assert "above the sensitivity" in humps[0].note
    for metric, true in ("sensitivity", TRUE_DB), ("sensitivity_dbm", -80 - TRUE_DB):
        assert run.row(metric).value == pytest.approx(true, abs=0.5) and "overloaded" in run.row(metric).note


def test_at_one_packet_a_second_the_curve_and_the_search_stop_at_their_limit_and_say_so(bench, campaign):
    slow = {"packet_rate": "1 Hz", "target_per": 0.02, "max_time": {"smoke": "5 min"}}
    run = campaign("campaigns/test_per.py", f"--bench={bench(**slow)}")
    assert run.returncode == 0 and len(run.rows("per")) >= 2, run.stdout
    for rows in run.rows("per"), run.rows("sensitivity"):
        assert sum(m.details["packets"] for m in rows) <= 300 and "time limit" in rows[-1].note


def after_some_minutes(link):
    for _ in range(5):
        link.count_errors_at(10, 12_000)  # a minute
        link.check_path()
    return link.find_sensitivity()


def test_the_next_run_begins_where_the_last_ended_and_learns_wander_from_its_checks(bench, tmp_path):
    def night(*faults):
        with open_rack(bench(*faults), results=tmp_path / "results") as rack:
            return rack.record("sensitivity", after_some_minutes(rack.link(DUT)), dut=DUT)

    steady, wandering = night(), night("wander=0.15")
    assert (steady.details["near_from"], steady.note) == ("the model", None)
    assert (wandering.details["near"], wandering.details["near_from"]) == (steady.value, "an earlier run")
    assert 0.05 < wandering.details["wander_db"] < 0.4 and "readings of the reference point" in wandering.note


def test_a_script_gives_its_own_hint_and_time_and_declared_wander_is_no_drift(bench):
    with open_rack(bench("wander=0.6", wander="0.6 dB")) as rack:
        link = rack.link(DUT)
        for name, value in ("near", float("nan")), ("near", "19"), ("max_seconds", 0), ("max_seconds", 1e-3):
            with pytest.raises(ValueError, match=f"^{name}"):
                link.find_sensitivity(**{name: value})
        assert link.dut.bench.air_time_s == 0
        cut = link.find_sensitivity(near=TRUE_DB + 3, max_seconds=20)
        assert cut.seconds <= 20 and (cut.limited_by, cut.details["near_from"]) == ("time", "the caller")
        in_dbm = link.in_dbm(after_some_minutes(link))
    assert in_dbm.high - in_dbm.low > 2 * 1.96 * 0.6 and "includes wander" in in_dbm.note
    budget_db = in_dbm.details["standard_uncertainty_db"]
    assert budget_db["wander"] >= 0.6 > 0.2 > budget_db["packet counts"]
