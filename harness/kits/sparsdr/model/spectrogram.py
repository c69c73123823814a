"""A picture of a stream in time and frequency, of a fixed size however long the stream."""

import numpy as np
from numpy.typing import NDArray

from harness.kits.sparsdr.model.stream import Windows


class Spectrogram:
    """Each cell keeps its strongest bin, so one short packet in a long capture still shows."""

    def __init__(self, fft_size: int, times: range, *, columns: int = 1200, rows: int = 512) -> None:
        self.fft_size, self.times = fft_size, times
        self.ticks_per_column = max(1, -(-len(times) // columns))
        self.bins_per_row = max(1, fft_size // rows)
        self._peaks = np.zeros(
            (fft_size // self.bins_per_row, max(1, len(times[:: self.ticks_per_column]))), np.int64
        )

    def add(self, windows: Windows) -> None:
        rows = (windows.bins.astype(np.int64) + self.fft_size // 2) % self.fft_size // self.bins_per_row
        columns = (windows.record_times - self.times.start) // self.ticks_per_column
        np.maximum.at(self._peaks.ravel(), rows * self._peaks.shape[1] + columns, windows.powers)

    def powers_db(self) -> NDArray[np.float32]:
        """Lowest frequency first, in dB above a power of 1; NaN where nothing was sent."""
        return (10 * np.log10(np.where(self._peaks > 0, self._peaks, np.nan))).astype(np.float32)
