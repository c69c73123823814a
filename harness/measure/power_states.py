"""Holds a board in a power state, and brings it back from one in which it does not answer."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress

from harness.bench.board import Board, Overloaded
from harness.bench.dut import Dut
from harness.capabilities.dut import PowerStates
from harness.capabilities.energy import PowerSteps, power_steps_of
from harness.config.dut_plan import DutPlan
from harness.errors import DutError, RackError, Unavailable


def fed_end(plan: DutPlan, wanted: Sequence[str]) -> str | None:
    """The first of those boards that has a rail on a supply. A DUT that is one board stands for both ends."""
    ends = plan.spec.ends
    fed = [name for name, end in ends.items() if any(rail.supply for rail in end.rails.values())]
    return next((name for name in ("board", *wanted) if name in fed), None)


def measured_end(plan: DutPlan, state: str) -> str | None:
    """The board to measure in a state: the transmitter in tx, and otherwise the receiver if it has a rail."""
    stated = plan.spec.power.of(state).end
    return fed_end(plan, [stated] if stated else [state] if state in ("rx", "tx") else ["rx", "tx"])


def fed_board(dut: Dut, end: str | None, purpose: str) -> Board:
    if end is None:
        raise Unavailable(
            f"{dut.name} has no rail on a supply for {purpose}. Give its rails a supply and channel."
        )
    board = dut.boards[end]
    if board.fed_elsewhere:
        raise RackError(
            f"{board.wire.device}: it answered with its rails off, so it is fed through USB or a debug probe, "
            "and its rails carry only part of its current. Cut that cable's 5 V wire, or use an isolator."
        )
    return board


def board_for(dut: Dut, state: str) -> Board:
    return fed_board(dut, measured_end(dut.plan, state), state)


def needs_link(
    plan: DutPlan, *, state: str | None = None, event: str | None = None, duty_cycle: str | None = None
) -> bool:
    """True if that state, event or duty cycle transmits over a route that can be proved. Does no I/O."""
    spec = plan.spec.power
    cycle = spec.duty_cycles[duty_cycle] if duty_cycle else None
    events = [spec.events[name] for name in (*(cycle.events if cycle else ()), event) if name]
    states = [*(cycle.states if cycle else ()), state, *(one.rests_in for one in events)]
    in_states = isinstance(plan.driver, PowerStates) and any(map(spec.transmits_in, filter(None, states)))
    return bool(plan.spec.route and plan.has_packet_link) and (in_states or any(e.transmits for e in events))


def route_to_transmit(dut: Dut) -> None:
    """Sets the route, at least attenuation, for a state that transmits. Raises Unavailable with no route."""
    if dut.spec.link and set(dut.boards) != {"rx"}:  # rx keys the transmitter too
        dut.bench.route_at_least_attenuation(dut)  # a receiver that decodes nothing may draw less


@contextmanager
def held_in(dut: Dut, state: str) -> Iterator[None]:
    """Holds the DUT in that state. A board needs no command to be in its resting state."""
    spec, steps = dut.spec.power, power_steps_of(dut.driver)
    with ExitStack() as stack:
        if isinstance(dut.driver, PowerStates):
            if spec.transmits_in(state):
                route_to_transmit(dut)
            if steps and spec.of(state).leave_by != "command":
                stack.enter_context(_held_until_restart(dut, steps, state))
            else:
                with suppress(Unavailable) if state == spec.resting_state else nullcontext():
                    stack.enter_context(dut.driver.in_state(state))
        elif state != spec.resting_state:
            raise Unavailable(f"{dut.name} cannot be told a state. It rests in {spec.resting_state}.")
        yield


@contextmanager
def _held_until_restart(dut: Dut, steps: PowerSteps, state: str) -> Iterator[None]:
    """Holds a state that only a restart can end. That restart is not counted as a hang or a reboot."""
    is_cycled = dut.spec.power.of(state).leave_by == "power-cycle"
    cycled = [dut.boards[name] for name in sorted(steps.ends_in(state))] if is_cycled else []
    for board in cycled:
        if not (board.spec.power_cycle or (board.rails and not board.fed_elsewhere)):
            raise Unavailable(
                f"{board.wire.device}: only a power cycle ends {state}. Give it rails, or a power_cycle command."
            )

    def restart() -> None:
        dut.recoveries += 1  # a link's receiver has lost its lock
        if not is_cycled:
            steps.wake(state)
        for board in cycled:
            board.close()  # it would not hear its halt command
            board.power_cycle()
        dut.set_up_again()

    try:
        steps.enter(state)
        yield
    except Overloaded:  # its rails have been cut, and stay so
        raise
    except Exception:
        with suppress(RackError, DutError):  # the first error is the one to report
            restart()
        raise
    except BaseException:  # a Ctrl-C must not wait for a boot, and the next use powers it up again
        for board in cycled:
            board.close()
            with suppress(RackError, DutError):
                board.power_off()
        raise
    restart()
