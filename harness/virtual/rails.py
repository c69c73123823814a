"""A supply's output, and the load on it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from harness.virtual.signals import Samples, Signal


@dataclass
class VirtualRail:
    demand_a: Callable[[], float] = lambda: 0.0  # what the load takes now, on average, given its voltage
    set_v: float = 0.0
    limit_a: float = 1.0
    on: bool = False
    series_ohm: float = 0.0  # leads and shunts
    burden_ohm: float = 0.0  # a meter in the rail sets this with its range
    sensed: bool = False  # the supply regulates and measures at the load
    shape: Signal = np.ones_like  # the demand over time, as a multiple of its mean
    watchers: list[Callable[[], None]] = field(default_factory=list)
    peak_v: float = 0.0  # the highest voltage that it has ever put out, however briefly
    on_reading: list[Callable[[], None]] = field(default_factory=list)

    def note_reading(self) -> None:
        """An emulator calls this as it measures the current, for the world's record."""
        for hook in self.on_reading:
            hook()

    def setting_v(self) -> float | None:
        """None while the output is off."""
        return self.set_v if self.on else None

    def changed(self) -> None:
        """An emulator calls this after it has altered the rail, so that the board on it notices."""
        self.note_peak()
        for watcher in self.watchers:
            watcher()
        self.note_peak()  # a board that has just gone down draws less, so a sagging rail rises

    def note_peak(self) -> None:
        self.peak_v = max(self.peak_v, self.supply_v)

    @property
    def limited(self) -> bool:
        return self.on and self.demand_a() > self.limit_a

    @property
    def current_a(self) -> float:
        return min(self.demand_a(), self.limit_a) if self.on and self.set_v > 0 else 0.0

    def current_over(self, times_s: Samples) -> Samples:
        return self.current_a * self.shape(times_s)

    @property
    def supply_v(self) -> float:
        """Where the supply senses. In current limit the load sags as a resistor would."""
        if not self.on:
            return 0.0
        return self.set_v * self.limit_a / self.demand_a() if self.limited else self.set_v

    @property
    def load_v(self) -> float:
        if self.sensed:
            return self.supply_v
        return max(0.0, self.supply_v - self.current_a * (self.series_ohm + self.burden_ohm))
