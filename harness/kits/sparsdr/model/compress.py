"""The FPGA's half: window, FFT, scale to 16 bits, threshold, average and queue."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.sparsdr.model.fft import Stft, empty_rows
from harness.kits.sparsdr.model.fifo import Fifo
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows
from harness.reference.kernel_cache import cached

BLOCK_POINTS = 16384  # the FFTs of one block stay in the second-level cache


class Compressor:
    """Takes converter counts in pieces of any length; the result does not depend on where they are cut.

    `settings` may be replaced between pieces, except for the FFT size. As in the FPGA, a full FIFO
    turns both send switches off and leaves no mark in the stream, and time runs on.
    """

    def __init__(self, settings: Settings, *, fifo: Fifo | None = None, start_time: int = 0) -> None:
        self.settings = settings
        self.fifo = fifo
        self.time = start_time  # of the next window
        self.send_windows = True
        self.send_averages = True
        self.overflowed = False
        self.wrapped_bins = 0  # bins that did not fit in 16 bits: the shift is too small
        self.average = np.zeros(settings.fft_size, np.uint32)
        self._tail = np.zeros(0, np.complex64)
        self._block = empty_rows(BLOCK_POINTS // settings.fft_size, settings.fft_size)

    def skip(self, ticks: int) -> None:
        """Let time pass in which nothing is sent, without computing it. An unfinished window is dropped."""
        self.time += ticks
        self._tail = self._tail[:0]
        if self.fifo:
            self.fifo.idle(ticks)

    def process(self, counts: ArrayLike) -> Batch:
        samples = np.ascontiguousarray(counts, np.complex64)
        if samples.ndim != 1:
            raise ValueError("The samples must be a flat array of complex counts.")
        if self.settings.fft_size != len(self.average):
            raise ValueError("The FFT size cannot change while the compressor runs.")
        hop = self.settings.fft_size // 2
        ticks = max(0, (len(self._tail) + len(samples)) // hop - 1)
        times = self.time + np.arange(ticks)
        due = self.settings.averages_due(times)
        edges, bins, values, powers = self._transform(samples, due)
        used = ticks * hop
        self._tail = np.concatenate([self._tail[used:], samples[max(0, used - len(self._tail)) :]])
        self.time += ticks

        sent = np.diff(edges) * self.send_windows
        due &= self.send_averages
        if self.fifo and (fitted := self.fifo.admit(sent + due * self.settings.fft_size)) < ticks:
            sent, due = sent[:fitted], due[:fitted]
            self.send_windows = self.send_averages = False
            self.overflowed = True
        filled, averaged = np.flatnonzero(sent), np.flatnonzero(due)
        edges = np.append(0, edges[filled + 1])
        windows = Windows(times[filled], edges, bins[: edges[-1]].copy(), values[: edges[-1]].copy())
        return Batch(windows, Averages(times[averaged], powers[: len(averaged)]))

    def _transform(self, samples: NDArray[np.complex64], due: NDArray[np.bool_]) -> tuple[NDArray[Any], ...]:
        size, ticks = self.settings.fft_size, len(due)
        stft, limits, hop = Stft(self.settings.taper), self.settings.limits, size // 2
        edges = np.zeros(ticks + 1, np.int64)
        bins, values = np.empty(ticks * size, np.uint16), np.empty((ticks * size, 2), np.int16)
        powers = np.empty((due.sum(), size), np.uint32)
        averaged = 0
        for first in range(0, ticks, len(self._block)):
            block = self._block[: ticks - first]
            if first:
                stft.fill(block, samples[first * hop - len(self._tail) :])
            else:
                stft.fill(block, np.concatenate([self._tail, samples[: (len(block) + 1) * hop]]))
            wrapped, sets = _detect(
                block.view(np.float32), limits, self.settings.average_weight, self.average, due[first:],
                edges[first:], bins, values, powers[averaged:],
            )  # fmt: skip
            self.wrapped_bins += wrapped
            averaged += sets
        return edges, bins, values, powers


@cached(nogil=True, fastmath=True)
def _detect(
    spectra: Any,
    limits: Any,
    weight: int,
    average: Any,
    due: Any,
    edges: Any,
    bins: Any,
    values: Any,
    powers: Any,
) -> tuple[int, int]:
    """Append the bins above their limits, and the averages that are due. Returns wrapped bins and sets."""
    size = len(limits)
    rounded, power, above = np.empty(2 * size, np.int16), np.empty(size, np.uint32), np.empty(size, np.uint8)
    eights = above.view(np.uint64)
    new = np.int32(256 - weight)
    count, wrapped, sets = edges[0], 0, 0
    ceiling = _largest(average)
    for row in range(len(spectra)):
        spectrum = spectra[row]
        # Saturating is one instruction where wrapping is several, and the two differ only in a rare window.
        for i in range(2 * size):
            rounded[i] = min(max(np.int32(np.rint(spectrum[i])), np.int32(-32768)), np.int32(32767))
        peak = _square(rounded, power)
        if peak >= 32767**2:
            for i in range(size):
                real, imaginary = np.int32(np.rint(spectrum[2 * i])), np.int32(np.rint(spectrum[2 * i + 1]))
                rounded[2 * i], rounded[2 * i + 1] = real, imaginary
                wrapped += real != rounded[2 * i] or imaginary != rounded[2 * i + 1]
            _square(rounded, power)
        for i in range(size):
            above[i] = power[i] > limits[i]
        ceiling = max(ceiling, peak)
        if ceiling < 1 << 23:  # every product fits in 32 bits
            for i in range(size):
                average[i] += np.int32(np.int32(power[i] - average[i]) * new) >> 8
        else:
            for i in range(size):
                average[i] += (np.int64(power[i]) - np.int64(average[i])) * new >> 8
            ceiling = _largest(average)
        for eight in range(len(eights)):
            if eights[eight]:
                # Write always, keep sometimes: no branch to mispredict.
                for i in range(8 * eight, 8 * eight + 8):
                    bins[count], values[count, 0], values[count, 1] = i, rounded[2 * i], rounded[2 * i + 1]
                    count += above[i]
        edges[row + 1] = count
        if due[row]:
            for i in range(size):
                powers[sets, i] = average[i]
            sets += 1
    return wrapped, sets


@cached(nogil=True)
def _square(rounded: Any, power: Any) -> Any:
    """Fill `power`, and return its largest."""
    for i in range(len(power)):
        power[i] = rounded[2 * i] * rounded[2 * i] + rounded[2 * i + 1] * rounded[2 * i + 1]
    return _largest(power)


@cached(nogil=True)
def _largest(values: Any) -> Any:
    largest = np.uint32(0)
    for i in range(len(values)):
        largest = max(largest, values[i])
    return largest
