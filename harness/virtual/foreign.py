"""Signals that are not the bench's own, and leak in at a link's receiver."""

from dataclasses import dataclass

import numpy as np

from harness.capabilities.iq import Samples
from harness.virtual.world import World

LEVEL_DBM = -70.0
BURST_S, BURST_PERIOD_S = 200e-6, 4e-3
RAMP_S = 20e-6


@dataclass(frozen=True)
class ForeignSignal:
    """A carrier at a receiver's connector."""

    frequency_hz: float
    level_dbm: float = LEVEL_DBM  # while it is on
    burst_s: float | None = None  # None if it is always on
    period_s: float = BURST_PERIOD_S

    def samples(self, centre_hz: float, rate_hz: float, start_s: float, count: int) -> Samples:
        """The signal as a receiver with a perfect filter samples it. A magnitude of 1 is 0 dBm."""
        offset_hz = self.frequency_hz - centre_hz
        if abs(offset_hz) >= rate_hz / 2:
            return np.zeros(count, np.complex64)
        times_s = start_s + np.arange(count) / rate_hz
        angles = (2 * np.pi * (offset_hz * times_s % 1)).astype(np.float32)
        samples = np.float32(10 ** (self.level_dbm / 20)) * (np.cos(angles) + 1j * np.sin(angles))
        if self.burst_s is not None:  # its edges are half-way up at 0 and at burst_s
            from_middle_s = np.abs((times_s + RAMP_S / 2) % self.period_s - (self.burst_s + RAMP_S) / 2)
            rise = np.clip(((self.burst_s + RAMP_S) / 2 - from_middle_s) / RAMP_S, 0, 1)
            samples *= np.sin(np.pi / 2 * rise)
        return np.asarray(samples, np.complex64)


def planted_signals(world: World, link_hz: float) -> list[ForeignSignal]:
    """The planted signals at the receiver of a link on `link_hz`. They do not move when the link retunes."""
    faults = {
        "foreign-signal": (f"a foreign carrier of {LEVEL_DBM:g} dBm, so many MHz above each link", None),
        "foreign-bursts": ("as foreign-signal, but on for only 0.2 ms in every 4 ms", BURST_S),
    }
    return [
        ForeignSignal(link_hz + 1e6 * offset_mhz, burst_s=burst_s)
        for name, (meaning, burst_s) in faults.items()
        if (offset_mhz := world.fault(name, meaning, default=0.5, low=-1000, high=1000)) is not None
    ]
