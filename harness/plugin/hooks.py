"""Starts and ends a run on the rack with pytest's session."""

from collections.abc import Generator
from functools import partial
from typing import TYPE_CHECKING, Any

import pytest

from harness.errors import InputError, RackError
from harness.plugin.items import corner_of, is_campaign, powered_dut
from harness.plugin.shadowing import shadowed_settings
from harness.plugin.stash import CAMPAIGN_TESTS, OPERATOR, RUN, SOURCE
from harness.plugin.stopping import mute_at_each_prompt, within_deadline

if TYPE_CHECKING:
    from harness.plugin.ending import Ending
    from harness.runs.run import RackRun

REFUSED = "The run was refused, and nothing was measured."
_ENDING: "pytest.StashKey[Ending]" = pytest.StashKey()


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> Generator[None, object, object]:
    config = session.config
    campaigns = [item for item in session.items if is_campaign(item)]
    if not campaigns or config.option.collectonly or config.option.setupplan:
        return (yield)
    if hasattr(config, "workerinput"):
        return (yield)  # each test is refused by itself, since xdist would restart a worker that exits
    from harness.plugin.ending import RACK_ERROR, Ending

    config.stash[_ENDING] = ending = Ending(session)
    if session.testsfailed:
        ending.refusal = f"{REFUSED} A file of tests could not be loaded."
        return (yield)
    try:
        run = _start_run(config, campaigns, ending)
    except (InputError, RackError) as error:
        ending.refusal = f"{REFUSED}\n{error}"
        if isinstance(error, InputError):
            raise pytest.UsageError(ending.refusal) from None
        pytest.exit(ending.refusal, RACK_ERROR)
    session.items.sort(key=lambda item: item.nodeid not in run.agenda.finished)  # they need no set-up
    try:
        try:
            result = yield
        except pytest.Session.Failed:  # -x, or a run that can store nothing
            if not run.ledger.broken:
                _prove_and_complete(run)
            raise
        _prove_and_complete(run)
    except pytest.Session.Failed:
        raise
    except BaseException as error:
        run.cut_short(error)
        raise
    return result


def _prove_and_complete(run: "RackRun") -> None:
    from harness.runs.closing import prove_at_the_end

    run.held.interrupts.require_running()
    try:
        with within_deadline(run):
            run.deadline.start()
            prove_at_the_end(run)
        run.completed = True
    except RackError as error:
        run.cut_short(error)


def _start_run(config: pytest.Config, campaigns: list[pytest.Item], ending: "Ending") -> "RackRun":
    from harness.config.corner_checks import left_unvaried
    from harness.plugin.itinerary import Itinerary
    from harness.plugin.outcomes import OutcomeKeeper
    from harness.plugin.terminal import LiveTerminal
    from harness.runs.run import RackRun

    source = config.stash[SOURCE]
    config.stash[OPERATOR].patience_s = source.require_plan().spec.chamber.timeout_s
    terminal = LiveTerminal(config)
    config.stash[RUN] = run = RackRun(source, [ending.writers, terminal])
    config.stash[CAMPAIGN_TESTS] = len(campaigns)
    config.add_cleanup(run.finish)
    config.pluginmanager.register(OutcomeKeeper(run))
    run.last_words.append(ending.end_by_force)
    duts = {}
    for item in campaigns:
        if dut := powered_dut(item):
            duts[dut.name] = dut
            run.walk.expect(dut.name, corner_of(item))
    tests = [item.nodeid for item in campaigns]
    run.start(list(duts), tests)
    make_itinerary = partial(Itinerary, campaigns[0].session, run.ledger.store, run.depth)
    run.live.expect(tests, run.agenda.finished, lambda done: make_itinerary(done).pace)
    if run.walk.axes or source.matrix.varied:
        terminal.follow(itinerary := make_itinerary(run.agenda.finished))
        run.live.follow(itinerary.pace)
    for note in left_unvaried(source.matrix, duts.values()):
        run.ledger.warn(note)
    if warning := shadowed_settings(config):
        run.ledger.warn(warning)
    return run


@pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_runtest_protocol")
def pytest_runtest_protocol_then_stop(item: pytest.Item) -> Generator[None, object, object]:
    """A stop became the test's error, so that it was reported and torn down. Now it ends the run."""
    result = yield
    if (run := item.config.stash.get(RUN, None)) and run.held.interrupts.reason:
        raise KeyboardInterrupt(run.held.interrupts.reason)
    return result


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item: pytest.Item) -> bool | None:
    run = item.config.stash.get(RUN, None)
    if run is None or item.nodeid not in run.agenda.finished:
        return None
    from harness.plugin.outcomes import report_again

    report_again(item, run.agenda.finished[item.nodeid])
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    if is_campaign(item) and hasattr(item.config, "workerinput"):
        raise RackError("xdist's workers must not drive one bench together. Run campaigns without -n.")


def pytest_enter_pdb(config: pytest.Config, pdb: Any) -> None:
    mute_at_each_prompt(config, pdb)


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_sessionfinish(session: pytest.Session) -> Generator[None, None, None]:
    if (ending := session.config.stash.get(_ENDING, None)) is None:
        return (yield)
    try:
        yield  # fixtures are torn down in here, and may still use the bench
    except (OSError, RackError) as error:  # a full disk under --junitxml, or a fixture after a stop
        ending.cut_short(error)
    finally:
        ending.end()
    return None


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    if run := config.stash.get(RUN, None):
        from harness.plugin.terminal_summary import summarise

        summarise(terminalreporter, run)
    elif warning := shadowed_settings(config):
        terminalreporter.write_line(warning, yellow=True)
