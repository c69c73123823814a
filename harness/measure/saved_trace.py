"""What a saved capture shows: each channel's mean, and the delay between two channels."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from harness.formats.scope_csv import SavedTrace
from harness.formats.scope_layout import is_peak_detect
from harness.stats.delay import find_delay

_PAIRED_CHANNELS = 8


@dataclass(frozen=True)
class TraceSummary:
    samples: int
    start_s: float
    duration_s: float
    interval_s: float | None  # None if there is a row for each edge
    evenly_spaced: bool
    channels: list[str]
    units: list[str | None]
    mean: list[float]
    delay_s: float | None
    delay_between: tuple[str, str] | None  # the reference, and the channel that lags it by delay_s
    warnings: list[str]

    def text(self) -> str:
        if self.interval_s is None:
            spacing = f"one for each edge, over {self.duration_s:.6g} s"
        else:
            spacing = f"every {self.interval_s:.6g} s{'' if self.evenly_spaced else ' on average'}"
        lines = [f"{self.samples:,} samples from {self.start_s:.6g} s, {spacing}"]
        for name, unit, mean in zip(self.channels, self.units, self.mean, strict=True):
            lines.append(f"{name}: mean {mean:.6g} {unit or ''}".rstrip())
        if self.delay_between:
            lines.append(f"{self.delay_between[1]} lags {self.delay_between[0]} by {self.delay_s:.7g} s")
        elif not self.evenly_spaced:
            lines.append(
                "The samples are unevenly spaced, so each mean is over time, and no delay is sought."
            )
        elif len(self.channels) > 1:
            lines.append("No delay: no two channels correlate at one lag alone. A steady tone never does.")
        return "\n".join(lines)


def summarise(trace: SavedTrace) -> TraceSummary:
    delay_s, between = _first_delay(trace)
    return TraceSummary(
        samples=len(trace.times_s),
        start_s=float(trace.times_s[0]),
        duration_s=float(np.ptp(trace.times_s)),
        interval_s=trace.interval_s,
        evenly_spaced=trace.steps is not None,
        channels=list(trace.channels),
        units=list(trace.units),
        mean=_means(trace),
        delay_s=delay_s,
        delay_between=between,
        warnings=list(trace.warnings),
    )


def _means(trace: SavedTrace) -> list[float]:
    """Over time. A level holds until the next edge, and a straight line joins unevenly spaced samples."""
    if trace.steps is not None:
        return list(map(float, trace.values.mean(axis=1)))
    before, after = trace.values[:, :-1], trace.values[:, 1:]
    levels = before if trace.interval_s is None else (before + after) / 2
    return list(map(float, np.average(levels, axis=1, weights=np.diff(trace.times_s))))


def _first_delay(trace: SavedTrace) -> tuple[float | None, tuple[str, str] | None]:
    if trace.steps is None or trace.interval_s is None or len(trace.channels) < 2:
        return None, None
    grid = np.arange(trace.steps[0], trace.steps[-1] + 1)  # rows that were left out are bridged
    paired = [at for at, name in enumerate(trace.channels) if not is_peak_detect(name)][:_PAIRED_CHANNELS]
    rows = {at: np.interp(grid, trace.steps, trace.values[at]) for at in paired}
    for first, second in combinations(paired, 2):
        if (delay_s := find_delay(rows[first], rows[second], trace.interval_s)) is not None:
            return delay_s, (trace.channels[first], trace.channels[second])
    return None, None
