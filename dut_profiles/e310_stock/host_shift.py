"""Tuning the LO away from the signal, and shifting back on the host. UHD 4's stock FPGA image cannot do it."""

import math
from dataclasses import dataclass

import numpy as np

from harness.capabilities.iq import Samples, Tuning

RATE_STEPS = 4  # the chip's rate rises by a quarter of the wanted rate at a time
LEAST_SAMPLES = 2**16  # so that the offset, a whole number of FFT bins, is close to the one asked for


@dataclass(frozen=True)
class HostShift:
    """Converts between `size` samples at the `wanted` tuning and the chip's samples of the same time.

    With no offset they are the same samples. Otherwise the chip's band is wider, and holds all of the wanted one.
    """

    wanted: Tuning
    lo_offset_hz: float
    size: int

    @classmethod
    def for_cycle(cls, wanted: Tuning, lo_offset_hz: float, count: int) -> "HostShift":
        """The shift for a waveform that repeats. It holds whole repeats, so that the phase has no step."""
        step = math.lcm(count, RATE_STEPS)
        return cls(wanted, lo_offset_hz, step * math.ceil(LEAST_SAMPLES / step) if lo_offset_hz else count)

    @classmethod
    def for_capture(cls, wanted: Tuning, lo_offset_hz: float, count: int) -> "HostShift":
        if not lo_offset_hz:
            return cls(wanted, 0, count)
        from scipy import fft

        steps = fft.next_fast_len(math.ceil(max(count, LEAST_SAMPLES) / RATE_STEPS))
        return cls(wanted, lo_offset_hz, RATE_STEPS * steps)

    @property
    def chip_tuning(self) -> Tuning:
        rate_hz = self.wanted.sample_rate_hz
        return Tuning(self.wanted.frequency_hz + self._bins * rate_hz / self.size, rate_hz * self._widening)

    @property
    def chip_size(self) -> int:
        return round(self.size * self._widening)

    def to_chip(self, cycle: Samples) -> Samples:
        if not self.lo_offset_hz:
            return cycle
        from scipy import fft

        spectrum = np.zeros(self.chip_size, np.complex64)
        spectrum[self._wanted_band] = fft.fftshift(fft.fft(np.resize(cycle, self.size), norm="forward"))
        return np.asarray(fft.ifft(fft.ifftshift(spectrum), norm="forward"), np.complex64)

    def from_chip(self, samples: Samples) -> Samples:
        if not self.lo_offset_hz:
            return samples
        from scipy import fft

        spectrum = fft.fft(samples, norm="forward")
        spectrum[0] = 0  # the receiver's DC offset
        return np.asarray(
            fft.ifft(fft.ifftshift(fft.fftshift(spectrum)[self._wanted_band]), norm="forward"), np.complex64
        )

    @property
    def _widening(self) -> float:
        return (
            math.ceil(RATE_STEPS * (1 + 2 * abs(self.lo_offset_hz) / self.wanted.sample_rate_hz)) / RATE_STEPS
        )

    @property
    def _bins(self) -> int:
        return math.trunc(self.lo_offset_hz * self.size / self.wanted.sample_rate_hz)

    @property
    def _wanted_band(self) -> slice:
        """The bins of the wanted band in the chip's spectrum, which has the LO in its middle."""
        first = self.chip_size // 2 - self._bins - self.size // 2
        return slice(first, first + self.size)
