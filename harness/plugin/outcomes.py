"""Turns pytest's reports into the run's outcomes, and a resumed run's outcomes back into reports."""

from collections.abc import Generator, Mapping
from functools import partial
from typing import Any

import pytest

from harness.plugin import private_api
from harness.plugin.blame import MEASUREMENT, RADIO_FAILED, skip_reason
from harness.plugin.items import campaign_of, dut_of, is_campaign
from harness.results.run import Outcome, Result
from harness.results.store import StoreError
from harness.runs.run import RackRun


class OutcomeKeeper:
    """A pytest plugin that gives the run each test's outcome, and ends a run that can store nothing."""

    def __init__(self, run: RackRun) -> None:
        self._run = run
        self._reports: list[pytest.TestReport] = []
        self._item: pytest.Item | None = None

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        self._item, self._reports = item, []
        return (yield)

    def pytest_exception_interact(self, call: pytest.CallInfo[None]) -> None:
        cause = call.excinfo.value.__cause__ if call.excinfo else None
        if isinstance(cause, StoreError):
            self._run.ledger.broken = self._run.ledger.broken or str(cause)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        item, ledger = self._item, self._run.ledger
        self._reports.append(report)
        if item is None or not is_campaign(item) or report.when != "teardown":
            return
        worst = max(
            self._reports,
            key=lambda one: (_result(one) == "error" and _is_rack_error(one), one.failed, one.skipped),
        )
        dut = dut_of(item)
        outcome = Outcome(
            run=ledger.run.id,
            test=item.nodeid,
            platform=dut.platform if dut else None,
            campaign=campaign_of(item),
            result=_result(worst),
            message=_message(worst),
            duration_s=sum(one.duration for one in self._reports),
        )
        self._run.end_test(outcome)
        if ledger.broken:
            item.session.shouldfail = f"The run cannot go on. {ledger.broken}"


def report_again(item: pytest.Item, outcome: Outcome) -> None:
    """Reports a test that ended before the interruption, so that JUnit and the exit status include it."""
    details: Any = {"passed": None, "failed": outcome.message}.get(
        outcome.result, (str(item.path), 1, outcome.message)
    )
    result: Any = outcome.result if outcome.result in ("passed", "failed") else "skipped"
    report = partial(pytest.TestReport, item.nodeid, item.location, dict.fromkeys(item.keywords, 1))
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    item.ihook.pytest_runtest_logreport(report=report(result, details, "call", duration=outcome.duration_s))
    item.ihook.pytest_runtest_logreport(report=report("passed", None, "teardown"))
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)


def _result(report: pytest.TestReport) -> Result:
    if report.failed:
        return "failed" if report.when == "call" or getattr(report, RADIO_FAILED, False) else "error"
    if report.skipped:
        return "inconclusive" if skip_reason(report).startswith("inconclusive") else "skipped"
    return "passed"


def _message(report: pytest.TestReport) -> str:
    if report.skipped:
        return skip_reason(report)
    text = private_api.crash_message(report)
    return text.removeprefix("Failed: ").removeprefix("RackError: ").removeprefix("DutError: ")


def _is_rack_error(report: pytest.TestReport) -> bool:
    """A rack error in the teardown outweighs the test's failure, which it may have caused."""
    return private_api.crash_message(report).startswith("RackError: ")


def correct_counts(reporter: pytest.TerminalReporter, outcomes: Mapping[str, Outcome]) -> None:
    """Moves each test that pytest counted before its figures became void, or before its teardown failed."""
    stats = reporter.stats
    counted = {(name, report.nodeid) for name in ("failed", "error") for report in stats.get(name, [])}
    for name in ("passed", "inconclusive", "skipped", "failed"):
        for report in list(stats.get(name, [])):
            outcome = outcomes.get(report.nodeid)
            if outcome and outcome.result in ("failed", "error") and outcome.result != name:
                stats[name].remove(report)
                if (outcome.result, report.nodeid) not in counted:
                    report.outcome, report.when, report.longrepr = "failed", MEASUREMENT, outcome.message
                    stats.setdefault(outcome.result, []).append(report)
        if stats.get(name) == []:
            del stats[name]
