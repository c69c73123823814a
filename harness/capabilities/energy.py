"""What measuring sleep and single events asks of a meter and of a board, beyond the usual."""

from collections.abc import Collection
from typing import Protocol, runtime_checkable

from harness.capabilities.waveforms import Trace


@runtime_checkable
class CapturesEvents(Protocol):
    """An ammeter that goes on capturing while the host triggers something."""

    def start_capture(self, before_s: float, after_s: float, interval_s: float) -> None:
        """Returns once it holds `before_s` of the current, and captures for at least `after_s` more."""

    def fetch_capture(self) -> Trace:
        """All of it, with no gap. The trace has a longer interval if this unit cannot sample so fast."""


@runtime_checkable
class RangesItself(Protocol):
    """An ammeter that changes its range from sample to sample, so its accuracy goes by the reading."""

    def assume_voltage(self, voltage_v: float) -> None:
        """The rail's voltage, on which its calibration depends. Does no I/O."""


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
        """The boards that take a step into it."""

    def enter(self, state: str) -> None: ...
    def wake(self, state: str) -> None: ...
    def trigger(self, event: str) -> None: ...


def power_steps_of(driver: object) -> PowerSteps | None:
    """A DUT's driver offers them as its attribute `power_steps`."""
    return getattr(driver, "power_steps", None)
