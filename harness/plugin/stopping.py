"""Deadlines, stop requests and the debugger's prompt, as they affect one test."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import pytest

from harness.errors import InputError, RackError
from harness.plugin.items import is_campaign
from harness.plugin.stash import RUN
from harness.runs.deadline import DEFAULT_S

if TYPE_CHECKING:
    from harness.runs.run import RackRun

MUTED_BY_DEBUGGER = "A debugger's prompt muted the transmitter that this test had on."


def has_been_stopped(config: pytest.Config) -> bool:
    run = config.stash.get(RUN, None)
    return bool(run and run.held.interrupts.reason)


@contextmanager
def stoppable(item: pytest.Item, phase: str) -> Iterator[None]:
    """Turns a stop or a missed deadline into the test's RackError, so that it is reported and torn down."""
    run = item.config.stash.get(RUN, None)
    if run is None:
        yield
        return
    from harness.results.run import INTERRUPTED

    interrupts = run.held.interrupts
    interrupts.install()  # the campaign may have set a handler of its own
    try:
        with within_deadline(run):
            if is_campaign(item):
                _start_deadline(item, phase)
            try:
                if phase != "teardown":
                    interrupts.require_running()
                yield
            except BaseException as error:
                if isinstance(error, KeyboardInterrupt) and not interrupts.overdue:
                    interrupts.reason = interrupts.reason or str(error) or "The run was stopped by Ctrl-C."
                raise
            finally:
                interrupts.require_running()  # the campaign may have swallowed it
    except KeyboardInterrupt:
        run.cut_short(None)
        if interrupts.is_termination or run.held.door_opened:
            item.config.pluginmanager.set_blocked("pdbinvoke")  # nobody asked for a prompt
        raise RackError(f"{INTERRUPTED} {interrupts.reason}") from None


@contextmanager
def within_deadline(run: "RackRun") -> Iterator[None]:
    """Raises RackError, with every transmitter off, if the block misses a deadline that it has started."""
    interrupts = run.held.interrupts
    try:
        try:
            yield
        finally:
            run.deadline.stop()
            overdue, interrupts.overdue = interrupts.overdue, None
    except KeyboardInterrupt:
        if interrupts.reason or not overdue:
            raise
        run.recover_from_deadline()
        raise RackError(
            f"{overdue} If it needs longer, give --test-deadline, or mark it with deadline(SECONDS)."
        ) from None


def _start_deadline(item: pytest.Item, phase: str) -> None:
    deadline, limit_s = item.config.stash[RUN].deadline, _limit_s(item) if phase != "teardown" else None
    if phase == "call":
        deadline.start(limit_s or DEFAULT_S, grows=limit_s is None, keeps_budget=True)
    elif phase == "setup":  # which may wait for a boot, a plate or a proof, however short the test is
        deadline.start(max(limit_s or 0, DEFAULT_S), keeps_budget=True)
    else:
        deadline.start()


def _limit_s(item: pytest.Item) -> float | None:
    marker = item.get_closest_marker("deadline")
    if marker is None:
        given: float | None = item.config.option.test_deadline
        return given or item.config.stash[RUN].bench.plan.spec.test_deadline_s
    seconds = marker.args[0] if marker.args else marker.kwargs.get("seconds")
    if not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"{item.nodeid}: its deadline must be a number of seconds above 0, not {seconds!r}.")
    return float(seconds)


def mute_at_each_prompt(config: pytest.Config, pdb: Any) -> None:
    """Mutes each time that the prompt waits, since a step of the debugger may switch a transmitter on."""
    run = config.stash.get(RUN, None)
    if run is None or run.is_over:
        return
    pdb.nosigint = True  # or `continue` would take Ctrl-C from the run
    command_loop = pdb.cmdloop

    def muted_loop(*arguments: Any) -> None:
        with ExitStack() as stack:
            if run.watchdog and not run.is_over:
                recorder = run.recorder
                if recorder and any(link.is_transmitting for link in recorder.links):
                    recorder.void_because = MUTED_BY_DEBUGGER
                stack.enter_context(run.watchdog.prompt())
            command_loop(*arguments)

    pdb.cmdloop = muted_loop
