"""One board of a DUT: its rails and its console, from power-on to power-off."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from harness.bench.commands import run_command
from harness.bench.rails import Rail, set_up_rails
from harness.bench.transmitters import verify_muted
from harness.capabilities.device import Identity
from harness.capabilities.dut import End
from harness.config.addresses import is_serial_port
from harness.config.dut_spec import EndSpec
from harness.errors import DutError, InputError, RackError
from harness.transport.pauses import pause
from harness.transport.port import Disconnected, TransportError
from harness.transport.wire_log import Wire

PROBE_S = 1.0  # for a board that may well be off
WAKE_S = 2.25  # for one that resets when its port opens. An Arduino's boot loader takes up to 2 s
POWER_CYCLE_TIMEOUT_S = 120.0
FLASH_TIMEOUT_S = 1800.0


class Silent(RackError):
    """The board did not answer in the time that it has to boot."""


class Unplugged(Silent):
    """The board's port or address could not be opened."""


class Overloaded(DutError):
    """The board draws more current than its rail allows. The board is at fault, so nothing is retried."""


TROUBLES: dict[str, tuple[type[Exception], str]] = {
    "current-limit": (Overloaded, "the rail is in current limit: the board asks for over {limit}"),
    "over-current": (Overloaded, "the supply's over-current protection has tripped at {limit}"),
    "over-voltage": (RackError, "the supply's over-voltage protection has tripped"),
    "fault": (RackError, "the supply's channel reports a fault"),
}


@dataclass(eq=False)
class Board:
    name: str
    spec: EndSpec
    end: End
    rails: list[Rail]
    wire: Wire
    folder: Path
    identity: Identity | None = None
    connected: bool = False
    has_answered: bool = False
    fed_elsewhere: bool = False  # it answers with its rails off, so through USB or a debugger

    def power_on(self) -> None:
        if self.has_answered and not self.identity and {rail.state() for rail in self.rails} == {"off"}:
            pause(self.spec.off_time_s)
            self.fed_elsewhere = self.answers()
        set_up_rails(self.rails)
        for rail in self.rails:
            if rail.state() != "regulating":
                rail.switch_on()
                pause(self.spec.rail_delay_s)
                self._require_sound(rail)

    def power_off(self) -> None:
        """Halts the board first, if it needs that."""
        if self.halt():
            pause(self.spec.halt_time_s)
        for rail in reversed(self.rails):
            rail.switch_off()

    def power_cycle(self) -> None:
        if not (self.rails or self.spec.power_cycle):
            raise DutError(
                f"{self.wire.device}: the board has hung, and the bench cannot cycle its power. "
                "Give it rails, or a power_cycle command."
            )
        self.power_off()
        if self.spec.power_cycle:
            run_command(
                self.spec.power_cycle, f"{self.wire.device}.power_cycle", self.folder, POWER_CYCLE_TIMEOUT_S
            )
        else:
            pause(self.spec.off_time_s)
        self.power_on()

    def flash(self, image: Path | None = None) -> None:
        """Waits for the board to boot, and runs its flash command, if it has one. `image` defaults to `firmware`."""
        spec, place = self.spec, f"{self.wire.device}.flash"
        if spec.flash:
            with suppress(Silent, InputError):  # a blank or broken board needs flashing most
                self.await_answer()
            self.close()
            self.identity = None
            firmware = image or self.folder / (spec.firmware or "")
            if (image or spec.firmware) and not firmware.is_file():
                raise RackError(f"{place}: there is no firmware file {firmware}.")
            run_command(
                spec.flash, place, self.folder, FLASH_TIMEOUT_S, firmware=firmware, address=spec.address
            )

    def await_answer(self) -> bool:
        """Connects, checks that it is the same board as before, and prepares it. True if it has rebooted."""
        deadline = time.monotonic() + self.spec.boot_time_s
        patience_s = min(PROBE_S, self.spec.timeout_s)
        while True:
            try:
                identity = self._connect(patience_s)
                self.end.prepare()
                break
            except (TransportError, DutError) as error:  # a booting board may print anything
                if time.monotonic() > deadline:
                    self.close()
                    kind = Unplugged if isinstance(error, Disconnected) else Silent
                    raise kind(f"{error} The board had {self.spec.boot_time_s:g} s to boot.") from None
            patience_s = min(2 * patience_s, self.spec.timeout_s)
            time.sleep(0.1)
        before, self.identity = self.identity or identity, identity
        is_same = before.text == identity.text if identity.marks is None else before.marks == identity.marks
        if not is_same or before.firmware != identity.firmware:
            self.identity = before
            raise RackError(f"{self.wire.device}: was {before.text!r}, and now answers as {identity.text!r}.")
        return before.boot != identity.boot

    def answers(self) -> bool:
        """Tries briefly to connect, and returns whether the board answered. Its transmitter is then off.

        Opening a serial port may reset the board. If the bench cannot cut its power, only a command can silence it,
        so it is given time to restart.
        """
        spec = self.spec
        may_wake = (spec.stay_powered or not self.rails) and is_serial_port(spec.address or "")
        awake_at = time.monotonic() + min(WAKE_S, spec.boot_time_s) * may_wake
        while True:
            was_awake = time.monotonic() >= awake_at
            try:
                self._connect(min(PROBE_S, spec.timeout_s))
                return True
            except (TransportError, DutError) as error:
                if was_awake or isinstance(error, Disconnected):
                    self.close()
                    return False
            time.sleep(0.1)

    def mute(self) -> bool | None:
        """Mutes the board. Returns whether it still transmits, or None if it cannot say.

        Raises TransportError if it cannot be reached. A board that is not connected gets one quick try.
        """
        if self.connected:
            try:
                self.end.mute()
                return verify_muted(self.end, self.end.mute, self.wire)
            except (TransportError, DutError) as error:
                self.wire.note(f"while muting: {error}")
        if not self.answers():
            raise TransportError(f"{self.wire.device}: does not answer, so its transmitter may be on.")
        return verify_muted(self.end, self.end.mute, self.wire)

    def rails_are_off(self) -> bool:
        """True if any of the board's rails is off. Raises if one is overloaded or has tripped."""
        return any([self._require_sound(rail) == "off" for rail in self.rails])  # noqa: C419 (check them all)

    def require_regulation(self) -> None:
        if self.rails_are_off():
            raise TransportError(f"{self.wire.device}: a rail has gone off.")

    def halt(self) -> bool:
        """Starts the board's shutdown if it needs one, and closes it. True if it may now be shutting down."""
        try:
            return self.connected and self.end.halt()
        except (TransportError, DutError) as error:
            self.wire.note(f"while halting: {error}")
            return True  # it may have gone down before it could answer
        finally:
            self.close()

    def close(self) -> None:
        self.connected = False
        self.end.close()

    def _connect(self, timeout_s: float) -> Identity:
        self.connected = False
        identity = self.end.connect(timeout_s)
        self.connected = self.has_answered = True
        return identity

    def _require_sound(self, rail: Rail) -> str:
        """Returns the rail's state. If it has tripped or is overloaded, cuts all the board's rails and raises."""
        state = rail.state()
        if state not in TROUBLES:
            return state
        self.close()
        for other in reversed(self.rails):
            other.switch_off()
        blamed, cause = TROUBLES[state]
        raise blamed(f"{rail.place}: {cause.format(limit=f'{rail.spec.current_limit_a:g} A')}.")
