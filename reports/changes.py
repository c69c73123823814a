"""Change points in words. One cause moves many series, so those that moved together are told as one event."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.direction import Direction
from harness.results.history import Histories
from harness.results.listing import levels_text
from harness.results.news import find_news
from harness.results.run import Run
from harness.results.series import Series
from harness.results.trends import Change, Drift, Trend, direction_at
from reports import names
from reports.archive import Archive, Bench, anchor, bench_of

MAX_LINES = 3
MAX_EVENTS = 100
NEAR_RUNS = 2  # how far noise may misplace a step
FRESH_RUNS = 7  # a drift that goes on is listed among the changes of this many last runs


@dataclass(frozen=True)
class Wording:
    run: int  # the place of the first run after the change
    kind: str  # step or drift
    brief: str
    step: str
    levels: str
    also: str
    direction: Direction


@dataclass(frozen=True)
class Line:
    series_id: str
    subject: str
    step: str
    levels: str
    direction: Direction


@dataclass(frozen=True)
class Event:
    run: Run
    ago: str
    state: str  # rack, drift, step, fail or pass
    label: str
    lines: list[Line]
    more: str
    also: str
    accepted: str  # why, if a later run has been pinned as the baseline
    series: list[str]
    confirmed: bool  # any of its changes is


@dataclass(frozen=True, kw_only=True)
class Turn(Change):
    """A figure has begun or ceased to fail, too lately to count as a step. The morning's reader must see it."""

    failing: bool


def describe(archive: Archive, trend: Trend) -> list[Wording]:
    changes = sorted([*trend.changes, *trend.drifts], key=lambda change: change.index)
    return [_wording(archive, change) for change in changes]


def events(archive: Archive, trends: Sequence[Trend], places: list[int]) -> list[Event]:
    """The newest first. `places` are the bench's runs."""
    changes = [change for trend in trends for change in (*trend.changes, *trend.drifts)]
    changes += [turn for trend in trends if (turn := _turn(archive, trend, places[-1]))]
    changes.sort(
        key=lambda change: (
            not change.points_at_rack,
            not change.confirmed,
            _weight(change.series, archive.metrics),
        )
    )
    groups: dict[tuple[int, str, str], list[Change]] = {}
    for change in changes:
        night = bisect_left(places, archive.places[change.run])
        kind = _kind(change)
        owners = ["", change.series.platform] if not change.points_at_rack else [""]
        nights = sorted(range(night - NEAR_RUNS, night + NEAR_RUNS + 1), key=lambda n: abs(n - night))
        near = (
            key
            for other in nights
            for owner in owners
            if (key := (other, owner, kind)) in groups
            and _belongs(change, groups[key], other == night, archive.metrics)
        )
        groups.setdefault(next(near, (night, owners[-1], kind)), []).append(change)

    def recency(key: tuple[int, str, str]) -> int:
        first = groups[key][0]
        return max(key[0], len(places) - FRESH_RUNS) if isinstance(first, Drift) and first.ongoing else key[0]

    newest = sorted(groups, key=recency, reverse=True)[:MAX_EVENTS]
    return [_event(archive, groups[key], len(places) - 1 - key[0]) for key in newest]


def new_anchors(archive: Archive, bench: Bench) -> set[str]:
    """The series in which the bench's last run was the first to confirm a change."""
    trends = [trend for trend in archive.trends if bench_of(trend.history.series) == bench]
    return {anchor(change.series) for change in find_news(Histories(archive.runs, archive.histories), trends)}


def _turn(archive: Archive, trend: Trend, newest: int) -> Turn | None:
    history = trend.history
    failed = history.verdict[-NEAR_RUNS - 1 :] == "fail"
    flips = np.flatnonzero(failed[1:] != failed[:-1])
    if not len(flips) or history.run[-1] != newest:
        return None
    index = len(history.run) - len(failed) + int(flips[-1]) + 1
    before, after = history.value[index - 1 : index + 1].tolist()
    told = any(change.index >= index - NEAR_RUNS for change in trend.changes)
    if told or not np.isfinite([before, after]).all():
        return None
    return Turn(
        series=history.series,
        unit=history.unit,
        index=index,
        run=archive.runs[history.run[index]].id,
        before=before,
        after=after,
        direction=direction_at(archive.metrics, history, index, before, after),
        also_changed=archive.circumstances.changed_before(history, index),
        confirmed=False,
        failing=bool(failed[-1]),
    )


def _kind(change: Change) -> str:
    """Only changes of a kind are told together."""
    if isinstance(change, Turn) and not change.failing:
        return "repair"
    return "drift" if isinstance(change, Drift) else "step"


def _belongs(change: Change, group: list[Change], same_night: bool, metrics: Catalogue) -> bool:
    """Figures of one campaign move together; another campaign's change is an event of its own."""
    related = any(other.series.campaign == change.series.campaign for other in group)
    if group[0].points_at_rack and not change.points_at_rack:
        return related and metrics[change.series.metric].display.swept
    return related or (same_night and not isinstance(change, Drift))


def _weight(series: Series, metrics: Catalogue) -> tuple[object, ...]:
    order = names.conditions_order(series.conditions)
    return (
        metrics[series.metric].display.swept,
        metrics.order(series.metric),
        order,
        names.platform_order(series.platform),
    )


def _event(archive: Archive, group: list[Change], runs_ago: int) -> Event:
    first = group[0]
    leading: dict[tuple[str, ...], Change] = {}
    for change in group:  # one line for each platform and campaign: the rest follow from it
        leading.setdefault((change.series.platform, change.series.dut, change.series.campaign), change)
    lines = []
    for change in list(leading.values())[:MAX_LINES]:
        series, wording = change.series, _wording(archive, change)
        subject = names.series_name(archive.metrics[series.metric], series)
        lines.append(Line(anchor(series), subject, wording.step, wording.levels, wording.direction))
    if first.points_at_rack:
        state, label = "rack", "Points at the rack"
    elif isinstance(first, Turn):
        state, label = ("fail", "Newly failing") if first.failing else ("pass", "No longer failing")
    elif isinstance(first, Drift):
        state, label = ("drift", "Drifting") if first.ongoing else ("step", "Drifted")
        label += "" if first.confirmed else ", to be confirmed"
    else:
        state, label = "step", "Step" if first.confirmed else "Step, to be confirmed"
    rest = len(group) - len(lines)
    return Event(
        run=archive.runs[archive.places[first.run]],
        ago=f"{names.count(runs_ago, 'run')} ago" if runs_ago else "the last run",
        state=state,
        label=label,
        lines=lines,
        more=f"{rest} more series moved too." if rest else "",
        also=_also(archive, first, [text for change in group for text in change.also_changed]),
        accepted=_accepted(archive, first),
        series=[anchor(change.series) for change in group],
        confirmed=any(change.confirmed for change in group),
    )


def _accepted(archive: Archive, change: Change) -> str:
    series = change.series
    for pin in archive.pins:
        place = archive.places[pin.run]
        covers = pin.platform in (None, series.platform) and pin.metric in (None, series.metric)
        pinned = covers and place >= archive.places[change.run] and archive.measurements(place).get(series.id)
        if pinned and not pinned.void:
            return f"Accepted on {names.day(pin.accepted)}: {pin.reason}"
    return ""


def _wording(archive: Archive, change: Change) -> Wording:
    step = units.difference(change.before, change.after, change.unit)
    brief = step.partition("(")[2].rstrip(")") or step
    kind, brief = ("drift", f"drift {brief}") if isinstance(change, Drift) else ("step", brief)
    levels = levels_text(change)
    also, way = _also(archive, change, change.also_changed), change.direction
    return Wording(archive.places[change.run], kind, brief, step, levels, also, way)


def _also(archive: Archive, change: Change, sentences: Sequence[str]) -> str:
    said = [f"{archive.in_words(text).rstrip('.')}." for text in dict.fromkeys(sentences)]
    text = (
        f"At the same time: {' '.join(said)}"
        if said
        else "No firmware, instrument or calibration changed then."
    )
    return f"Every platform stepped at once. {text}" if change.points_at_rack else text
