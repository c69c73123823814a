"""The keys of a serial line, which boards and instruments share."""

import inspect
from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError, model_validator

from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.line_setup import FlowControl, LineSetup, Parity

MAX_END_CHARACTERS = 8


def _is_terminator(text: str) -> str:
    if "\\" in text or text.upper() in ("CR", "LF", "CRLF", "NONE"):
        raise ValueError(
            r'write the characters themselves in double quotes: "\r", "\n", "\r\n", or "" for none'
        )
    if not text.isascii() or len(text) > MAX_END_CHARACTERS:
        raise ValueError(f"a terminator is at most {MAX_END_CHARACTERS} ASCII characters")
    return text


Terminator = Annotated[str, AfterValidator(_is_terminator)]


class SerialSpec(Table):
    baud: int = Field(115_200, gt=0, le=100_000_000)
    """The speed of a serial line."""
    data_bits: Literal[5, 6, 7, 8] = 8
    """The number of data bits in a character."""
    parity: Parity = "none"
    """The parity bit."""
    stop_bits: float = 1
    """The number of stop bits: 1, 1.5 or 2."""
    flow_control: FlowControl = "none"
    """The handshake. `dsr-dtr` needs Windows, or a vendor's VISA."""
    dtr: bool | None = None
    """Whether DTR is asserted when the port opens. By default it is. Write `false` if it is wired to a reset
    or boot pin."""
    rts: bool | None = None
    """Whether RTS is asserted when the port opens. By default it is. Write `false` if it is wired to a reset
    or boot pin."""
    byte_pace_s: Seconds = Field(0.0, ge=0, le=1)
    """The pause after each byte that is sent, for a device with a small input buffer. It also works on a
    socket."""
    open_wait_s: Seconds = Field(0.0, ge=0, le=60)
    """The wait after the connection opens, for a device that resets then. What a SCPI instrument sends in
    this time is dropped. It works on any connection."""

    @model_validator(mode="after")
    def _is_one_line_setup(self) -> Self:
        setup = self.line_setup
        if setup.stop_bits not in (1, 1.5, 2):
            raise ValueError("stop_bits must be 1, 1.5 or 2")
        for pin in ("dtr", "rts"):
            if getattr(setup, pin) is not None and pin in setup.flow_control:
                raise ValueError(f'flow_control = "{setup.flow_control}" drives {pin}, so leave {pin} out')
        return self

    @property
    def line_setup(self) -> LineSetup:
        values = {field.name: self._shared_key(SerialSpec, field.name) for field in fields(LineSetup)}
        return LineSetup(**values)

    def _shared_key(self, origin: type[Table], name: str) -> Any:
        """A user's driver may have its own key of that name. A value that means something else is left to it."""
        field, value = origin.model_fields[name], getattr(self, name)
        if not self._is_redefined(name):
            return value
        try:
            return TypeAdapter(field.rebuild_annotation()).validate_python(value)
        except ValidationError:
            return field.default

    @classmethod
    def _is_redefined(cls, name: str) -> bool:
        theirs = (kind for kind in cls.__mro__ if not kind.__module__.startswith("harness."))
        return any(name in inspect.get_annotations(kind) for kind in theirs)
