"""What a meter and a board must be able to do for measurements of sleep current and of single events."""

from collections.abc import Collection
from typing import Protocol, runtime_checkable

from harness.capabilities.waveforms import Trace


@runtime_checkable
class CapturesEvents(Protocol):
    """An ammeter that goes on capturing while the host triggers something."""

    def start_capture(self, before_s: float, after_s: float, interval_s: float) -> None:
        """Starts a capture, and returns once it holds `before_s`. The capture goes on for at least `after_s` more."""

    def fetch_capture(self) -> Trace:
        """The whole capture, with no gap. Its interval is longer than asked if the meter cannot sample so fast."""


@runtime_checkable
class RangesItself(Protocol):
    """An ammeter that changes its range from sample to sample, so its accuracy goes by the reading."""

    def assume_voltage(self, voltage_v: float) -> None:
        """Tells the meter the rail's voltage, which its calibration depends on. Does no I/O."""


class PowerSteps(Protocol):
    """A profile's steps into each state, out of it, and for each event. The names need no I/O."""

    @property
    def states(self) -> Collection[str]: ...
    @property
    def wakes(self) -> Collection[str]:
        """The states that have steps to leave them."""

    @property
    def events(self) -> Collection[str]: ...

    def ends_in(self, state: str) -> Collection[str]:
        """The names of the boards that get a command to enter this state."""

    def enter(self, state: str) -> None: ...
    def wake(self, state: str) -> None: ...
    def trigger(self, event: str) -> None: ...


def power_steps_of(driver: object) -> PowerSteps | None:
    """The driver's attribute `power_steps`, or None if it has none."""
    return getattr(driver, "power_steps", None)
