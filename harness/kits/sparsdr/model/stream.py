"""What a SparSDR radio sends, whatever its sample format: sparse windows and sets of averages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Windows:
    """The bins that were sent. Window `i` owns `bins` and `values` from `edges[i]` up to `edges[i + 1]`."""

    times: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    edges: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, np.int64))
    bins: NDArray[np.uint16] = field(default_factory=lambda: np.zeros(0, np.uint16))
    values: NDArray[np.int16] = field(default_factory=lambda: np.zeros((0, 2), np.int16))  # real, imaginary

    @classmethod
    def from_records(
        cls, times: NDArray[np.int64], bins: NDArray[np.uint16], values: NDArray[np.int16]
    ) -> Self:
        """From one time for each bin. A window is a run of equal times."""
        firsts = np.flatnonzero(np.diff(times, prepend=times[:1] - 1))
        return cls(times[firsts], np.append(firsts, len(times)), bins, values)

    @classmethod
    def join(cls, parts: Sequence["Windows"]) -> Self:
        parts = [Windows(), *parts]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.cumsum(np.concatenate([[0], *(part.counts for part in parts)])),
            np.concatenate([part.bins for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, span: slice) -> "Windows":
        start, stop, _ = span.indices(len(self))
        edges = self.edges[start : max(start, stop) + 1]
        records = slice(edges[0], edges[-1])
        return Windows(self.times[start:stop], edges - edges[0], self.bins[records], self.values[records])

    @property
    def counts(self) -> NDArray[np.int64]:
        """The number of bins in each window."""
        return np.diff(self.edges)

    @property
    def record_times(self) -> NDArray[np.int64]:
        """The time of each bin."""
        return np.repeat(self.times, self.counts)

    @property
    def powers(self) -> NDArray[np.int64]:
        """real² + imaginary² of each bin, the unit of thresholds and averages."""
        real, imaginary = self.values.astype(np.int64).T
        return np.asarray(real * real + imaginary * imaginary)

    def during(self, times: range) -> "Windows":
        return self[slice(*np.searchsorted(self.times, [times.start, times.stop]))]

    def where(self, keep: NDArray[np.bool_]) -> "Windows":
        """Only the bins for which `keep` is true, without the windows that this empties."""
        chosen = np.flatnonzero(keep)
        edges = np.searchsorted(chosen, self.edges)
        filled = np.diff(edges) > 0
        edges = np.append(0, edges[1:][filled])
        return Windows(self.times[filled], edges, self.bins[chosen], self.values.take(chosen, axis=0))


@dataclass(frozen=True, eq=False)
class Averages:
    """The running average power of every bin: one row of `powers` for each time."""

    times: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    powers: NDArray[np.uint32] = field(default_factory=lambda: np.zeros((0, 0), np.uint32))

    @classmethod
    def join(cls, parts: Sequence["Averages"]) -> Self:
        if not (parts := [part for part in parts if len(part)]):
            return cls()
        return cls(
            np.concatenate([part.times for part in parts]), np.concatenate([part.powers for part in parts])
        )

    def __len__(self) -> int:
        return len(self.times)


@dataclass(frozen=True, eq=False)
class Batch:
    """A stretch of the stream. Times are in ticks, never fall and never wrap."""

    windows: Windows = field(default_factory=Windows)
    averages: Averages = field(default_factory=Averages)

    @classmethod
    def join(cls, parts: Sequence["Batch"]) -> Self:
        return cls(
            Windows.join([part.windows for part in parts]), Averages.join([part.averages for part in parts])
        )
