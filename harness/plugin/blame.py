"""Reports a DUT's fault as a failure and the rack's as an error, in any phase of a test."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pytest

from harness.errors import DutError, InputError, RackError, Unavailable
from harness.plugin import private_api
from harness.plugin.selection import is_campaign

if TYPE_CHECKING:
    from harness.runs.recorder import Recorder

# The phase of an error in a test's body: pytest counts one in "call" as a failure.
MEASUREMENT = "measurement"
RECORDER: "pytest.StashKey[Recorder]" = pytest.StashKey()  # each test has its own


@contextmanager
def _as_base_errors() -> Iterator[None]:
    """Re-raises a subclass as RackError or DutError, because JUnit and Allure group errors by class name."""
    try:
        yield
    except Unavailable as error:
        raise private_api.skip_at_the_test(str(error)) from None
    except RackError as error:
        raise RackError(str(error), device=error.device) from error
    except DutError as error:
        raise DutError(str(error), device=error.device) from error


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup() -> Generator[None, None, None]:
    with _as_base_errors():
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    try:
        with _as_base_errors():
            yield
    except pytest.skip.Exception:  # what it found before it had to give up still counts
        _raise_failures(item)
        raise
    _raise_failures(item)
    if RECORDER in item.stash and (doubts := item.stash[RECORDER].doubts()):
        raise private_api.skip_at_the_test("inconclusive: " + "\n".join(doubts))


def _raise_failures(item: pytest.Item) -> None:
    if RECORDER in item.stash and (failures := item.stash[RECORDER].failures()):
        pytest.fail("\n".join(failures), pytrace=False)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    error = call.excinfo.value if call.excinfo else None
    if not (report.failed and error and (is_campaign(item) or isinstance(error, RackError))):
        return report
    if isinstance(error, RackError | DutError | InputError):
        report.longrepr = f"{type(error).__name__}: {error}"
    if isinstance(error, DutError) and call.when == "setup":
        report.when = "call"
    elif call.when == "call" and not isinstance(error, DutError | AssertionError | pytest.fail.Exception):
        report.when = MEASUREMENT  # type: ignore[assignment]  # nor is a campaign's own bug the radio's
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.when == MEASUREMENT:
        return "error", "E", "ERROR"
    if report.skipped and skip_reason(report).startswith("inconclusive"):
        return "inconclusive", "?", "INCONCLUSIVE"
    return None


def skip_reason(report: pytest.TestReport) -> str:
    return report.longrepr[2].removeprefix("Skipped: ") if isinstance(report.longrepr, tuple) else ""
