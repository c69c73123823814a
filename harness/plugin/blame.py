"""Reports a DUT's fault as a failure and the rack's as an error, in any phase of a test."""

import inspect
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress

import pytest

from harness.errors import DutError, InputError, RackError, Unavailable
from harness.plugin import private_api
from harness.plugin.items import is_campaign, powered_dut
from harness.plugin.stash import RECORDER, RUN
from harness.plugin.stopping import has_been_stopped, stoppable

# Replaces the phase "call" in the report of an error, because pytest counts any error in "call" as a failure.
MEASUREMENT = "measurement"
RADIO_FAILED = "radio_failed"  # an attribute of a teardown's report, which pytest would count as an error
_BLAMES_THE_RADIO = (DutError, AssertionError, pytest.fail.Exception)
_JUDGED = pytest.StashKey[int]()  # how many figures had been recorded when the test's body ended
_PROOF_OWED = pytest.StashKey[bool]()  # the test has failed, and its paths have not been proved since
_HAS_TEARDOWN = pytest.StashKey[bool]()


@contextmanager
def _as_base_errors(item: pytest.Item) -> Iterator[None]:
    """Re-raises a subclass as RackError or DutError, because JUnit and Allure group errors by class name."""
    try:
        yield
    except Unavailable as error:
        raise private_api.skip_at_the_test(str(error)) from None
    except RackError as error:
        if RECORDER in item.stash:
            item.config.stash[RUN].trust.note_error(error)
        raise RackError(str(error), device=error.device) from error
    except DutError as error:
        raise DutError(str(error), device=error.device) from error


@contextmanager
def _path_proved_before_blame(item: pytest.Item) -> Iterator[None]:
    """A failure stands only if the test's links then prove their paths, at once or after its teardown."""
    try:
        yield
    except _BLAMES_THE_RADIO as failure:
        if RECORDER in item.stash and not isinstance(failure, pytest.xfail.Exception):
            _require_no_void(item)
            item.stash[_PROOF_OWED] = True
            links = item.stash[RECORDER].links
            # A fixture may hold a transmitter on or a rail low, which the proof would take for a fault.
            if not (_HAS_TEARDOWN in item.stash or any(link.dut.has_own_commands for link in links)):
                _prove_if_owed(item)
        raise


def _prove_if_owed(item: pytest.Item) -> None:
    if item.stash.get(_PROOF_OWED, False):
        item.stash[_PROOF_OWED] = False
        item.config.stash[RUN].deadline.start()  # the proof's time is not the test's
        for link in item.stash[RECORDER].links:
            with suppress(DutError, Unavailable):  # a board that is dead has failed all the same
                link.check_path()


@pytest.hookimpl(tryfirst=True)
def pytest_fixture_setup(fixturedef: pytest.FixtureDef[object], request: pytest.FixtureRequest) -> None:
    if fixturedef.scope == "function" and inspect.isgeneratorfunction(fixturedef.func):
        request.node.stash[_HAS_TEARDOWN] = True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    item.stash[_JUDGED] = 0  # a plugin may run one test twice
    with _as_base_errors(item), stoppable(item, "setup"), _path_proved_before_blame(item):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    try:
        with _as_base_errors(item), stoppable(item, "call"), _path_proved_before_blame(item):
            try:
                yield
            except (pytest.skip.Exception, Unavailable):
                _raise_failures(item)  # a figure that failed before the skip still counts
                raise
            _raise_failures(item)
            _skip_if_inconclusive(item)
    finally:
        item.stash[_JUDGED] = len(item.stash[RECORDER].measurements) if RECORDER in item.stash else 0


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item: pytest.Item) -> Generator[None, None, None]:
    if RECORDER not in item.stash:
        return (yield)
    was_stopped = has_been_stopped(item.config)
    # After a stop, a fixture may be refused the bench. That is no new error.
    ignored = (RackError,) if was_stopped else ()
    with suppress(*ignored), _as_base_errors(item), stoppable(item, "teardown"):
        try:
            with _path_proved_before_blame(item):
                yield
                failures = item.stash[RECORDER].failures(item.stash.get(_JUDGED, 0))
                if failures and not was_stopped:
                    pytest.fail("\n".join(failures), pytrace=False)
        except _BLAMES_THE_RADIO:
            _check_the_rack_after(item)
            raise
        _check_the_rack_after(item)
        if not was_stopped:
            _skip_if_inconclusive(item)
    return None


def _check_the_rack_after(item: pytest.Item) -> None:
    run = item.config.stash[RUN]
    if not (has_been_stopped(item.config) or run.ledger.broken):
        run.forget_own_commands()
        if powered_dut(item):
            run.walk.temperatures.require_held()
        _prove_if_owed(item)
        with suppress(Unavailable):
            run.trust.check_last_link()


def _raise_failures(item: pytest.Item) -> None:
    if RECORDER in item.stash:
        _require_no_void(item)
        if failures := item.stash[RECORDER].mishaps() + item.stash[RECORDER].failures():
            pytest.fail("\n".join(failures), pytrace=False)


def _skip_if_inconclusive(item: pytest.Item) -> None:
    if RECORDER in item.stash and (doubts := item.stash[RECORDER].doubts(item.stash.get(_JUDGED, 0))):
        raise private_api.skip_at_the_test("inconclusive: " + "\n".join(doubts))


def _require_no_void(item: pytest.Item) -> None:
    """The campaign may have caught the rack's error."""
    if fault := item.config.stash[RUN].trust.fault_in_test:
        raise fault
    if reasons := item.stash[RECORDER].void_reasons():
        raise RackError("\n".join(reasons))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    error = call.excinfo.value if call.excinfo else None
    if isinstance(error, RackError) and report.skipped:  # xfail excuses the radio, and never the rack
        report.outcome = "failed"
        vars(report).pop("wasxfail", None)
    if not (report.failed and error and (is_campaign(item) or isinstance(error, RackError))):
        return report
    if isinstance(error, RackError | DutError | InputError):
        report.longrepr = f"{type(error).__name__}: {error}"
    if isinstance(error, DutError) and call.when == "setup":
        report.when = "call"
    elif call.when == "call" and not isinstance(error, _BLAMES_THE_RADIO):
        # A rack error, or a bug in the campaign.
        report.when = MEASUREMENT  # type: ignore[assignment]
    elif call.when == "teardown" and isinstance(error, DutError | pytest.fail.Exception):
        setattr(report, RADIO_FAILED, True)
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.when == MEASUREMENT:
        return "error", "E", "ERROR"
    if getattr(report, RADIO_FAILED, False):
        return "failed", "F", "FAILED"
    if report.skipped and skip_reason(report).startswith("inconclusive"):
        return "inconclusive", "?", "INCONCLUSIVE"
    return None


def skip_reason(report: pytest.TestReport) -> str:
    return report.longrepr[2].removeprefix("Skipped: ") if isinstance(report.longrepr, tuple) else ""
