"""The queue between the FFT and the backhaul."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

PLUTO_DEPTH = 2 * 8192  # one FIFO for each of the two overlapped FFTs


@dataclass
class Fifo:
    """A queue counted in bins, which the backhaul drains at a steady rate."""

    drain_per_tick: float  # backhaul bytes a second × the tick ÷ bytes a bin
    depth: int = PLUTO_DEPTH
    level: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.drain_per_tick < np.inf and self.depth > 0):
            raise ValueError("A FIFO needs a positive depth and a finite drain of zero or more.")

    def admit(self, loads: NDArray[np.int64]) -> int:
        """Queue `loads[i]` bins at tick i. Returns the number of ticks before it overflows, which empties it."""
        # Lindley's recursion, level = max(0, level + load − drain), without a loop.
        net = self.level + np.cumsum(loads - self.drain_per_tick)
        levels = net - np.minimum(np.minimum.accumulate(net), 0)
        if len(full := np.flatnonzero(levels > self.depth)):
            self.level = 0.0
            return int(full[0])
        if len(levels):
            self.level = float(levels[-1])
        return len(loads)

    def idle(self, ticks: int) -> None:
        self.level = max(0.0, self.level - ticks * self.drain_per_tick)
