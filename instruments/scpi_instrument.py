"""What SCPI drivers share: their connection's keys, and opening only the right model."""

import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from harness.capabilities.device import DriverContext, Identity
from harness.config.visa_spec import VisaSpec
from harness.contracts.revisions import added_in
from harness.errors import InputError, RackError
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.pauses import pause
from harness.transport.port import Disconnected, NoReply, TransportError
from harness.transport.scpi import Scpi
from harness.transport.scpi_values import check_line
from harness.transport.visa_address import is_serial, is_socket

Command = Annotated[str, AfterValidator(check_line)]
ONE_CLIENT = "If it takes one client only, another program may hold it."


class ScpiSettings(VisaSpec):
    pace_s: Seconds | None = Field(None, ge=0, le=10)
    """The pause after each command. By default none, or what the model is known to need."""
    settle_s: Seconds = Field(0.2, ge=0, le=600)
    """The wait after an output, a level or a switch has changed."""


class ScpiInstrument:
    Settings: ClassVar[type[Table]] = ScpiSettings
    model = ""  # as a person would name it
    model_pattern: str | None = None  # found in the reply to *IDN?; the model itself unless given
    socket_port: int | None = None
    pace_s = 0.0
    serial_end = b"\n"
    has_error_queue = True
    scpi_class: ClassVar[type[Scpi]] = Scpi
    _resets_sent: frozenset[tuple[str | None, str]] = frozenset()  # since it was last opened

    def __init__(self, settings: Any, site: DriverContext) -> None:
        self.settings = settings
        self.device = site.wire.device
        keys = settings if isinstance(settings, VisaSpec) else None
        self.scpi = self.scpi_class(
            settings.address,
            site.wire,
            timeout_s=settings.timeout_s,
            baud=settings.baud,
            pace_s=self.pace_s if settings.pace_s is None else settings.pace_s,
            serial_end=self.serial_end,
            has_error_queue=self.has_error_queue,
            check_identity=self._check_model,
            setup=keys.visa_setup(site.folder) if keys else None,
            line_end=keys.sent_end if keys else None,
        )

    def open(self) -> Identity:
        self._resets_sent = frozenset()
        try:
            text = self.scpi.open()
        except (Disconnected, NoReply) as error:
            raise type(error)(f"{error} {self._advice(error)}".strip()) from None
        fields = text.split(",")
        return Identity(self.scpi.setup.labelled(text), fields[3].strip() if len(fields) > 3 else None)

    def close(self) -> None:
        self._resets_sent = frozenset()
        self.scpi.close()

    def send(self, *commands: str) -> None:
        for command in commands:
            self.scpi.set(command)

    @added_in(3)
    def send_in_one_line(self, *commands: str) -> bool:
        """Sends the commands joined by semicolons, if the model takes that. If it returns False, `send` them."""
        self.scpi.set(";:".join(command.removeprefix(":") for command in commands))
        return True

    @added_in(2)
    def reset_modes(self, *commands: str, optional: bool = False, after: str | None = None) -> None:
        """Undoes what an earlier user may have left. Each command is sent once after each `open`.

        `optional` is for commands that not every firmware or option has: a refusal is only logged.
        """
        for command in commands:
            if (after, command) in self._resets_sent:
                continue
            try:
                self.scpi.set(command, after=after)
            except RackError as error:
                if isinstance(error, TransportError) or not optional:
                    raise
                self.scpi.wire.note(f"passed over, since not every unit has it: {error}")
            self._resets_sent |= {(after, command)}

    def switch_off(self, command: str, is_on: Callable[[], bool], after: str | None = None) -> None:
        """Switches an output off, and reads that back. It tries twice: this is the one write safe to repeat."""

        def attempt() -> None:
            self.scpi.set(command, after=after)
            if is_on():
                raise TransportError(f"{self.device}: the output is still on after {command!r}.")

        try:
            attempt()
        except TransportError as error:
            attempt()
            self.scpi.wire.recovered(error.cause, f"{command} worked at the second attempt.")

    def settle(self) -> None:
        pause(self.settings.settle_s)

    def require(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        if not low <= value <= high:
            raise InputError(
                f"{self.device}: {what} must be from {low:.10g} to {high:.10g} {unit}, "
                f"not {value:.12g} {unit}."
            )

    def confirm(self, what: str, held: float, wanted: float, tolerance: float) -> None:
        """Raises RackError if the value read back is not the one set. Some instruments clamp with no error."""
        if abs(held - wanted) > tolerance:
            raise RackError(f"{self.device}: {what} was set to {wanted:.10g} but holds {held:.10g}.")

    def _check_model(self, identity: str) -> None:
        if not re.search(self.model_pattern or re.escape(self.model), identity, re.IGNORECASE):
            raise RackError(
                f"{self.device}: expected the model {self.model} at {self.settings.address}, "
                f"but it answers as {identity!r}. Check the address and the driver."
            )

    def _advice(self, error: Exception | None = None) -> str:
        """Blames the power or the line only if the instrument has never been heard."""
        wire, address = self.scpi.wire, self.settings.address.upper()
        if getattr(error, "has_advice", False):
            return ""
        if self.scpi.has_answered:
            return f"It answered before. {ONE_CLIENT}"
        if wire.has_sent_text:
            return _advice_on_ends(wire.log.last_heard[wire.device], isinstance(error, NoReply))
        if wire.has_sent_anything and is_serial(address):
            return "It sends bytes that are not text. Check baud, data_bits and parity."
        if self.socket_port and is_socket(address) and f"::{self.socket_port}::" not in address:
            return f"The {self.model} listens on port {self.socket_port}. Check the address."
        ends = r'If its commands end with CR or with nothing, set line_end = "\r" or "".'
        if is_serial(address) and isinstance(error, NoReply):
            speed = "the speed of its server" if "SOCKET://" in address else f"{self.settings.baud} baud"
            return (
                f"Check that it is switched on and set to {speed}. {ends} "
                "If it resets when its port opens, set open_wait."
            )
        if is_socket(address) and isinstance(error, NoReply):
            return f"The address takes the connection, so check the port, and that no other client holds it. {ends}"
        if "://" in address:
            return "Check the serial server's address and port, and that no other client holds that port."
        if is_socket(address) and ": lost " in str(error):
            return f"It takes the connection, and then closes it. {ONE_CLIENT}"
        return "Check the address, and that the instrument is switched on."


def _advice_on_ends(heard: bytes, timed_out: bool) -> str:
    if not timed_out:
        return f"It answers, and then closes the connection. {ONE_CLIENT}"
    if heard.endswith(b"\n"):
        return "It answers, but not with an identity. Check line_end and reply_end, and that it speaks SCPI."
    if heard.endswith(b"\r"):
        return r'It answers, and ends its reply with CR: set reply_end = "\r".'
    return 'It answers, and its reply has no terminator: set reply_end = "".'
