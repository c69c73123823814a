"""Which confirmed changes are news, so that each is announced once.

A change's date, size and kind are estimates, and move as nights are added. So nothing is remembered about
it. The earlier nights are judged again, each with the history that it had, and a change is news if none of
them had confirmed the same move.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from harness.results.history import Histories, History
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from harness.results.trends import Change, Drift, Trend, TrendFinder, by_bench, find_trends, scale_of
from harness.stats.crowd import Crowd, crowd_of

LOOK_BACK = 60  # runs that are judged again, at most
MISPLACED = 5  # runs by which a change's date may have moved later


def new_changes(store: Store, *, bench: str | None = None, since: str | None = "") -> list[Change]:
    """The confirmed changes that were not yet confirmed at the run `since`, oldest first.

    If `since` is None, it gives all of them. If the store has no such run, it gives those that the last run
    was the first to confirm.
    """
    return changes_and_news(store, bench=bench, since=since)[1]


def changes_and_news(
    store: Store, *, bench: str | None = None, since: str | None = ""
) -> tuple[list[Change], list[Change]]:
    """Every step and drift, oldest first, and those of them that `new_changes` gives."""
    histories = store.histories(RunFilter(store.find_bench(bench)))
    trends, places = find_trends(histories), {run.id: place for place, run in enumerate(histories.runs)}
    changes = [change for trend in trends for change in (*trend.changes, *trend.drifts)]
    changes.sort(key=lambda change: places[change.run])
    if since is None:
        return changes, [change for change in changes if change.confirmed]
    news = set(map(id, find_news(histories, trends, since)))
    return changes, [change for change in changes if id(change) in news]


def find_news(histories: Histories, trends: Sequence[Trend], since: str = "") -> Iterator[Change]:
    """`trends` are all those of a bench, or of several."""
    finder, by_series = TrendFinder(histories.runs), {trend.history.series: trend for trend in trends}
    known = next((place for place, run in enumerate(histories.runs) if run.id == since), None)
    for bench, own in by_bench([trend.history for trend in trends]).items():
        places = [place for place, run in enumerate(histories.runs) if (run.bench, run.simulated) == bench]
        earlier = places[:-1] if known is None else [place for place in places if place <= known]
        past = _Past(finder, own, earlier[-LOOK_BACK:])
        for history in own:
            confirmed = _confirmed(by_series[history.series])
            yield from (change for change in confirmed if not past.has_told(history, change, confirmed))


class _Past:
    """One bench as it stood after each of its earlier runs."""

    def __init__(self, finder: TrendFinder, histories: Sequence[History], places: Sequence[int]) -> None:
        self._finder, self._places = finder, places
        self._columns = [(history.run, scale_of(history).values) for history in histories]
        self._crowd_at, self._told_at = cache(self._crowd), cache(self._told)

    def has_told(self, history: History, change: Change, confirmed: Sequence[Change]) -> bool:
        """A regression that comes back after its repair is news again."""
        turns = [other.index for other in confirmed if _rises(other) != _rises(change)]
        turned = max((index for index in turns if index < change.index), default=-1)
        first = history.run[max(change.index - MISPLACED, 0)]
        return any(
            _covered(change, [told for told in self._told_at(history, place) if told.index > turned])
            for place in reversed(self._places)
            if place >= first
        )

    def _crowd(self, place: int) -> Crowd:
        return crowd_of(values[: runs.searchsorted(place, "right")] for runs, values in self._columns)

    def _told(self, history: History, place: int) -> list[Change]:
        stop = history.run.searchsorted(place, "right")
        arrays: dict[str, Any] = {
            name: a[:stop] for name, a in vars(history).items() if isinstance(a, np.ndarray)
        }
        return _confirmed(self._finder.trend(replace(history, **arrays), self._crowd_at(place)))


def _confirmed(trend: Trend) -> list[Change]:
    return [change for change in (*trend.changes, *trend.drifts) if change.confirmed]


def _rises(change: Change) -> bool:
    return change.after > change.before


def _covered(change: Change, told: Sequence[Change]) -> bool:
    """Whether those told span at least half of its way from the old level to the new one.

    A drift's first nights look like a step, so for a drift it is enough that one of them lies within it.
    """
    told = [other for other in told if _rises(other) == _rises(change)]
    if isinstance(change, Drift) and any(
        change.index - MISPLACED <= other.index < change.stop for other in told
    ):
        return True
    low, high = sorted((change.before, change.after))
    spans = (sorted((other.before, other.after)) for other in told)
    return sum(max(0.0, min(high, top) - max(low, bottom)) for bottom, top in spans) >= (high - low) / 2
