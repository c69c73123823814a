"""When a figure or a test that did not pass began to go wrong."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from harness.results import units
from harness.results.direction import margin
from harness.results.history import History
from harness.results.run import Outcome
from harness.results.trends import Change, Drift, Trend, direction_at
from reports import names
from reports.archive import Archive, bench_of
from reports.changes import NEAR_RUNS

MARGINAL = 0.4  # after a step that leaves a figure at its limit, at least this share of runs go wrong


@dataclass(frozen=True)
class Onset:
    place: int  # of the first bad run, among the archive's
    runs_ago: int  # how many runs its bench has made since
    last_good: int | None = None  # the place of the run before it; None if the series began badly
    change: Change | None = None  # from before to after; a Drift if it came slowly

    @property
    def ago(self) -> str:
        return f"{names.count(self.runs_ago, 'run')} ago" if self.runs_ago else "this run"


def find_onset(archive: Archive, trend: Trend) -> Onset:
    """The figure is the series' last."""
    history = trend.history
    alike = history.verdict == history.verdict[-1]
    start = int(np.flatnonzero(~alike)[-1]) + 1 if not alike.all() else 0
    steps = [
        step
        for step in trend.changes
        if step.index <= start + NEAR_RUNS and alike[step.index :].mean() >= MARGINAL
    ]
    step = steps[-1] if steps and steps[-1].direction != "better" else None
    index = min(start, step.index) if step else start
    known = np.flatnonzero(np.isfinite(history.value[:index]))
    place = int(history.run[index])
    runs_ago = archive.benches[bench_of(history.series)][::-1].index(place)
    if not len(known):
        return Onset(place, runs_ago)
    earlier = int(known[-1])
    drifts = [drift for drift in trend.drifts if drift.ongoing and drift.confirmed and drift.index < index]
    before, after = (step.before, step.after) if step else history.value[[earlier, index]].tolist()
    change = Change(
        series=history.series,
        unit=history.unit,
        index=index,
        run=archive.runs[place].id,
        before=before,
        after=after,
        direction=direction_at(archive.metrics, history, index, before, after),
        also_changed=(
            *archive.circumstances.changed_before(history, index),
            *_new_limits(history, earlier, index),
        ),
        points_at_rack=bool(step and step.points_at_rack),
    )
    if drifts and not step and not change.also_changed and drifts[-1].direction != "better":
        return Onset(place, runs_ago, int(history.run[earlier]), drifts[-1])
    return Onset(place, runs_ago, int(history.run[earlier]), change)


def outcome_onset(archive: Archive, place: int, outcome: Outcome) -> Onset:
    """The same for a test that ended badly in its bench's last run. A run that left it out is passed over."""
    places = archive.benches[bench_of(archive.runs[place])]
    for earlier in reversed(places[:-1]):
        results = {o.result for o in archive.outcomes[archive.runs[earlier].id] if o.test == outcome.test}
        if outcome.result in results:
            place = earlier
        elif results - {"skipped"}:
            return Onset(place, places[::-1].index(place), earlier)
    return Onset(place, places[::-1].index(place))


def what_changed(archive: Archive, circumstances: Iterable[str]) -> str:
    return " ".join(map(archive.in_words, circumstances)) or "No firmware, instrument or calibration changed."


def is_drift(onset: Onset) -> bool:
    return isinstance(onset.change, Drift)


def _new_limits(history: History, earlier: int, index: int) -> list[str]:
    """A model's limits move a little in every run, so they are named only where they made the difference."""
    old, new = (
        [
            float(limit[at]) if np.isfinite(limit[at]) else None
            for limit in (history.limit_low, history.limit_high)
        ]
        for at in (earlier, index)
    )
    then, now = (margin(float(history.value[index]), *limits) for limits in (old, new))
    if now is None or now >= 0 or (then is not None and then < 0):
        return []
    was, became = (units.span(low, high, history.unit) or "none" for low, high in (old, new))
    return [f"Its limits went from {was} to {became}."]
