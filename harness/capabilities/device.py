"""What every driver is given, and what it must do to be opened and closed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol, runtime_checkable

from pydantic import Field

from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.wire_log import Wire


@dataclass(frozen=True)
class Identity:
    text: str  # as the device gave it; every emulator's contains VIRTUAL
    firmware: str | None = None
    boot: str | None = None  # changes at each boot, where a board can tell
    # If given, these tell one board from another in place of the text, which may hold an uptime.
    marks: tuple[str, ...] | None = field(default=None, compare=False)
    serial: str | None = None  # the unit's serial number, where a board tells it


@dataclass(frozen=True)
class DriverContext:
    """What the bench gives a driver: its wire log, its folder, the operator and the other devices."""

    wire: Wire  # wire.device is its place in the bench file, and begins each of its error messages
    folder: Path = field(default_factory=Path)  # relative paths in the bench file start here
    ask: Callable[[str], None] | None = None  # has the operator do something; None when unattended
    find: Callable[[str], Any] = lambda place: None  # another device, with its `driver`, by its place


class Connection(Table):
    """The keys of an instrument's table that most drivers share."""

    address: str = Field(min_length=1)
    """Where the instrument is: a VISA address, a serial port or a URL, as its driver takes."""
    timeout_s: Seconds = Field(5.0, gt=0)
    """How long to wait for a reply."""


class Instrument(Protocol):
    """What every instrument's driver has, besides the methods of its capabilities."""

    Settings: ClassVar[type[Table]]  # its table in the bench file, without `driver`

    def __init__(self, settings: Any, site: DriverContext) -> None:
        """Keeps the settings. It must do no I/O."""

    def open(self) -> Identity:
        """Connects, and raises RackError unless the right model answers. Switches nothing on.

        It may be called again at any time, to reconnect.
        """

    def close(self) -> None:
        """Lets go of the connection, if there is one, and changes no output."""


@runtime_checkable
class Source(Protocol):
    """Something that puts out a signal, which the safe state silences first."""

    def mute(self) -> None: ...


@runtime_checkable
class MakesSafe(Protocol):
    """Any instrument that has a safe state of its own, such as a heater, a turntable or an amplifier."""

    def make_safe(self) -> None:
        """Brings the instrument to its safe state, or raises. It runs after open(), in a thread, perhaps twice."""
