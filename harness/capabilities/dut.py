"""What a platform's driver is given, and what it can do."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, runtime_checkable

from harness.capabilities.device import DriverContext, Identity
from harness.capabilities.instruments import Attenuator
from harness.formats.toml import Table
from harness.stats.counts import PacketCount

if TYPE_CHECKING:
    from harness.config.dut_spec import DutSpec


@dataclass(frozen=True)
class DutSetup:
    spec: "DutSpec"  # the profile, with the bench file's table laid over it
    settings: Any  # the driver's own section of that, as its Settings
    sites: Mapping[str, DriverContext]  # one for each end: tx and rx, or board
    profile_folder: Path
    tx_settings: Any = None  # the transmitter's section, if the bench file gives it a profile of its own


class End(Protocol):
    """The connection to one board. The bench powers the board, and retries whatever raises TransportError."""

    def connect(self, timeout_s: float) -> Identity:
        """Tries once to connect, and returns the identity. It may be called at any time, and must mute the board."""

    def prepare(self) -> None:
        """Sets a connected board up for measuring, whatever an earlier user left behind."""

    def mute(self) -> None:
        """Stops any transmission at once."""

    def halt(self) -> bool:
        """Starts a shutdown, if the board needs one before its power is cut, and says whether it did."""

    def close(self) -> None: ...


@runtime_checkable
class ReportsTransmitter(Protocol):
    """An end that may be able to say whether it transmits, so that the safe state can verify "off"."""

    def is_transmitting(self) -> bool | None:
        """Asks the connected board, just after a mute. None if it cannot say."""


class DutDriver(Protocol):
    SECTION: ClassVar[str]  # the table of the profile, and of the bench file's DUT, that Settings reads
    Settings: ClassVar[type[Table]]

    def __init__(self, setup: DutSetup) -> None:
        """Checks the setup, with no I/O. Raises InputError if it cannot work."""

    @property
    def ends(self) -> Mapping[str, End]: ...


@runtime_checkable
class PacketLink(Protocol):
    def count_packets(self, packets: int) -> PacketCount:
        """Sends about that many packets, and leaves the transmitter off. A packet that never arrives is an error."""

    def transmitting(self) -> AbstractContextManager[None]:
        """Sends without pause. Raises Unavailable if the link cannot."""

    def read_level(self) -> float:
        """The receiver's own reading of its input, in dB from any reference. May raise Unavailable."""


@runtime_checkable
class PowerStates(Protocol):
    def in_state(self, state: str) -> AbstractContextManager[None]:
        """Holds the DUT in idle, rx or tx. Raises Unavailable for a state that it lacks."""


@runtime_checkable
class Console(Protocol):
    def ask(self, end: str, name: str, **arguments: str | float) -> Mapping[str, str]:
        """Sends one of the profile's own commands with its arguments, and gives the named groups of its reply."""


@runtime_checkable
class Narrates(Console, Protocol):
    """A console that can report each command and reply, for `radiorack doctor`."""

    def narrate(self, listener: Callable[[str], None]) -> None:
        """From now on, tells the listener each command and what its reply matched."""

    def own_commands(self) -> Iterable[tuple[str, str]]:
        """Each (end, name) that `ask` takes with no arguments."""


@runtime_checkable
class Thermometer(Protocol):
    def read_temperatures(self) -> Mapping[str, float]:
        """The temperature of each sensor, in °C. Empty if the DUT has none."""


@runtime_checkable
class KeepsCaptures(Protocol):
    def save_capture(self, stem: Path) -> Path:
        """Writes a short capture at the level that it last counted packets at, and returns its file."""


@runtime_checkable
class AdjustableGain(Protocol):
    """A radio whose transmit gain can stand in for an attenuator."""

    def gain_attenuator(self) -> Attenuator: ...
