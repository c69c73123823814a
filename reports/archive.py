"""The store as the report reads it: each part once."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from harness.config.axis_names import IMAGE
from harness.results.catalogue import Catalogue
from harness.results.circumstances import Circumstances
from harness.results.history import Histories, History
from harness.results.measurement import Measurement, is_racks_check
from harness.results.metric import RECOVERIES
from harness.results.run import Outcome, Run
from harness.results.run_filter import RunFilter
from harness.results.series import Series
from harness.results.store import Store
from harness.results.trends import find_trends
from reports import names
from reports.nominal import Nominal
from reports.verdict import RunTally, judge_run

ENDS = {"tx": "transmitter", "rx": "receiver"}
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
        self._dut_names = {
            h.series.dut: names.platform_name(h.series.platform, h.series.dut) for h in self.histories
        }
        self.pins = [pin for pin in store.pins() if pin.run in self.places]
        self.loaded: dict[int, dict[int, Measurement]] = {}

    def measurements(self, place: int) -> dict[int, Measurement]:
        """One run's measurements in full, by series id. They are slow to read, so few runs are."""
        if place not in self.loaded:
            self.loaded[place] = self.store.by_series(self.runs[place].id)
        return self.loaded[place]

    @cached_property
    def firmware(self) -> list[list[tuple[str, list[str]]]]:
        """For each run: each DUT's name, with the versions that its figures were measured on."""
        found: list[dict[str, dict[str, None]]] = [defaultdict(dict) for _ in self.runs]

        def order(history: History) -> tuple[object, ...]:  # images come in the order flashed
            series = history.series
            return names.platform_order(series.platform), self.nominal.turn_of(
                series.conditions.get(IMAGE, "")
            )

        for history in sorted(self.histories, key=order):
            dut = names.platform_name(history.series.platform, history.series.dut)
            for place, version in zip(history.run.tolist(), history.firmware, strict=True):
                if version:
                    found[place][dut][version] = None
        for run, duts in zip(self.runs, found, strict=True):
            boards = [] if duts else [d for d in run.devices if d.name.startswith("duts.")]
            for board in boards:  # a run that measured nothing still knows what its boards said
                if board.firmware:
                    duts[names.platform_name(board.name.split(".")[1])][board.firmware] = None
        return [[(dut, list(versions)) for dut, versions in duts.items()] for duts in found]

    def device_name(self, place: str) -> str:
        """A place in the bench file, in words: duts.lola.rx is "LOLA receiver"."""
        kind, _, rest = place.partition(".")
        if kind != "duts":
            return f"Instrument {rest}" if kind == "instruments" else place
        dut, _, end = rest.partition(".")
        return f"{self._dut_names.get(dut) or names.platform_name(dut)} {ENDS.get(end, end)}".rstrip()

    def in_words(self, circumstance: str) -> str:
        """A sentence of `Change.also_changed`, with its device named as everywhere else on the page."""
        subject, went, rest = circumstance.partition(" went from ")
        place = subject.removeprefix("Firmware of ")
        name = self._dut_names.get(place) or self.device_name(place)
        if place != subject:
            name = "Firmware of " + re.sub("^Instrument ", "instrument ", name)
        return name + went + rest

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
