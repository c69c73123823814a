"""One night, from taking the bench to the exit status."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness.errors import InputError, RackError
from harness.folder import find_folder
from harness.night.budget import TimeBudget
from harness.night.labgrid import Lab, reserved
from harness.night.site import prune, publish
from harness.night.webhook import check_url, notify, post
from harness.results.fallback import open_with_fallback
from harness.results.metric import RECOVERIES
from harness.results.run import Run
from harness.results.store import Store

RACK_CHECKS = ("levels", "selftest")
FINE, DUT_FAILURE, BAD_INPUT, RACK_ERROR = 0, 1, 2, 3
MEANINGS = {
    FINE: "fine",
    DUT_FAILURE: "a DUT failed",
    BAD_INPUT: "bad input",
    RACK_ERROR: "a rack error, or nothing was measured",
}


@dataclass(frozen=True, kw_only=True)
class Night:
    pytest_arguments: Sequence[str]
    bench: Path | None
    results: Path
    store: str | None
    site: Path
    keep_days: int
    budget_s: float | None
    wait_s: float
    webhook: str | None
    lab: Lab | None


class _Witness:
    """A pytest plugin that keeps what the night needs to know of its run."""

    run_id: str | None = None

    def pytest_unconfigure(self, config: pytest.Config) -> None:
        from harness.plugin.hooks import RUN

        run = config.stash.get(RUN, None)
        self.run_id = run.ledger.run.id if run and run.has_ledger else None


def run_night(night: Night) -> int:
    if find_folder() is None:
        raise InputError("This is no Radiorack folder. Make one with: radiorack init DIR")
    if night.webhook:
        check_url(night.webhook)
    budget, witness = TimeBudget(night.budget_s), _Witness()
    try:
        with ExitStack() as stack:
            bench = stack.enter_context(reserved(night.lab, night.wait_s)) if night.lab else night.bench
            arguments = [f"--results={night.results}", f"--wait-for-bench={night.wait_s}", "-ra"]
            arguments += ["-W", "ignore::pytest.PytestAssertRewriteWarning"]  # our plugin is imported already
            arguments += [
                f"--{name}={value}" for name, value in (("bench", bench), ("store", night.store)) if value
            ]
            ended = pytest.main([*arguments, *night.pytest_arguments], [witness, budget])
    except RackError as error:
        print(error, file=sys.stderr)
        ended = pytest.ExitCode.INTERNAL_ERROR
    bad_input = ended == pytest.ExitCode.USAGE_ERROR
    status = BAD_INPUT if bad_input else RACK_ERROR
    try:
        if witness.run_id:
            with open_with_fallback(night.results, night.store) as store:
                run = store.find_run(witness.run_id)
                status = BAD_INPUT if bad_input else _status(store, run, ended)
                _announce(night, store, run, status)
        elif night.webhook:
            post(night.webhook, {"text": "Radiorack: the night did not start.", "status": status})
    except (RackError, InputError, OSError) as error:
        print(f"The night's results could not be published: {error}", file=sys.stderr)
        status = RACK_ERROR
    print(f"Night: {MEANINGS[status]} (exit {status}).")
    return status


def _announce(night: Night, store: Store, run: Run, status: int) -> None:
    try:
        print(f"Published: {publish(store, run, night.results, night.site)}")
        for folder in prune(store, run, [night.results, night.site], night.keep_days):
            print(f"Pruned: {folder}")
    finally:
        if night.webhook:
            notify(night.webhook, store, run, status, night.results)


def _status(store: Store, run: Run, ended: int) -> int:
    """A rack error outweighs a DUT failure, since it may be the cause of it."""
    results = {outcome.result for outcome in store.outcomes(run.id)}
    measured = any(  # the rack's checks of itself are no night's work
        m.campaign != "bench" and (m.platform != "rack" or m.campaign not in RACK_CHECKS)
        for m in store.measurements(run.id)
        if m.metric not in (RECOVERIES.name, "rx_level") and m.verdict != "inconclusive"
    )
    if "error" in results or run.status != "complete" or ended not in (0, 1):
        return RACK_ERROR
    if "failed" in results or ended:
        return DUT_FAILURE
    return FINE if measured and "passed" in results else RACK_ERROR
