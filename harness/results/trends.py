"""What changed in each series, since when, what else changed then, and whether the rack is to blame."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.results.catalogue import Catalogue
from harness.results.circumstances import Circumstances
from harness.results.direction import Direction, direction
from harness.results.history import Floats, Histories, History
from harness.results.run import Run
from harness.results.series import Series
from harness.stats.change_points import LevelStep, Slope, find_changes
from harness.stats.crowd import Crowd, crowd_of


@dataclass(frozen=True, kw_only=True)
class Change:
    """A step from one level to another."""

    series: Series
    unit: str
    index: int  # of the first point after it, in the series' History
    run: str  # that point's run
    before: float
    after: float
    direction: Direction
    also_changed: tuple[str, ...] = ()  # sentences on firmware, instruments and calibration
    points_at_rack: bool = False  # every platform on the bench stepped at once
    confirmed: bool = True  # False while it may yet turn out to be noise, or the room's weather


@dataclass(frozen=True, kw_only=True)
class Drift(Change):
    """A steady slope from `before`, which had come to `after` by the point before `stop`."""

    stop: int
    per_run: float  # on average
    ongoing: bool
    limit: float | None = None  # the one that it is heading for, if it is ongoing
    runs_to_limit: int | None = None  # at this pace; 0 if it is there already


@dataclass(frozen=True)
class Trend:
    history: History  # without its void figures, so it may be empty
    changes: Sequence[Change]  # steps, oldest first
    drifts: Sequence[Drift]


@dataclass(frozen=True)
class Scale:
    """A series on the scale where its scatter is even, with the functions that convert to it and back."""

    values: Floats
    u: Floats
    there: Callable[[float], float] = float
    back: Callable[[float], float] = float


def find_trends(histories: Histories) -> list[Trend]:
    """One for each series, in the same order."""
    return TrendFinder(histories.runs).trends(histories.series)


def by_bench(histories: Sequence[History]) -> dict[tuple[str, bool], list[History]]:
    """By the bench's name, and whether it is simulated."""
    groups = defaultdict(list)
    for history in histories:
        groups[history.series.bench, history.series.simulated].append(history)
    return groups


def scale_of(history: History) -> Scale:
    """Error rates move by factors, so they go on a logarithmic scale, lifted to keep zero on it."""
    known = history.value[np.isfinite(history.value)]
    if history.unit != "1" or np.any((known < 0) | (known > 1)) or np.all(known == np.round(known)):
        return Scale(history.value, history.u_random)
    # A count of no errors says only that the rate is below its bound, and likewise for a count of all.
    at_an_end = (history.value == 0) | (history.value == 1)
    width = history.high - np.where(history.value == 0, 0.0, history.low)
    u = np.where(at_an_end, np.fmax(history.u_random, width / 3), history.u_random)
    lift = 0.0
    if np.any(history.value == 0):
        stated = u[(history.value == 0) & (u > 0)]
        lift = float(stated.min() if len(stated) else known[known > 0].min())
    return Scale(
        np.log(history.value + lift),
        u / (history.value + lift),
        lambda rate: math.log(rate + lift) if rate + lift > 0 else -math.inf,
        lambda level: rate if (rate := math.exp(min(level, math.log1p(lift))) - lift) > lift * 1e-9 else 0.0,
    )


class TrendFinder:
    def __init__(self, runs: Sequence[Run]) -> None:
        self._circumstances, self._metrics = Circumstances(runs), Catalogue(runs)

    def trends(self, histories: Sequence[History]) -> list[Trend]:
        """The series of one bench are judged as a crowd."""
        valid = [history.without_void() for history in histories]
        crowds = {bench: crowd_of(scale_of(h).values for h in own) for bench, own in by_bench(valid).items()}
        return _blame_the_rack([self.trend(h, crowds[h.series.bench, h.series.simulated]) for h in valid])

    def trend(self, history: History, crowd: Crowd) -> Trend:
        if not len(history.run):
            return Trend(history, [], [])
        scale = scale_of(history)
        found = find_changes(scale.values, scale.u, self._circumstances.hints(history), crowd)
        steps = [Change(**self._fields(history, scale, step)) for step in found.steps]
        newest_step = steps[-1].index if steps else 0
        drifts = [self._drift(history, scale, s, ongoing=s.index >= newest_step) for s in found.slopes]
        return Trend(history, steps, drifts)

    def _fields(self, history: History, scale: Scale, found: LevelStep | Slope) -> dict[str, Any]:
        at, before, after = found.index, scale.back(found.before), scale.back(found.after)
        return {
            "series": history.series,
            "unit": history.unit,
            "index": at,
            "run": self._circumstances.runs[history.run[at]].id,
            "before": before,
            "after": after,
            "direction": direction_at(self._metrics, history, at, before, after),
            "also_changed": self._circumstances.changed_before(history, at),
            "confirmed": found.confirmed,
        }

    def _drift(self, history: History, scale: Scale, slope: Slope, *, ongoing: bool) -> Drift:
        fields = self._fields(history, scale, slope)
        per_run = (fields["after"] - fields["before"]) / (slope.stop - slope.index)
        drift = Drift(**fields, stop=slope.stop, per_run=per_run, ongoing=ongoing)
        limit = float((history.limit_high if slope.per_point > 0 else history.limit_low)[slope.stop - 1])
        runs = (scale.there(limit) - slope.after) / slope.per_point if math.isfinite(limit) else math.nan
        if not ongoing or not math.isfinite(runs):
            return drift
        return replace(drift, limit=limit, runs_to_limit=max(math.ceil(runs), 0))


def direction_at(metrics: Catalogue, history: History, at: int, before: float, after: float) -> Direction:
    """Better or worse, by the limits and the expected value that held at that point."""
    limits = history.limit_low[at], history.limit_high[at]
    return direction(
        metrics[history.series.metric], before, after, expected=history.expected[at], limits=limits
    )


def _blame_the_rack(trends: list[Trend]) -> list[Trend]:
    groups: dict[tuple[str, bool, str], list[Trend]] = defaultdict(list)
    for trend in trends:
        series = trend.history.series
        groups[series.bench, series.simulated, series.metric].append(trend)
    blamed: dict[Series, Trend] = {}
    for group in groups.values():
        if len({trend.history.series.platform for trend in group}) > 1:
            blamed |= {trend.history.series: trend for trend in _blame_within(group)}
    return [blamed.get(trend.history.series, trend) for trend in trends]


def _blame_within(group: list[Trend]) -> list[Trend]:
    """Among one metric's series on one bench. Noise can misplace a step by a run, so that much is allowed."""
    measured: dict[str, set[int]] = defaultdict(set)
    stepped: dict[tuple[str, int], list[Change]] = defaultdict(list)
    for trend in group:
        measured[trend.history.series.platform].update(trend.history.run.tolist())
    nights = {platform: np.array(sorted(runs)) for platform, runs in measured.items()}

    def night(platform: str, run: int) -> int:
        """The platform's first run from this one on, since platforms may take turns."""
        return int(np.searchsorted(nights[platform], run))

    for trend in group:
        for change in trend.changes:
            platform = change.series.platform
            stepped[platform, night(platform, trend.history.run[change.index])].append(change)

    def shared(change: Change, run: int) -> bool:
        others = [p for p in nights if p != change.series.platform and 0 < night(p, run) < len(nights[p])]
        return bool(others) and all(
            any(
                other.confirmed or other.series.conditions == change.series.conditions
                for offset in (-1, 0, 1)
                for other in stepped.get((platform, night(platform, run) + offset), ())
            )
            for platform in others
        )

    return [
        replace(t, changes=[replace(c, points_at_rack=shared(c, t.history.run[c.index])) for c in t.changes])
        for t in group
    ]
