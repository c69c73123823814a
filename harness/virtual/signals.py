"""Analogue signals as functions of time, which generators put out and scopes and boards sample."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Signal = Callable[[Samples], Samples]  # times in seconds to values


def delayed(signal: Signal, delay_s: float, gain: float = 1.0) -> Signal:
    return lambda times_s: gain * signal(times_s - delay_s)


@dataclass
class SignalSource:
    """A generator's output: a voltage behind 50 ohms. Each burst starts at a multiple of its period."""

    load_ohm: float = 50.0  # what the world has connected; math.inf for a high-impedance input
    on: bool = False
    frequency_hz: float = 1e3
    emf_peak_v: float = 0.0  # the carrier's, into an open circuit
    emf_offset_v: float = 0.0
    am_depth: float = 0.0
    am_rate_hz: float = 1e3
    am_square: bool = False  # the modulating wave is a square, and no sine
    am_suppressed: bool = False  # only the sidebands are put out
    inverted: bool = False
    added: tuple[tuple[float, float], ...] = ()  # further sines: hertz, and amplitude against the carrier's
    burst_s: float | None = None
    burst_period_s: float = 0.01
    watchers: list[Callable[[], None]] = field(default_factory=list)

    def update(self, **settings: object) -> None:
        """Tells the watchers, if anything changed."""
        if any(getattr(self, name) != value for name, value in settings.items()):
            vars(self).update(settings)
            for watcher in self.watchers:
                watcher()

    @property
    def peak_v(self) -> float:
        """The carrier's amplitude at the load."""
        return self.emf_peak_v * self.on / (1 + 50 / self.load_ohm)

    @property
    def offset_v(self) -> float:
        return self.emf_offset_v * self.on / (1 + 50 / self.load_ohm)

    def volts(self, times_s: Samples) -> Samples:
        """The voltage at the load, at each time."""
        envelope = np.full(np.shape(times_s), -self.peak_v if self.inverted else self.peak_v)
        if self.burst_s is not None:
            times_s = times_s % self.burst_period_s
            envelope *= times_s < self.burst_s
        if self.am_depth:
            wave = np.sin(2 * np.pi * self.am_rate_hz * times_s)
            envelope *= (not self.am_suppressed) + self.am_depth * (np.sign(wave) if self.am_square else wave)
        carrier = np.sin(2 * np.pi * self.frequency_hz * times_s)
        for frequency_hz, share in self.added:
            carrier += share * np.sin(2 * np.pi * frequency_hz * times_s)
        envelope *= carrier
        return np.asarray(envelope + self.offset_v, np.float64)
