"""What instruments can do. A setting that cannot be made raises InputError, and is never rounded."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.waveforms import Edge, Tone, Trace, Window

OutputState = Literal["off", "regulating", "current-limit", "over-voltage", "over-current", "fault"]


@runtime_checkable
class Attenuator(Protocol):
    @property
    def levels(self) -> Sequence[float]:
        """Every level it can set, in dB above its insertion loss, rising."""

    def set(self, attenuation_db: float) -> None:
        """Returns once the level has settled."""


@runtime_checkable
class Supply(Protocol):
    @property
    def channels(self) -> Sequence[int]: ...
    @property
    def can_sense_remotely(self) -> bool: ...

    def check_setting(self, channel: int, voltage_v: float, current_limit_a: float) -> None:
        """Raises InputError if the channel cannot give this. Does no I/O, and works before open()."""

    def configure(self, channel: int, voltage_v: float, current_limit_a: float, max_voltage_v: float) -> None:
        """Sets the channel, clears its trips, and arms what protection it has at `max_voltage_v`."""

    def set_remote_sense(self, channel: int, on: bool) -> None:
        """Switches sensing at the load on or off. Every supply must accept "off"."""

    def set_output(self, channel: int, on: bool) -> None: ...
    def output_state(self, channel: int) -> OutputState: ...
    def measure_voltage(self, channel: int) -> float: ...
    def measure_current(self, channel: int) -> float: ...
    def voltage_accuracy(self, channel: int) -> Accuracy: ...
    def current_accuracy(self, channel: int, current_a: float) -> Accuracy:
        """The accuracy of a reading near `current_a`. Does no I/O."""


@dataclass(frozen=True)
class SupplyMode:
    """A setting in which a channel does not simply obey its own commands, such as tracking."""

    name: str
    channels: frozenset[int]  # that it acts on
    disturbs: frozenset[int]  # the outputs that clearing it may change, if they are on
    clear: Callable[[], None] | None


@runtime_checkable
class ReportsModes(Protocol):
    """A supply that can say which modes it was left in. The bench clears them, or refuses to run."""

    @property
    def unanswered_modes(self) -> Collection[str]:
        """The names of the modes that this unit was asked about, and did not report."""

    def active_modes(self) -> Sequence[SupplyMode]:
        """Reads which modes are on. It changes nothing."""

    def is_on(self, channel: int) -> bool:
        """True if the output is switched on, even if it is in current limit or has a fault."""


@runtime_checkable
class Ammeter(Protocol):
    """A meter in a rail, or across a shunt in it. An overload is a RackError."""

    def range_for(self, peak_a: float) -> float:
        """The smallest range that holds this current. Like the next two, it does no I/O."""

    def burden_ohm(self, peak_a: float) -> float:
        """The most that the meter, or its shunt, puts in series on that range."""

    def accuracy(self, peak_a: float) -> Accuracy:
        """The accuracy of a reading on that range."""

    def fix_range(self, peak_a: float) -> None:
        """Sets the range for this current. Call it before the rail is on: too low a range can starve the board."""

    def measure_current(self) -> float: ...
    def capture_current(self, duration_s: float, interval_s: float) -> Trace:
        """Samples the current. The interval is longer than asked if the meter cannot sample so fast."""


@runtime_checkable
class Scope(Protocol):
    def capture(
        self, windows: dict[int, Window], trigger: Edge, *, before_s: float, after_s: float, interval_s: float
    ) -> dict[int, Trace]:
        """One acquisition of each channel in `windows`, with time 0 at the trigger.

        It covers at least the time asked for, sampled at `interval_s` or faster.
        A clipped, empty or untriggered capture is a RackError.
        """


@runtime_checkable
class Generator(Protocol):
    @property
    def frequency_range_hz(self) -> tuple[float, float]: ...
    @property
    def clock_tolerance(self) -> float:
        """The largest error of its frequency, as a fraction."""

    def check_tone(self, tone: Tone) -> None:
        """Raises InputError if it cannot give this. Does no I/O, and works before open()."""

    def play(self, tone: Tone) -> None:
        """Returns once the tone is on and has settled. The output is off while the settings change."""

    def mute(self) -> None: ...


@runtime_checkable
class PowerMeter(Protocol):
    @property
    def range_dbm(self) -> tuple[float, float]: ...
    @property
    def accuracy_db(self) -> Accuracy: ...

    def zero(self) -> None: ...
    def measure_power(self, frequency_hz: float) -> float:
        """Average power in dBm. A level outside its range is a RackError."""


@runtime_checkable
class Switch(Protocol):
    @property
    def states(self) -> Sequence[str]:
        """The names that the bench file gave its positions."""

    def select(self, state: str) -> None:
        """Returns once the switch has settled. Raises Unavailable if it needs an absent operator."""


@runtime_checkable
class Interlock(Protocol):
    def is_closed(self) -> bool:
        """Whether the chamber's door is shut."""
