"""A void figure stays in the store with its reason, and never comes out as a number."""

from dataclasses import replace
from datetime import UTC, datetime

from harness.results.metric import Metric
from harness.results.run import Outcome
from harness.results.series import Series
from harness.runs import events
from harness.runs.storing import StoreWriter

REASON = "instruments.attenuator: its 4 dB bit is stuck."
TAKEN = datetime(2026, 1, 1, 2, 3, 4, 567891, tzinfo=UTC)
READ = {"value": 0.4375, "low": 0.4, "high": 0.5, "u_random": 0.01, "u_systematic": 0.02, "verdict": "pass"}


def test_a_void_figure_keeps_what_was_read_and_its_first_reason(measured):
    void = measured(**READ, limit_high=1.0, details={"samples": 9}).voided(REASON)
    assert void == measured(value=None, limit_high=1.0, details={"samples": 9, "read": READ}, void=REASON)
    assert void.voided("Another fault.") == void


def test_a_void_figure_keeps_its_test_and_its_place(store, measured, make_run):
    write, metric = StoreWriter(store), Metric("power", "W")
    first = measured(
        **READ, taken=TAKEN, rule="proven", rests_on=("instruments.attenuator", "duts.lola.route")
    )
    second = measured(metric="current")
    passed = Outcome(run="r0", test="early", platform="lola", campaign="power", result="passed")
    write(events.Measured(first, metric, "early"))
    write(events.TestEnded(passed))
    write(events.Measured(second, metric, None))
    assert store.measurements() == [first, second]
    write(events.Voided(first.voided(REASON), metric, "late"))
    write(events.OutcomeChanged(broken := replace(passed, result="error", message=REASON)))
    write(events.RunEnded(run := make_run(unsafe=("instruments.supply does not answer.",))))
    assert store.measurements() == [first.voided(REASON), second]
    assert store.recorded_by("r0") == {Series.of(first).id: "early", Series.of(second).id: None}
    assert (store.outcomes(), store.runs()) == ([broken], [run])
