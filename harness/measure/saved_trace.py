"""What a saved capture shows: each channel's mean, and the delay between two channels."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from harness.formats.scope_csv import SavedTrace
from harness.stats.delay import find_delay

_PAIRED_CHANNELS = 8


@dataclass(frozen=True)
class TraceSummary:
    samples: int
    start_s: float
    interval_s: float
    evenly_spaced: bool
    channels: list[str]
    units: list[str | None]
    mean: list[float]
    delay_s: float | None
    delay_between: tuple[str, str] | None  # the reference, and the channel that lags it by delay_s

    def text(self) -> str:
        spacing = "" if self.evenly_spaced else " on average (uneven, so no delay is sought)"
        lines = [
            f"{self.samples:,} samples from {self.start_s:.6g} s, every {self.interval_s:.6g} s{spacing}"
        ]
        for name, unit, mean in zip(self.channels, self.units, self.mean, strict=True):
            lines.append(f"{name}: mean {mean:.6g} {unit or ''}".rstrip())
        if self.delay_between:
            lines.append(f"{self.delay_between[1]} lags {self.delay_between[0]} by {self.delay_s:.7g} s")
        elif len(self.channels) > 1 and self.evenly_spaced:
            lines.append("No delay: no two channels correlate at one lag alone. A steady tone never does.")
        return "\n".join(lines)


def summarise(trace: SavedTrace) -> TraceSummary:
    delay_s, between = _first_delay(trace)
    return TraceSummary(
        samples=len(trace.times_s),
        start_s=float(trace.times_s[0]),
        interval_s=trace.interval_s,
        evenly_spaced=trace.steps is not None,
        channels=list(trace.channels),
        units=list(trace.units),
        mean=trace.values.mean(axis=1).tolist(),
        delay_s=delay_s,
        delay_between=between,
    )


def _first_delay(trace: SavedTrace) -> tuple[float | None, tuple[str, str] | None]:
    if trace.steps is None or len(trace.channels) < 2:
        return None, None
    grid = np.arange(trace.steps[0], trace.steps[-1] + 1)  # rows that were left out are bridged
    rows = [np.interp(grid, trace.steps, row) for row in trace.values[:_PAIRED_CHANNELS]]
    for first, second in combinations(range(len(rows)), 2):
        if (delay_s := find_delay(rows[first], rows[second], trace.interval_s)) is not None:
            return delay_s, (trace.channels[first], trace.channels[second])
    return None, None
