"""A device under test (DUT) on an open bench. A reading that meets a passing fault is repeated here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, runtime_checkable

from harness.bench.board import Board, Overloaded, Silent, Unplugged
from harness.bench.rails import Rail, clear_modes, measure_voltages, wired_rail
from harness.config.axis_names import AxisValues
from harness.config.calibration_coverage import calibration_at
from harness.config.calibration_file import AudioCalibration, RouteCalibration
from harness.config.dut_plan import DutPlan
from harness.config.route import Route
from harness.errors import DutError, DutRebooted, RackError, Unavailable
from harness.transport.port import TransportError
from harness.transport.wire_log import Wire

if TYPE_CHECKING:
    from harness.bench.bench import Bench

ATTEMPTS = 3
Result = TypeVar("Result")


@runtime_checkable
class KeepsOwnCommands(Protocol):
    """A driver that remembers the commands that a campaign sent with `ask`, such as a change of channel.

    A recovery sets the boards up again, which would undo them. So the driver sends them again afterwards.
    """

    @property
    def own_commands_sent(self) -> int: ...

    def forget_own_commands(self) -> bool:
        """Forgets the commands, with no I/O. True if any were sent since the last call."""

    def restore_own_commands(self) -> None:
        """Sends the commands again if the boards have been set up since. Raises RackError if it cannot."""

    def stay_muted(self) -> None:
        """Keeps the transmitter off when the commands are sent again, even if one of them started it. Does no I/O."""


class Dut:
    def __init__(self, bench: "Bench", plan: DutPlan) -> None:
        self.name = plan.name
        self.plan = plan  # at the corner that the DUT is in
        self.spec = plan.spec
        self.driver: Any = plan.driver  # it has the capabilities that the campaign asked for
        self.bench = bench
        self.wire = Wire(f"duts.{plan.name}", bench.plan.log)
        self.boards = {name: self._board(name) for name in plan.spec.ends}
        self.corner: AxisValues = {}  # the value of each axis that is varied
        self.has_worked = False  # this unit has answered in this run
        self.recoveries = 0  # when this rises, any cached state of the DUT is out of date
        self.level_step_db = 1.0  # the coarsest resolution that all its level readings so far fit
        self._unprepared = True
        self._interrupted = False
        self._commands_forgotten = self._commands_to_earlier_drivers = 0
        self._own: KeepsOwnCommands | None = (
            self.driver if isinstance(self.driver, KeepsOwnCommands) else None
        )

    @property
    def own_commands_sent(self) -> int:
        """How many commands the campaigns of this run have sent with `ask`."""
        return self._commands_to_earlier_drivers + (self._own.own_commands_sent if self._own else 0)

    @property
    def has_own_commands(self) -> bool:
        """True if a campaign's own command is still in force, so the boards may differ from their profile."""
        return self.own_commands_sent > self._commands_forgotten

    def forget_own_commands(self) -> None:
        """Has the boards set up again before their next use, without a campaign's own commands. Does no I/O."""
        self._commands_forgotten = self.own_commands_sent
        if self._own and self._own.forget_own_commands():
            self._unprepared = True
            self.mark_interrupted()

    @property
    def route_calibration(self) -> RouteCalibration | None:
        """The calibration of the DUT's route, at the link's present frequency."""
        return calibration_at(self.bench.plan, self.plan)

    @property
    def audio_calibration(self) -> AudioCalibration | None:
        calibration = self.bench.plan.calibration
        return calibration.audio.get(self.name) if calibration else None

    @property
    def firmware(self) -> str | None:
        versions = {name: board.identity.firmware for name, board in self.boards.items() if board.identity}
        if len(set(versions.values())) == 1:
            return next(iter(versions.values()))
        return ", ".join(f"{name} {version}" for name, version in versions.items()) or None

    def route_named(self, name: str | None) -> Route:
        """The route of that name, or the DUT's main route for None. Raises Unavailable if there is no such route."""
        if name is None and self.spec.route:
            return self.spec.route
        if name is None:
            raise Unavailable(
                f"{self.name} has no route, so nothing may transmit. Add [duts.{self.name}.route]."
            )
        if name not in self.spec.routes:
            raise Unavailable(f"{self.name} has no route {name!r}. Add [duts.{self.name}.routes.{name}].")
        return self.spec.routes[name]

    def clear_supply_modes(self) -> None:
        """Clears the supplies' modes. Call it before any board is on, since that can switch other rails off."""
        clear_modes([rail for board in self.boards.values() for rail in board.rails])

    def power_up(self) -> None:
        for board in self.boards.values():
            board.power_on()

    def power_down(self) -> None:
        """Cuts the DUT's rails where it can. A DUT that did not come up may be transmitting, and cannot be muted."""
        for board in reversed(self.boards.values()):
            if board.rails and not (board.spec.stay_powered and board.connected):
                with suppress(RackError, DutError):
                    board.power_off()

    def flash(self) -> None:
        for board in self.boards.values():
            board.flash()

    def identify(self) -> bool:
        """Connects to each board, mutes it and sets it up. True if one has rebooted."""
        rebooted = [board.await_answer() for board in self.boards.values()]
        self._unprepared = self._interrupted = False
        self.has_worked = True
        return any(rebooted)

    def set_up_again(self) -> bool:
        """As `identify`, but a silent board raises TransportError, so that `attempt` recovers it."""
        try:
            return self.identify()
        except Silent as error:
            raise TransportError(str(error)) from None

    def move_to(self, plan: DutPlan) -> None:
        """Switches to the driver of another corner's plan, from `DutPlan.at`.

        Boards that are connected are set up through the new driver at once. Every later set-up, after a reboot or
        another fault, uses it too.
        """
        if plan is self.plan:
            return
        was_up = all(board.connected for board in self.boards.values())
        self.forget_own_commands()
        self._commands_to_earlier_drivers = self.own_commands_sent
        self._unprepared, self.recoveries = True, self.recoveries + 1
        for name, board in self.boards.items():
            if board.connected:
                with suppress(TransportError):  # the new driver mutes it too, or finds that it has hung
                    board.mute()
            board.close()
            board.end = plan.driver.ends[name]
        self.plan, self.spec, self.driver = plan, plan.spec, plan.driver
        self._own = self.driver if isinstance(self.driver, KeepsOwnCommands) else None
        if was_up:
            self._interrupted = False
            self.attempt(self.set_up_again)

    def set_rail(self, board: str, name: str, voltage_v: float) -> None:
        """Moves the rail to that voltage, where every later power cycle leaves it too."""
        rails = self.boards[board].rails
        for index, before in enumerate(rails):
            if before.name == name and before.spec.voltage_v != voltage_v:
                rails[index] = before.at_voltage(voltage_v)
                self.mark_interrupted()  # so the rail is set even if this fails, and a brown-out is no mishap
                self._unprepared = True
                rails[index].move_from(before)

    def forget_boards(self) -> None:
        """Forgets the boards' identities, because another unit may be in their place. Does no I/O."""
        self.mark_interrupted()
        self._unprepared, self.has_worked = True, False
        for board in self.boards.values():
            board.identity, board.has_answered = None, False

    def make_ready(self) -> None:
        """Makes sure that the DUT is powered and answers, whatever the last test did. Called before each test."""
        if self._unprepared or not all(board.connected for board in self.boards.values()):
            self.power_up()
            self.identify()
        self.attempt(self._check_rails)

    def mark_interrupted(self) -> None:
        """A command may have been cut short, so the next reading begins by setting the boards up again."""
        self.recoveries += 1
        self._interrupted = True
        if self._own:
            self._own.stay_muted()

    def set_up_if_interrupted(self) -> None:
        if self._interrupted:
            self.power_up()
            self.identify()

    def attempt(self, reading: Callable[[], Result]) -> Result:
        """Calls `reading`. After a passing fault, such as a lost reply, repairs the cause and calls it again."""
        with self.bench.interruptible():
            self.set_up_if_interrupted()
            return self._attempt(reading, self.bench.check_instrument_rails)

    def arrange(self, action: Callable[[], object]) -> None:
        """As `attempt`, for an action that gives no figure. It skips the check of the instruments' rails."""
        with self.bench.interruptible():
            self.set_up_if_interrupted()
            self._attempt(action, lambda: None)

    def _attempt(self, reading: Callable[[], Result], check: Callable[[], None]) -> Result:
        for attempts_left in reversed(range(ATTEMPTS)):
            self.bench.check_guard()
            try:
                with self.bench.interruptible():  # an error on the way out of a Ctrl-C is no hiccup
                    if self._own:
                        self._own.restore_own_commands()
                    result = reading()
                check()
                return result
            except Overloaded:
                raise
            except (TransportError, DutError) as error:
                self.recoveries += 1
                self._unprepared = True
                self.wire.note(f"reading discarded: {error}")
                cause = self._recover(error)
                if not attempts_left:
                    blamed = DutError if cause.startswith("dut-") else RackError
                    raise blamed(f"{error} That was the last of {ATTEMPTS} attempts.") from None
                self.wire.recovered(cause, f"the reading was discarded and taken again, after: {error}")
        raise AssertionError("unreachable")

    def _recover(self, error: TransportError | DutError) -> str:
        """Finds the cause of the error, restores the bench and the boards, and returns the cause's name."""
        self.bench.mute_sources()
        for board in self.boards.values():
            with suppress(TransportError, DutError):
                board.end.mute()
        cause = error.cause
        if self.bench.restore_instruments(error):
            cause = "supply-drop"
        for board in self.boards.values():
            if board.rails_are_off():
                cause = "supply-drop"
                board.power_cycle()
                board.await_answer()
            elif found := self._revive(board):
                cause = found
        self._unprepared = False
        return cause

    def _revive(self, board: Board) -> str | None:
        try:
            return DutRebooted.cause if board.await_answer() else None
        except Silent as error:
            if isinstance(error, Unplugged) and not (board.rails or board.spec.power_cycle):
                raise  # probably a cable, so the board is not blamed
            board.power_cycle()
            board.await_answer()  # if even that fails, the cable is as likely at fault as the board
            return "dut-hang"

    def _check_rails(self) -> None:
        for board in self.boards.values():
            board.require_regulation()
            with _as_hiccup():
                voltages_v = measure_voltages(board.rails)
            for rail, voltage_v in zip(board.rails, voltages_v, strict=True):
                _require_voltage(board, rail, voltage_v)

    def _board(self, name: str) -> Board:
        plan, spec, place = self.bench.plan, self.spec.ends[name], f"{self.wire.device}.{name}"
        rails = [wired_rail(plan, rail, f"{place}.rails.{rail}", spec.rails[rail]) for rail in spec.rails]
        end = self.plan.driver.ends[name]
        return Board(name, spec, end, [r for r in rails if r], Wire(place, plan.log), plan.path.parent)


@contextmanager
def _as_hiccup() -> Iterator[None]:
    try:
        yield
    except RackError as error:
        raise TransportError(str(error)) from None


def _require_voltage(board: Board, rail: Rail, voltage_v: float) -> None:
    set_v = rail.spec.voltage_v
    if abs(voltage_v - set_v) > 0.01 * set_v + 0.02:  # a campaign may have moved it
        board.wire.note(f"{rail.name} reads {voltage_v:.3f} V, so it is set again")
        with _as_hiccup():
            rail.move_from(rail.at_voltage(min(voltage_v, set_v) or set_v))
            board.await_answer()
            voltage_v = rail.measure_voltage()
    if abs(voltage_v - set_v) > 0.05 * set_v + 0.05:
        raise TransportError(f"{rail.place}: reads {voltage_v:.3f} V, and is set to {set_v:g} V.")
