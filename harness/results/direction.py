"""Whether a change is for the better, and how far a value is from its limits. reports/assets/units.js does the same."""

import math
from typing import Literal

from harness.results.metric import Metric

Direction = Literal["better", "worse", "higher", "lower", "unchanged"]
Limits = tuple[float | None, float | None]


def margin(value: float | None, low: float | None, high: float | None) -> float | None:
    """The distance to the nearer limit: negative beyond it. None with no value or no limit. NaN is no limit."""
    if value is None:
        return None
    distances = [side * (value - limit) for side, limit in ((1, low), (-1, high)) if limit is not None]
    return min(filter(math.isfinite, distances), default=None)


def direction(
    metric: Metric,
    before: float,
    after: float,
    *,
    expected: float | None = None,
    limits: Limits = (None, None),
) -> Direction:
    """By the metric's declaration, else by the margin, else by the distance from the expected value.

    A change that none of these can judge is only "higher" or "lower".
    """
    if after == before:
        return "unchanged"
    if metric.better:
        return "better" if (after > before) == (metric.better == "higher") else "worse"
    for low, high in (limits, (expected, expected)):
        old, new = margin(before, low, high), margin(after, low, high)
        if old is not None and new is not None and old != new:
            return "better" if new > old else "worse"
    return "higher" if after > before else "lower"
