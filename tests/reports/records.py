"""Runs, figures and outcomes for a store, with usual values for what a test does not state."""

from datetime import UTC, datetime, timedelta

from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.stats.verdict import judge

FIRST_NIGHT = datetime(2026, 3, 1, 2, tzinfo=UTC)
MARKUP = "</script><img src=x onerror=alert(1)><b>%{x}&amp;"


def a_run(night=0, bench="chamber-1", **fields):
    started = FIRST_NIGHT + timedelta(days=night)
    usual = {"id": f"{bench}-{night}", "started": started, "simulated": False, "status": "complete"}
    return Run(bench=bench, **usual | fields)


def a_measurement(
    run, platform="lola", metric="power", value=0.436, unit="W", half=None, within=None, **fields
):
    """`half` is the interval's half-width, and `within` the limits' about `expected`."""
    if half is not None:
        fields |= {"low": value - half, "high": value + half, "u_random": half / 2}
    if within is not None:
        middle = fields["expected"]
        fields |= {"limit_low": middle - within, "limit_high": middle + within, "origin": "model"}
    ends = (fields.get(name) for name in ("low", "high", "limit_low", "limit_high"))
    usual = {"dut": platform, "campaign": metric.split(".")[0], "verdict": judge(*ends)}
    where = {"run": run.id, "started": run.started, "bench": run.bench, "simulated": run.simulated}
    return Measurement(platform=platform, metric=metric, value=value, unit=unit, **where | usual | fields)


def an_outcome(run, result, platform="lola", campaign="power", message="", test=None):
    test = test or f"campaigns/test_{campaign}.py::test_{campaign}[{platform}-{result}]"
    return Outcome(
        run=run.id, test=test, platform=platform, campaign=campaign, result=result, message=message
    )


def save(store, run, measurements=(), outcomes=()):
    store.save_run(run)
    store.add_all(measurements)
    for outcome in outcomes:
        store.save_outcome(outcome)
