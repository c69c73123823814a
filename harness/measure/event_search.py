"""Finds one event in a trace of current that begins at rest. Does no I/O."""

import math
from dataclasses import dataclass

import numpy as np

from harness.capabilities.waveforms import Trace

SMOOTHING = 50  # the search averages over this part of the event's stated duration
FAINT = 0.02  # of the event's own level: less than this is rest
LEAST_SAMPLES = 5


class EventMissing(Exception):
    """Nothing rises out of the resting current."""

    def __init__(self, floor_a: float) -> None:
        super().__init__(f"nothing rose {1e3 * floor_a:.3g} mA above the resting current")
        self.floor_a = floor_a


class EventSpoilt(Exception):
    """The trace holds an event, but not all of it. The message says what to change."""


@dataclass(frozen=True)
class FoundEvent:
    trace: Trace  # of the time that is added up, with 0 at the event's start
    rest_a: float
    length_s: float  # for which it stands out

    @property
    def charge_c(self) -> float:
        """The charge on top of the resting current."""
        return float((self.trace.values - self.rest_a).sum()) * self.trace.interval_s

    @property
    def squares_a2s(self) -> float:
        """The integral of the squared current on top of rest. Times a resistance, it gives the heat lost there."""
        return float((self.trace.values**2 - self.rest_a**2).sum()) * self.trace.interval_s

    @property
    def peak_a(self) -> float:
        return float(self.trace.values.max())


def find_event(trace: Trace, before_s: float, duration_s: float, resolution_a: float) -> FoundEvent:
    """The first `before_s` are at rest. Bursts less than `duration_s` apart belong to one event."""
    interval_s, count = trace.interval_s, len(trace.values)
    lead, span = (max(1, math.floor(time_s / interval_s + 1e-6)) for time_s in (before_s, duration_s))
    width, quiet = max(1, span // SMOOTHING), max(1, span // 2)
    if count <= lead + quiet:
        raise EventSpoilt("the meter's capture is too short to hold it")
    rest_a = float(trace.values[:lead].mean())
    excess_a = trace.values - rest_a
    sums = np.concatenate([[0.0], excess_a.cumsum()])

    def means_from_each_sample(samples: int) -> np.ndarray:
        return np.asarray((sums[np.minimum(np.arange(count) + samples, count)] - sums[:-1]) / samples)

    smooth_a = means_from_each_sample(width)
    floor_a = max(2 * float(np.abs(smooth_a[: max(1, lead - width)]).max()), resolution_a)
    fullest = lead + int(means_from_each_sample(span)[lead:].argmax())
    top = fullest + int(smooth_a[fullest : fullest + span].argmax())
    if smooth_a[top] <= floor_a:
        raise EventMissing(floor_a)

    threshold_a = max(floor_a, FAINT * smooth_a[top])
    active = np.flatnonzero(smooth_a > threshold_a)
    bursts = np.split(active, np.flatnonzero(np.diff(active) > span) + 1)
    first, last = next((int(one[0]), int(one[-1])) for one in bursts if one[0] <= top <= one[-1])
    if last + width + quiet > count:
        raise EventSpoilt("it had not ended when the capture did. Raise its duration or its delay")
    standing = first + np.flatnonzero(excess_a[first : last + width] > threshold_a)
    if len(standing) < LEAST_SAMPLES:
        raise EventSpoilt(
            f"it lasts under {LEAST_SAMPLES} samples of {1e6 * interval_s:g} µs. Lower power.capture_interval"
        )
    # Its whole stated duration is added up, for the sake of a tail that is too low to stand out.
    start, stop = max(0, first - width), min(max(last + width, first + span), count - quiet)
    after_a = float(excess_a[stop : stop + quiet].mean())
    if abs(after_a) > max(floor_a, FAINT * float(excess_a[start:stop].mean())):
        raise EventSpoilt(
            f"afterwards the board draws {1e3 * (rest_a + after_a):.3g} mA, and before it {1e3 * rest_a:.3g} mA. "
            "Raise its duration, or have its steps end in the state that it rests in"
        )
    added_up = Trace(trace.values[start:stop], interval_s, float(start - standing[0]) * interval_s)
    return FoundEvent(added_up, rest_a, float(standing[-1] + 1 - standing[0]) * interval_s)
