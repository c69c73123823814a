"""Min, typical, max and margin of figures, of which some may be only bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from harness.results.measurement import Measurement
from harness.results.units import is_upper_bound

Range = tuple[float, float]  # where a number is known to lie; one point for a measured value
UNKNOWN: Range = (-math.inf, math.inf)
SEVERITY = {"fail": 0, "inconclusive": 1, "pass": 2, None: 3}


@dataclass(frozen=True)
class Stated:
    """A number, or with a `relation`, a bound: the true number is above it or below it."""

    number: float
    relation: Literal["", "≥", "≤"] = ""


def known_range(m: Measurement) -> Range:
    """No errors in a count is no proof of a rate of zero, so that is a bound too."""
    if m.value is not None and not is_upper_bound(m.value, m.high, m.unit):
        return m.value, m.value
    low = None if m.value is not None else m.low
    return -math.inf if low is None else low, math.inf if m.high is None else m.high


def min_typical_max(figures: Sequence[Measurement]) -> tuple[Stated | None, Stated | None, Stated | None]:
    """Typical is the median. Each is a bound if a figure that is only a bound could move it.

    Each of the three grows with every figure, so it lies between what the ranges' lower and upper ends give.
    """
    ranges = [found for m in figures if (found := known_range(m)) != UNKNOWN]
    if not ranges:
        return None, None, None
    lows, highs = zip(*ranges, strict=True)
    return (
        _stated((min(lows), min(highs)), from_below=True),
        _stated((median(lows), median(highs)), from_below=math.inf in highs),
        _stated((max(lows), max(highs)), from_below=False),
    )


def margin(m: Measurement) -> Stated | None:
    """How far the value is inside its nearest limit. It is negative beyond the limit."""
    return _stated(_margin_range(m), from_below=True)


def worst(figures: Sequence[Measurement], better: str | None) -> Measurement | None:
    """The worst verdict, and of those the least margin. With no verdict, the worst value, if one way is better."""
    if judged := [m for m in figures if m.verdict or margin(m)]:
        return min(judged, key=lambda m: (SEVERITY[m.verdict], _margin_range(m)))
    measured = [m for m in figures if known_range(m) != UNKNOWN]
    if not (measured and better):
        return None
    return (
        min(measured, key=known_range)
        if better == "higher"
        else max(measured, key=lambda m: known_range(m)[::-1])
    )


def reach(m: Measurement) -> tuple[float, float] | None:
    """How far its interval goes below and above its value. None for a bound, and if it has no interval."""
    if m.value is None or m.low is None or m.high is None or m.low == m.high:
        return None
    return None if is_upper_bound(m.value, m.high, m.unit) else (m.value - m.low, m.high - m.value)


def _margin_range(m: Measurement) -> Range:
    low, high = known_range(m)
    sides = [] if m.limit_low is None else [(low - m.limit_low, high - m.limit_low)]
    sides += [] if m.limit_high is None else [(m.limit_high - high, m.limit_high - low)]
    if not sides:
        return UNKNOWN
    return min(least for least, _ in sides), min(most for _, most in sides)


def _stated(found: Range, *, from_below: bool) -> Stated | None:
    """`from_below` chooses the end to state where both are known."""
    low, high = found
    if math.isfinite(low) and low == high:
        return Stated(low)
    if math.isfinite(low) and (from_below or not math.isfinite(high)):
        return Stated(low, "≥")
    return Stated(high, "≤") if math.isfinite(high) else None
