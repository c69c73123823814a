"""The forecast of a run's bench time, against what the virtual rack then counts."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from campaigns import test_power
from harness.config.plan import read_plan
from harness.results.run import Outcome, Run
from harness.results.store import open_store
from harness.runs.forecast import UNKNOWN_TEST_S, Forecast
from harness.runs.past_times import bench_times, real_durations
from harness.runs.work import links
from harness.runs.work.costs import DutCosts
from harness.runs.work.planned_test import PlannedTest
from harness.runs.work.workload import Workload
from harness.starter.folder import make_folder
from harness.virtual.serve import virtual_rack

POWER = "campaigns/test_power.py::test_power[lola-rx]"


@pytest.fixture(scope="module")
def plan():
    with virtual_rack(platforms=["lola"]) as rack:
        rack.write_bench(rack.folder / "bench.toml")
        return read_plan(rack.folder / "bench.toml")


def as_hardware(plan):
    return replace(plan, spec=plan.spec.model_copy(update={"virtual": None}))


def power_test(plan, constants=None, **corner):
    constants = vars(test_power) if constants is None else constants
    return PlannedTest(
        POWER, POWER, plan.duts["lola"], corner, None, False, "power.power", {"state": "idle"}, constants
    )


def test_smoke_at_one_packet_a_second_ends_within_an_hour_as_it_foresaw(campaign, tmp_path):
    list(make_folder(tmp_path / "lab", []))
    profile = tmp_path / "lab/profiles/my-board.toml"
    profile.write_text(profile.read_text("utf-8").replace('"1000 Hz"', '"1 Hz"'), "utf-8")
    run = campaign("--platform", "my-board", "--serial=A", cwd=tmp_path / "lab")
    assert run.returncode == 0, run.stdout
    assert run.run.air_time_s < run.run.bench_time_s < 3600
    assert run.row("sensitivity").value == pytest.approx(18, abs=1)
    foreseen = re.search(r"about (?:(\d+) h )?(\d+) min of simulated bench time", run.stdout)
    assert 3600 * int(foreseen[1] or 0) + 60 * int(foreseen[2]) == pytest.approx(
        run.run.bench_time_s, rel=0.3
    )
    assert f"bench time {round(run.run.bench_time_s / 60)} min (simulated" in run.stdout
    times_s = {kind.rpartition("::")[2]: seconds for kind, seconds in run.run.test_times_s.items()}
    assert times_s["proof of my-board"] > 50 > times_s["test_reference_point[my-board]"]


def test_each_change_of_temperature_costs_one_soak_and_the_first_hold_counts_too(plan):
    tests = [power_test(plan, temperature_c=celsius) for celsius in (25, 25, 25, 85, 85, 85)]
    climate = plan.spec.climate.model_copy(update={"change_time_s": 1800, "hold_s": 600})
    real = replace(plan, spec=plan.spec.model_copy(update={"virtual": None, "climate": climate}))
    first_s, *others_s, _ = Forecast(real, "smoke", {POWER: 10}).seconds(tests)
    assert first_s > 610 and others_s == [10, 10, 1810, 10]
    _, *counted_s, _ = Forecast(plan, "smoke", {POWER: 10}).seconds(tests)
    assert counted_s == [10, 10, pytest.approx(31 * 60, abs=60), 10]


def test_an_estimate_follows_the_campaigns_own_constants_and_survives_their_loss(plan):
    def estimate_s(constants):
        return Forecast(plan, "smoke", {}).seconds([power_test(plan, constants)] * 3)[1]

    more_s = estimate_s({"READINGS": {"smoke": 108}}) - estimate_s({"READINGS": {"smoke": 8}})
    assert more_s == pytest.approx(100 * 0.056)  # a supply's reading, and its exchange
    assert estimate_s({}) == estimate_s({"READINGS": 8}) == pytest.approx(UNKNOWN_TEST_S, abs=0.2)


def test_a_plan_learns_counted_time_and_a_budget_real_time(plan, tmp_path):
    def run(day, real_s, **facts):
        started = datetime(2026, 1, day, tzinfo=UTC)
        store.save_run(
            Run(id=str(day), started=started, bench="virtual", simulated=True, depth="smoke", **facts)
        )
        fields = {"test": POWER, "platform": "lola", "campaign": "power", "result": "passed"}
        store.save_outcome(Outcome(run=str(day), duration_s=real_s, **fields))

    with open_store(tmp_path) as store:
        run(1, 2.0)  # as a release with no clock stored it
        assert bench_times(store, plan, "smoke", {POWER}) == {}
        assert bench_times(store, as_hardware(plan), "smoke", {POWER}) == {POWER: 2}
        for day, counted_s in ((2, 40.0), (3, 900.0), (4, 50.0)):
            run(day, 3.0, time_is_counted=True, test_times_s={POWER: counted_s})
        assert bench_times(store, plan, "smoke", {POWER}) == {POWER: 50}
        assert real_durations(store, plan, "smoke", {POWER}) == {POWER: 3}
        assert bench_times(store, plan, "nightly", {POWER}) == {}


def test_a_forecast_allows_for_the_packets_that_bursts_of_losses_cost(plan):
    def max_input_s(burst):
        lola = plan.duts["lola"]
        link = lola.spec.link.model_copy(update={"burst": burst, "packet_rate_hz": 100})
        dut = replace(lola, spec=lola.spec.model_copy(update={"link": link, "routes": {}}))
        test = PlannedTest("id", "id", dut, {}, None, True, "rf_rx.max_input")
        return links.max_input_s(Workload(test, DutCosts(plan, dut), "nightly", 1))

    assert max_input_s(5) > 5 * max_input_s(1)
