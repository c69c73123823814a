"""Steps and drift in a nightly series.

A night's variance is its own random uncertainty squared, plus a scatter learnt from the series. A lone
outlier is set aside. Most of the false-alarm budget is spent on the newest nights, where a regression has
had least time to show; such a step is provisional until it meets the standard that older ones must.
What is found so, as if nights were independent, is then weighed against the room's weather (see `evidence`).
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri, stdtrit

from harness.stats import scatter
from harness.stats.crowd import Crowd
from harness.stats.drift import fit_ramp
from harness.stats.evidence import weigh_changes
from harness.stats.scatter import Floats
from harness.stats.segments import MIN_POINTS, Segments

# The chance of a false alarm on a flat series: anywhere in it, so many nights from its end, and as drift.
ANYWHERE = 0.001
FRESH = {3: 0.006, 4: 0.001, 5: 0.0003}
DRIFT = 0.0002
SERIES = 100  # in a larger crowd, a confirmed step must beat a smaller chance in proportion
WEATHER = 0.002  # the chance that weather is confirmed on a given night, shared among all series that wander
FEWEST_WANDERING = 4
_WANDERS = 12.0  # in chi-squared: the evidence that a series follows the weather
_WORTH_LISTING = 15.0  # and what a change then needs to be listed at all
_STEP_BEFORE_RAMP = 9.0  # in chi-squared: when both fit about as well, it is called a step


@dataclass(frozen=True)
class LevelStep:
    index: int  # the first point after it
    before: float
    after: float
    confirmed: bool


@dataclass(frozen=True)
class Slope:
    index: int  # the first point that had moved
    stop: int  # one past the last
    before: float
    after: float
    per_point: float
    confirmed: bool = True


_Change = TypeVar("_Change", LevelStep, Slope)


@dataclass(frozen=True)
class Findings:
    steps: tuple[LevelStep, ...] = ()
    slopes: tuple[Slope, ...] = ()
    scatter: float | None = None  # the standard deviation from night to night, beyond the stated uncertainty


def find_changes(
    values: ArrayLike, u: ArrayLike = 0.0, hints: ArrayLike = False, crowd: Crowd | None = None
) -> Findings:
    """`u` is each value's random standard uncertainty. `hints` marks points before which something changed.

    `crowd` is the series that are watched together with this one. Without it, this one is alone.
    A value that is NaN is passed over, and an uncertainty that is NaN is left to the learnt scatter.
    """
    given = np.asarray(values, dtype=float)
    places = np.flatnonzero(np.isfinite(given))
    if len(places) < 2 * MIN_POINTS:
        return Findings()
    centre, scale = _frame(given[places])
    with np.errstate(over="ignore"):
        y = np.clip((given[places] / 2 - centre / 2) / scale * 2, -1e9, 1e9)
        stated = np.abs(np.broadcast_to(np.asarray(u, dtype=float), given.shape)[places])
        stated = np.minimum(np.nan_to_num(stated / scale), 1e6)
    floor = max(scatter.resolution_scatter(y), 1e-12)
    rough = max(scatter.rough_scatter(y, stated), floor)
    kept = ~scatter.lone_outliers(y, stated**2 + rough)
    places, y, stated = places[kept], y[kept], stated[kept]
    if len(places) < 2 * MIN_POINTS:
        return Findings()
    segments, cuts, learnt, freedom = _segment(y, stated, rough, floor)
    crowd = crowd or Crowd()
    sure = _confirmed(segments, cuts, freedom, ANYWHERE * SERIES / max(crowd.series, SERIES))
    hinted = np.diff(np.cumsum(np.broadcast_to(hints, given.shape))[places], prepend=0) > 0
    edges = segments.edges(segments.locate(cuts, hinted))

    def outside(level: float) -> float:
        return centre + scale * level

    steps = []
    for first, cut, stop, confirmed in zip(edges, edges[1:], edges[2:], sure, strict=False):
        after = segments.fit(cut, stop)[0].level
        before = after - segments.jump(first, cut, stop)
        steps.append(LevelStep(int(places[cut]), outside(before), outside(after), confirmed))
    slopes = [
        replace(
            slope, before=outside(slope.before), after=outside(slope.after), per_point=scale * slope.per_point
        )
        for span in pairwise(edges)
        if (slope := _slope(segments, *span, places, freedom))
    ]
    found = Findings(tuple(steps), tuple(slopes), scale * float(np.sqrt(learnt)))
    return (
        _beyond_weather(found, _evened(segments, edges), places, floor, crowd) if steps or slopes else found
    )


def _evened(segments: Segments, edges: list[int]) -> Floats:
    """The values, with each night that is less certain than most drawn toward its stretch's line."""
    lines = _lines(segments, edges)
    evened: Floats = lines + (segments.values - lines) * np.minimum(
        segments.sigma * np.sqrt(segments.weights), 1
    )
    return evened


def _lines(segments: Segments, edges: list[int]) -> Floats:
    return np.concatenate(
        [segments.fit(a, b)[0].at(np.arange(b - a, dtype=float)) for a, b in pairwise(edges)]
    )


def _beyond_weather(
    found: Findings, values: Floats, places: NDArray[np.intp], floor: float, crowd: Crowd
) -> Findings:
    """Confirms the changes that weather cannot explain, and drops those that it explains well."""
    shapes: list[NDArray[np.generic]] = [places >= step.index for step in found.steps]
    shapes += [np.cumsum((places >= slope.index) & (places < slope.stop)) for slope in found.slopes]
    price = float(chdtri(1, WEATHER / max(crowd.wandering, FEWEST_WANDERING)))
    evidence = weigh_changes(values, np.array(shapes, dtype=float), price, floor)
    is_steady = evidence.wander < _WANDERS and not crowd.is_restless

    def judged(changes: tuple[_Change, ...], first: int) -> tuple[_Change, ...]:
        return tuple(
            replace(change, confirmed=change.confirmed and evidence.stands[i])
            for i, change in enumerate(changes, first)
            if evidence.stands[i] or is_steady or evidence.gains[i] > _WORTH_LISTING
        )

    return replace(found, steps=judged(found.steps, 0), slopes=judged(found.slopes, len(found.steps)))


def _frame(values: Floats) -> tuple[float, float]:
    """A centre and a scale that no lone outlier moves, so that picoamperes and gigahertz fare alike."""
    smooth = np.sort([values[:-2], values[1:-1], values[2:]], axis=0)[1]
    centre = float(np.sort(smooth)[len(smooth) // 2])
    return centre, max(float(smooth.max() / 2 - smooth.min() / 2), abs(centre) * 1e-7, 1e-300)


def _price(chance: float, freedom: int) -> float:
    """The gain in chi-squared that noise exceeds with this chance, when the scatter is itself an estimate."""
    return float(stdtrit(freedom, chance / 2)) ** 2


def _segments(y: Floats, variance: Floats, freedom: int, discount: float = 1.0) -> Segments:
    strict = _price(ANYWHERE / len(y), freedom)
    prices = np.full(len(y), strict)
    for nights, chance in FRESH.items():
        if len(y) - nights >= 3:
            prices[-nights] = min(_price(chance, freedom), strict)
    return Segments(y, variance, discount * prices, discount * strict + _STEP_BEFORE_RAMP)


def _segment(y: Floats, u: Floats, rough: float, floor: float) -> tuple[Segments, list[int], float, int]:
    """The cuts depend on the scatter and the scatter on the cuts: start with too many, and let them settle."""
    segments = _segments(y, u**2 + rough, 1000, discount=0.65)
    cuts = segments.prune(segments.propose())
    while True:
        edges = segments.edges(cuts)
        residuals = y - _lines(segments, edges)
        freedom = max(len(y) - sum(3 if segments.fit(*span)[0].slope else 1 for span in pairwise(edges)), 1)
        learnt = max(scatter.fitted_scatter(residuals, u, freedom), floor)
        variance = u**2 + learnt
        segments = _segments(y, variance * scatter.persistence(residuals / np.sqrt(variance)), freedom)
        earlier, cuts = cuts, segments.prune(segments.place(cuts, -segments.prices))
        if len(cuts) == len(earlier):
            return segments, cuts, learnt, freedom


def _confirmed(segments: Segments, cuts: list[int], freedom: int, chance: float) -> list[bool]:
    edges, strict = segments.edges(cuts), _price(chance / len(segments.values), freedom)
    return [segments.gain(*edges[i : i + 3]) > strict for i in range(len(cuts))]


def _slope(segments: Segments, first: int, stop: int, places: NDArray[np.intp], freedom: int) -> Slope | None:
    values, weights = segments.values[first:stop], segments.weights[first:stop].copy()
    ramp, price = fit_ramp(values, weights), _price(DRIFT, freedom)
    line = ramp.at(np.arange(stop - first, dtype=float))
    if ramp.gain < price or abs(line[-1] - line[0]) < segments.sigma:
        return None
    mean = values @ weights / weights.sum()
    weights[np.argmax(weights * (values - mean) * (line - mean))] *= 1e-9
    if fit_ramp(values, weights).gain < 0.6 * price:  # it rested on one point
        return None
    index = int(places[first + ramp.start + 1])
    return Slope(index, int(places[stop - 1]) + 1, ramp.level, float(line[-1]), ramp.slope)
