"""The host's half: a small inverse FFT of one band's bins, phase correction and overlap-add."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from harness.kits.sparsdr.model.stream import Windows
from harness.reference.kernel_cache import cached

BLOCK_POINTS = 32768


@dataclass(frozen=True)
class Band:
    """`bins` bins around `offset_hz` from the capture's centre, through an inverse FFT of `ifft_size`."""

    capture_rate_hz: float
    fft_size: int
    offset_hz: float
    bins: int
    ifft_size: int

    def __post_init__(self) -> None:
        if not 0 < self.capture_rate_hz < math.inf:
            raise ValueError(f"The sample rate must be positive, not {self.capture_rate_hz:g}.")
        if not abs(self.offset_hz) <= self.capture_rate_hz / 2:
            raise ValueError(
                f"The offset {self.offset_hz / 1e6:g} MHz is outside the capture, "
                f"which reaches ±{self.capture_rate_hz / 2e6:g} MHz from its centre."
            )
        if not 1 <= self.bins <= self.fft_size:
            raise ValueError(f"A band has from 1 to {self.fft_size} bins, not {self.bins}.")
        if self.ifft_size % 2 or not self.bins <= self.ifft_size <= self.fft_size:
            raise ValueError(
                f"The inverse FFT's size must be even and from {self.bins} to {self.fft_size}, not {self.ifft_size}."
            )

    @classmethod
    def around(cls, offset_hz: float, width_hz: float, capture_rate_hz: float, fft_size: int) -> Self:
        """The fewest bins, an even number, that span `width_hz`; the inverse FFT is the next power of two."""
        if not 0 < width_hz <= capture_rate_hz:
            raise ValueError(
                f"The width must be above 0 and at most the capture's {capture_rate_hz / 1e6:g} MHz, "
                f"not {width_hz / 1e6:g} MHz."
            )
        bins = 2 * max(1, math.ceil(width_hz / capture_rate_hz * fft_size / 2 - 1e-9))
        return cls(capture_rate_hz, fft_size, offset_hz, bins, 1 << (bins - 1).bit_length())

    @property
    def rate_hz(self) -> float:
        return self.capture_rate_hz * self.ifft_size / self.fft_size

    @property
    def centre_bin(self) -> float:
        return self.offset_hz * self.fft_size / self.capture_rate_hz


@dataclass(frozen=True, eq=False)
class Signal:
    """A band's samples, one row for each tick in which it was active. Gaps take no room."""

    ticks: NDArray[np.int64]
    rows: NDArray[np.complex64]

    @classmethod
    def join(cls, parts: Sequence["Signal"]) -> Self:
        return cls(
            np.concatenate([part.ticks for part in parts]), np.concatenate([part.rows for part in parts])
        )

    def between(self, start: int, stop: int) -> NDArray[np.complex64]:
        """The samples from tick `start` up to tick `stop`, with zeros in the gaps."""
        inside = slice(*np.searchsorted(self.ticks, [start, stop]))
        rows = np.zeros((stop - start, self.rows.shape[1]), np.complex64)
        rows[self.ticks[inside] - start] = self.rows[inside]
        return rows.ravel()

    def bursts(self, bridge: int = 0) -> Iterator[tuple[int, int]]:
        """The start and stop tick of each active stretch. A gap of up to `bridge` ticks does not end one."""
        if len(self.ticks):
            lasts = np.flatnonzero(np.diff(self.ticks) > bridge + 1)
            starts, stops = self.ticks[np.append(0, lasts + 1)], self.ticks[np.append(lasts, -1)] + 1
            yield from zip(starts.tolist(), stops.tolist(), strict=True)


class Reconstructor:
    """Turns windows into one band's samples. For several bands, give the same windows to one for each.

    Phase follows the timestamps, so a carrier stays coherent across gaps. `Settings.gain` restores the
    input's amplitude; the default takes a bin of 32768 for 1.
    """

    def __init__(self, band: Band, gain: float = 1 / 32768) -> None:
        self.band = band
        size, whole = band.ifft_size, int(band.centre_bin)
        offsets = np.arange(band.bins) - band.bins // 2
        offsets = offsets[(whole + offsets >= -band.fft_size // 2) & (whole + offsets < band.fft_size // 2)]
        self._slots = np.full(band.fft_size, -1, np.int32)
        self._slots[whole + offsets] = offsets % size
        # What is left of the offset after whole bins is mixed away in time.
        ramp = np.exp(-2j * np.pi * (band.centre_bin - whole) * np.arange(size) / size)
        self._ramp = (ramp * gain / band.fft_size).astype(np.complex64)
        self._block = np.empty((max(1, BLOCK_POINTS // size), size), np.complex64)
        self._held = Signal(np.zeros(0, np.int64), np.zeros((0, size // 2), np.complex64))
        self._latest = np.iinfo(np.int64).min // 2

    def process(self, windows: Windows) -> Signal:
        """The ticks that are now complete. The last window's two wait for the next call, or for `flush`."""
        if len(windows):
            if (np.diff(windows.times, prepend=self._latest) < 0).any():
                raise ValueError("The windows are out of order in time.")
            if windows.bins.max(initial=0) >= self.band.fft_size:
                raise ValueError(f"Bin {windows.bins.max()} is beyond an FFT of {self.band.fft_size}.")
            self._latest = int(windows.times[-1])
        count = len(self._held.ticks)
        room = count + len(windows) + 2 + np.count_nonzero(np.diff(windows.times) > 1)
        ticks, rows = np.empty(room, np.int64), np.empty((room, self.band.ifft_size // 2), np.complex64)
        ticks[:count], rows[:count] = self._held.ticks, self._held.rows
        times = np.empty(len(self._block), np.int64)
        for first in range(0, len(windows), len(self._block)):
            span = slice(first, first + len(self._block))
            active = _gather(
                windows.times[span],
                windows.edges[first:],
                windows.bins,
                windows.values,
                self._slots,
                times,
                self._block,
            )
            if active:
                pieces = scipy.fft.ifft(self._block[:active], norm="forward", overwrite_x=True)
                count = _overlap(pieces, times, self.band.centre_bin, self._ramp, ticks, rows, count)
        done = np.searchsorted(ticks[:count], self._latest)
        self._held = Signal(ticks[done:count].copy(), rows[done:count].copy())
        return Signal(ticks[:done], rows[:done])

    def flush(self) -> Signal:
        """The end of the stream."""
        held, self._held = self._held, Signal(self._held.ticks[:0], self._held.rows[:0])
        return held


def reconstruct(windows: Windows, band: Band, gain: float = 1 / 32768) -> Signal:
    """A whole stream at once."""
    reconstructor = Reconstructor(band, gain)
    return Signal.join([reconstructor.process(windows), reconstructor.flush()])


@cached(nogil=True)
def _gather(
    times: Any, edges: Any, bins: Any, values: Any, slots: Any, active_times: Any, spectra: Any
) -> int:
    """Fill one row of `spectra` for each window that has a bin in the band, and count them."""
    active = 0
    for window in range(len(times)):
        spectrum = spectra[active]
        found = False
        for record in range(np.uint64(edges[window]), np.uint64(edges[window + 1])):
            slot = slots[bins[record]]
            if slot >= 0:
                if not found:
                    spectrum[:] = 0
                    found = True
                spectrum[np.uint32(slot)] = complex(
                    np.float32(values[record, 0]), np.float32(values[record, 1])
                )
        active_times[active] = times[window]
        active += found
    return active


@cached(nogil=True, fastmath={"contract", "nnan", "ninf"})
def _overlap(pieces: Any, times: Any, centre_bin: float, ramp: Any, ticks: Any, rows: Any, count: int) -> int:
    """Add each piece to the rows of its two ticks, and return the new number of rows."""
    hop = rows.shape[1]
    flat = rows.reshape(-1)
    for index in range(len(pieces)):
        time = times[index]
        shared = max(0, ticks[count - 1] + 1 - time) if count else 0
        for half in range(shared, 2):
            ticks[count] = time + half
            rows[count] = 0
            count += 1
        # Each inverse FFT mixes down from phase 0, where a real mixer has turned on by centre_bin/2 a tick.
        turns = (centre_bin / 2 - math.floor(centre_bin / 2)) * time
        angle = np.float32(-2 * np.pi * (turns - math.floor(turns)))
        phase = np.complex64(complex(np.cos(angle), np.sin(angle)))
        piece, target = pieces[index], flat[(count - 2) * hop : count * hop]
        for i in range(2 * hop):
            target[i] += piece[i] * ramp[i] * phase
    return count
