"""Starts and ends a run on the rack with pytest's session."""

from collections.abc import Generator
from typing import TYPE_CHECKING

import pytest

from harness.errors import InputError, RackError
from harness.plugin.options import OPERATOR, SOURCE, results_folder
from harness.plugin.selection import dut_of, is_campaign

if TYPE_CHECKING:
    from harness.runs.events import Subscriber
    from harness.runs.run import RackRun

RUN: "pytest.StashKey[RackRun]" = pytest.StashKey()
CAMPAIGN_TESTS = pytest.StashKey[int]()  # how many share the run's false-alarm budget
RACK_ERROR = 3  # the exit status of a run that the rack refused or cut short


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> Generator[None, object, object]:
    config = session.config
    campaigns = [item for item in session.items if is_campaign(item)]
    if not campaigns or config.option.collectonly or config.option.setupplan or session.testsfailed:
        return (yield)
    if hasattr(config, "workerinput"):
        return (yield)  # each test is refused by itself, since xdist would restart a worker that exits
    try:
        run = _start_run(config, campaigns)
    except InputError as error:
        raise pytest.UsageError(f"The run was refused, and nothing was measured.\n{error}") from None
    except RackError as error:
        pytest.exit(f"The run was refused, and nothing was measured.\n{error}", RACK_ERROR)
    session.items.sort(key=lambda item: item.nodeid not in run.finished)  # they need no set-up, so come first
    try:
        result = yield
    except BaseException as error:
        # A run that can store nothing stops itself this way, and has its reason already.
        run.cut_short(None if isinstance(error, pytest.Session.Failed) and run.ledger.broken else error)
        raise
    run.completed = True
    return result


def _start_run(config: pytest.Config, campaigns: list[pytest.Item]) -> "RackRun":
    from harness.plugin.outcomes import OutcomeKeeper
    from harness.plugin.terminal import LiveTerminal
    from harness.plugin.writers import CiWriters
    from harness.runs.run import RackRun

    source = config.stash[SOURCE]
    config.stash[OPERATOR].patience_s = source.require_plan().spec.chamber.timeout_s
    subscribers: list[Subscriber] = [
        CiWriters(config, results_folder(config), fresh=not source.resumed),
        LiveTerminal(config),
    ]
    config.stash[RUN] = run = RackRun(source, subscribers)
    config.stash[CAMPAIGN_TESTS] = len(campaigns)
    config.add_cleanup(run.finish)
    config.pluginmanager.register(OutcomeKeeper(run))
    wanted = (dut_of(item) for item in campaigns if "dut" in getattr(item, "fixturenames", ()))
    run.start(list(dict.fromkeys(dut.name for dut in wanted if dut)))
    return run


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item: pytest.Item) -> bool | None:
    run = item.config.stash.get(RUN, None)
    if run is None or item.nodeid not in run.finished:
        return None
    from harness.plugin.outcomes import report_again

    report_again(item, run.finished[item.nodeid])
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    if is_campaign(item) and hasattr(item.config, "workerinput"):
        raise RackError("xdist's workers must not drive one bench together. Run campaigns without -n.")


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_sessionfinish(session: pytest.Session) -> Generator[None, None, None]:
    try:
        return (yield)  # fixtures are torn down in here, and may still use the bench
    finally:
        if run := session.config.stash.get(RUN, None):
            run.finish()
            if run.troubles and session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
                session.exitstatus = RACK_ERROR


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    if run := config.stash.get(RUN, None):
        from harness.plugin.terminal import summarise

        summarise(terminalreporter, run)
