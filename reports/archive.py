"""The store as the report reads it: each part once."""

import shlex
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from harness.results.catalogue import Catalogue
from harness.results.circumstances import Circumstances
from harness.results.history import Histories
from harness.results.measurement import Measurement, is_racks_check
from harness.results.metric import RECOVERIES
from harness.results.run import Outcome, Run
from harness.results.run_filter import RunFilter
from harness.results.series import Series
from harness.results.store import Store
from harness.results.trends import find_trends
from reports.nominal import Nominal
from reports.verdict import RunTally, judge_run

Bench = tuple[str, bool]  # its name, and whether it is simulated


class Archive:
    """Use it inside `store.snapshot()`."""

    def __init__(
        self, store: Store, scope: RunFilter, newest: Run | None = None, *, options: Sequence[str] = ()
    ) -> None:
        """`newest` is the run that the report is about, if another bench's began in the same instant.

        `options` are what a `radiorack` command needs to find this store.
        """
        self.options = options
        self.store = store
        histories = store.histories(scope)
        self.runs = histories.runs
        self.metrics = Catalogue(self.runs)
        self.nominal = Nominal(self.runs)
        self.places = {run.id: place for place, run in enumerate(self.runs)}
        self.histories = histories.series  # a trend's own history lacks the void figures
        self.trends = find_trends(histories)
        self.trend_of = {trend.history.series.id: trend for trend in self.trends}
        self.circumstances = Circumstances(self.runs)
        self.outcomes: dict[str, list[Outcome]] = defaultdict(list)
        for outcome in store.outcomes(scope=scope):
            self.outcomes[outcome.run].append(outcome)
        self.tallies = _tallies(histories)
        self.verdicts = [
            judge_run(run, self.outcomes[run.id], tally)
            for run, tally in zip(self.runs, self.tallies, strict=True)
        ]
        # The most recently used bench comes first. Its runs come oldest first.
        self.benches: dict[Bench, list[int]] = {bench_of(newest): []} if newest else {}
        for place, run in reversed(list(enumerate(self.runs))):
            self.benches.setdefault(bench_of(run), []).insert(0, place)
        self._last_runs = {
            (bench_of(h.series), h.series.platform, h.series.dut, h.series.campaign): int(h.run[-1])
            for h in sorted(self.histories, key=lambda history: history.run[-1])
        }
        self.pins = [pin for pin in store.pins() if pin.run in self.places]
        self.loaded: dict[int, dict[int, Measurement]] = {}

    def measurements(self, place: int) -> dict[int, Measurement]:
        """One run's measurements in full, by series id. They are slow to read, so few runs are."""
        if place not in self.loaded:
            self.loaded[place] = self.store.by_series(self.runs[place].id)
        return self.loaded[place]

    def command(self, *words: str) -> str:
        return shlex.join(["radiorack", *words, *self.options])

    def is_current(self, m: Measurement) -> bool:
        """False if its campaign has since run on that DUT without it, as at a level that was not visited again."""
        return self.places[m.run] == self._last_runs[bench_of(m), m.platform, m.dut, m.campaign]


def bench_of(thing: Run | Series | Measurement) -> Bench:
    return thing.bench, thing.simulated


def anchor(thing: Series | Measurement) -> str:
    """A series' name in links. It is the same in every report, so a link outlives tonight's."""
    series = thing if isinstance(thing, Series) else Series.of(thing)
    return f"{series.id % 2**64:016x}"


def _tallies(histories: Histories) -> list[RunTally]:
    measured, passed, inconclusive, void = np.zeros((4, len(histories.runs)), dtype=int)
    failed: list[list[tuple[str, str]]] = [[] for _ in histories.runs]
    beyond: list[list[str]] = [[] for _ in histories.runs]
    for history in histories.series:
        if history.series.metric != RECOVERIES.name:  # which is no sign that a radio was measured
            measured[history.run] += ~(
                np.isnan(history.value) & np.isnan(history.low) & np.isnan(history.high)
            )
            passed[history.run] += history.verdict == "pass"
        inconclusive[history.run] += history.verdict == "inconclusive"
        void[list(history.void)] += 1
        for place in history.run[history.verdict == "fail"]:
            failed[place].append((history.series.platform, history.series.campaign))
        is_outside = (history.value < history.limit_low) | (history.value > history.limit_high)
        is_outside &= not is_racks_check(history.series.platform, history.series.campaign)
        for place in history.run[is_outside & (history.verdict == "inconclusive")]:
            beyond[place].append(history.series.platform)
    return list(
        map(
            RunTally, measured.tolist(), passed.tolist(), inconclusive.tolist(), failed, void.tolist(), beyond
        )
    )
