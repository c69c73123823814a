"""The safe state: transmitters off, attenuation at maximum, outputs off in reverse order."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from harness.bench.board import Board
from harness.bench.rails import Rail
from harness.bench.safe_steps import SafeStep, StepRunner
from harness.bench.transmitters import verify_muted
from harness.capabilities.climate import ClimateChamber
from harness.capabilities.device import MakesSafe, Source
from harness.capabilities.instruments import Attenuator, Supply
from harness.errors import RackError
from harness.transport.port import TransportError
from harness.transport.wire_log import Wire

if TYPE_CHECKING:
    from harness.bench.bench import Bench

MUTE_S = 2.0  # a hung board must not keep the rails of all the others on
RAIL_S = 5.0  # nor a hung supply those of the other supplies


@dataclass
class SafeState:
    """What could not be made safe, and what could not be confirmed. Each line begins with the device's place."""

    problems: list[str] = field(default_factory=list)
    unverified_transmitters: list[str] = field(default_factory=list)
    unverified_attenuators: list[str] = field(default_factory=list)
    unverified_outputs: list[str] = field(default_factory=list)


def silence(bench: "Bench") -> None:
    """Mutes the sources and the connected boards, and sets the attenuators to maximum. It cuts no rail."""
    _Shutdown(bench).silence()


def make_safe(bench: "Bench", *, blind: bool = False) -> SafeState:
    """Brings the bench to its safe state.

    Set `blind` if the caller has not talked to the boards before. A transmitter that does not answer, and whose
    power cannot be cut, then counts as a problem.
    """
    return _Shutdown(bench).run(blind)


class _Shutdown:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._steps = StepRunner(bench)
        self._state = SafeState()
        self._transmitting: dict[Board, bool | None] = {}  # of each board that answered
        self._halted_at: dict[Board, float] = {}
        self._read_back_off: set[str] = set()  # rails, by place

    def silence(self) -> None:
        """Runs the first steps only. A device that is still busy with an earlier step is skipped."""
        steps = self._quieting([board for board in self._bench.boards() if board.connected])
        self._steps.at_once([step for step in steps if not self._steps.is_busy(step)], MUTE_S)

    def run(self, blind: bool) -> SafeState:
        bench, steps, boards = self._bench, self._steps, self._bench.boards()[::-1]
        switched = [board for board in boards if board.rails and not board.spec.stay_powered]
        steps.at_once(self._quieting(boards), MUTE_S)
        halts = [SafeStep(b.wire.device, partial(self._halt, b)) for b in switched if b.connected]
        steps.at_once([*halts, *self._own_steps(supplies=False)], MUTE_S)
        for board in switched:
            if board in self._halted_at:
                time.sleep(max(0.0, self._halted_at[board] + board.spec.halt_time_s - time.monotonic()))
            self._switch_off(board.rails)
        steps.await_stragglers()  # an attenuator keeps its power until every transmitter has had its time
        self._switch_off(bench.instrument_rails)
        steps.at_once(self._own_steps(supplies=True), MUTE_S)
        steps.await_stragglers()
        self._state.problems += steps.problems
        for dut in bench.duts.values():
            for board in dut.boards.values():
                must_be_heard = blind and bool(dut.spec.route) and board.name != "rx"
                self._judge(board, bool(dut.spec.route or dut.spec.link), must_be_heard)
        self._state.problems = [bench.plan.log.redact(problem) for problem in self._state.problems]
        return self._state

    def _quieting(self, boards: list[Board]) -> Iterator[SafeStep]:
        yield from (SafeStep(board.wire.device, partial(self._mute_board, board)) for board in boards)
        for name, instrument in self._bench.plan.instruments.items():
            driver, place = instrument.driver, f"instruments.{name}"
            if isinstance(driver, Source):
                yield SafeStep(place, partial(self._mute_source, place, driver), name)
            if isinstance(driver, Attenuator):
                yield SafeStep(place, partial(self._attenuate, place, driver), name)

    def _own_steps(self, *, supplies: bool) -> Iterator[SafeStep]:
        """The `make_safe` steps of the supplies, or of all other drivers. A supply's must wait until boards halt."""
        for name, instrument in self._bench.plan.instruments.items():
            if isinstance(driver := instrument.driver, MakesSafe) and isinstance(driver, Supply) == supplies:
                yield SafeStep(f"instruments.{name}", driver.make_safe, name)
                if isinstance(driver, ClimateChamber) and self._bench.needs_operator(name):
                    self._state.unverified_outputs.append(
                        f"instruments.{name}: only a person can set it. See that it is at {driver.ambient_c:g} °C."
                    )

    def _mute_board(self, board: Board) -> None:
        """Mutes the board. If it is silent, that is an error only if it answered before and will keep its power."""
        try:
            self._transmitting[board] = board.mute()
        except TransportError:
            if board.identity and (board.spec.stay_powered or not board.rails):
                raise TransportError("it no longer answers, so its transmitter may be on.") from None

    def _mute_source(self, place: str, source: Source) -> None:
        source.mute()
        transmitting = verify_muted(source, source.mute, Wire(place, self._bench.plan.log))
        if transmitting:
            raise RackError("its output is still on after a second mute.")
        if transmitting is None:
            self._state.unverified_transmitters.append(f"{place}: muted, but its output cannot be read back.")

    def _attenuate(self, place: str, attenuator: Attenuator) -> None:
        attenuator.set(attenuator.levels[-1])
        if not getattr(attenuator, "reads_level_back", False):
            self._state.unverified_attenuators.append(
                f"{place}: set to its maximum, but its level cannot be read back."
            )

    def _halt(self, board: Board) -> None:
        if board.halt():
            self._halted_at[board] = time.monotonic()

    def _switch_off(self, rails: list[Rail]) -> None:
        for rail in reversed(rails):
            self._steps.at_once([SafeStep(rail.place, partial(self._cut, rail), rail.spec.supply)], RAIL_S)

    def _cut(self, rail: Rail) -> None:
        if rail.switch_off():
            self._read_back_off.add(rail.place)
        else:
            self._state.unverified_outputs.append(
                f"{rail.place}: switched off, but the supply reports only a fault for that channel."
            )

    def _judge(self, board: Board, is_radio: bool, must_be_heard: bool) -> None:
        """Notes a board that may still transmit. It counts as off if it says so, or if its rails read back as off."""
        is_cut = bool(board.rails) and all(rail.place in self._read_back_off for rail in board.rails)
        transmitting, place = self._transmitting.get(board), board.wire.device
        if transmitting is False or (is_cut and not board.fed_elsewhere):
            return
        answered = board in self._transmitting
        if transmitting:
            self._state.problems.append(f"{place}: it still transmits after a second mute, and has power.")
        elif must_be_heard and not answered and (board.spec.stay_powered or not board.rails):
            self._state.problems.append(
                f"{place}: it does not answer, and the bench does not cut its power. If it is powered, "
                "its transmitter may be on."
            )
        elif is_radio:
            cause = "muted, but it cannot say whether it transmits" if answered else "it does not answer"
            self._state.unverified_transmitters.append(f"{place}: {cause}, and its power was not cut.")
