"""All that a run has found so far. Each change goes out to the run's subscribers as an event."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from harness.bench.bench import Bench
from harness.config.dut_plan import DutPlan
from harness.errors import RackError
from harness.formats.wire_marks import RUN_MARK, TEST_BEGINS, TEST_ENDS
from harness.results.catalogue import installed_metrics
from harness.results.measurement import RACK, Measurement
from harness.results.metric import RECOVERIES, Metric
from harness.results.run import Outcome, Run
from harness.results.series import Series
from harness.results.store import Store, StoreError
from harness.runs import events
from harness.runs.repeats import Repeats, advice
from harness.stats.verdict import PROVEN

MISHAPS = {"dut-hang": "hung", "dut-reboot": "rebooted"}  # a retry that succeeds does not excuse these


class Ledger:
    def __init__(
        self,
        run: Run,
        bench: Bench,
        subscribers: Sequence[events.Subscriber],
        store: Store | None,
        results: Path | None,
    ) -> None:
        """`store` and `results` are None for a run that keeps nothing."""
        self.run, self.bench, self._subscribers = run, bench, subscribers
        self.store, self.results = store, results
        self.taken = self._stored()  # by series
        self.recorded_by = store.recorded_by(run.id) if store else {}  # the test of each
        self.outcomes = {outcome.test: outcome for outcome in store.outcomes(run.id)} if store else {}
        self.replaceable: set[int] = set()  # the running test's series from before --resume
        self.test: tuple[str, str, DutPlan | None] | None = None  # the running one's id, campaign and DUT
        self.broken: str | None = None  # why nothing more can be written down
        self._repeats = Repeats()
        self._begun: set[str] = set()  # a test that a plugin runs twice replaces nothing
        self._clock = max((m.taken for m in self.taken.values() if m.taken), default=run.started)

    def now(self) -> datetime:
        """Later at each call, even if the computer's clock is set back: void figures are found by their times."""
        self._clock = max(datetime.now(UTC), self._clock + timedelta(microseconds=1))
        return self._clock

    def kept(self, key: str) -> dict[str, Any] | None:
        """What `keep` was last given under this key, before --resume too."""
        return next(iter(self.store.batches(self.run.id, key)), None) if self.store else None

    def keep(self, key: str, facts: Mapping[str, Any]) -> None:
        with self.writing():
            if self.store:
                self.store.append_batch(self.run.id, key, 0, facts)

    def emit(self, event: events.RunEvent) -> None:
        with self.writing():
            for subscriber in self._subscribers:
                subscriber(event)

    def show_progress(self, text: str, *, lasting: bool = False) -> None:
        self.emit(events.Progress(text, lasting))

    def update(self, **changes: Any) -> None:
        self.run = replace(self.run, **changes)
        self.emit(events.RunChanged(self.run))

    def warn(self, text: str) -> None:
        if text not in self.run.notes:
            self.update(notes=[*self.run.notes, text])

    def declared(self, name: str) -> Metric | None:
        """What this run, or else an installed package, has declared under that name."""
        return next((m for m in self.run.metrics if m.name == name), installed_metrics().get(name))

    def measurement(self, dut: DutPlan | None, campaign: str, **fields: Any) -> Measurement:
        run = self.run
        return Measurement(
            run=run.id,
            started=run.started,
            bench=run.bench,
            simulated=run.simulated,
            platform=dut.platform if dut else RACK,
            dut=dut.name if dut else RACK,
            campaign=campaign,
            firmware=self.bench.duts[dut.name].firmware if dut else None,
            calibration=run.calibration,
            taken=self.now(),
            **fields,
        )

    def begin_test(self, test: str, campaign: str, dut: DutPlan | None, *, afresh: bool) -> None:
        """A test that --resume repeats may replace its own figures. With `afresh`, they are all removed first."""
        if afresh and self.store:
            with self.writing():
                self.store.discard(self.run.id, test)
                self.taken, self.recorded_by = self._stored(), self.store.recorded_by(self.run.id)
        self.test, self._repeats = (test, campaign, dut), Repeats()
        self.replaceable = set() if test in self._begun else set(self.series_of(test))
        self._begun.add(test)
        self.bench.plan.log.write(RUN_MARK, "#", f"{TEST_BEGINS} {test}")

    def has_begun(self, test: str) -> bool:
        """In this process."""
        return test in self._begun

    def end_test(self, outcome: Outcome) -> None:
        self.test, self.replaceable = None, set()
        self.outcomes[outcome.test] = outcome
        self.bench.plan.log.write(RUN_MARK, "#", f"{TEST_ENDS} {outcome.result}")
        self.emit(events.TestEnded(outcome))

    def series_of(self, test: str) -> list[int]:
        return [series for series, recorder in self.recorded_by.items() if recorder == test]

    def add(
        self,
        measurement: Measurement,
        metric: Metric | None,
        test: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Measurement:
        """Returns it as stored. `metric` is its declaration, if it has one, which is stored with the run."""
        if metric and metric not in self.run.metrics:
            self.update(metrics=[*(m for m in self.run.metrics if m.name != metric.name), metric])
        placed = self._repeats.place(measurement, lambda id: id in self.taken and id not in self.replaceable)
        series, first = Series.of(placed).id, Series.of(measurement).id
        if (before := self.taken.get(series)) and _reads_the_same(before, placed):  # --resume has replayed it
            placed = replace(placed, taken=before.taken)
        self.emit(events.Measured(placed, metric or Metric(placed.metric, placed.unit), test))
        self.taken[series], self.recorded_by[series] = placed, test
        self.replaceable.discard(series)
        if series != first and not self.taken[first].void:
            self.warn(advice(measurement, test, self.recorded_by.get(first), parameters or {}))
        return placed

    def void(self, series: Sequence[int], reason: str, tests: Iterable[str] = ()) -> None:
        """Voids these figures. Their tests, and these `tests`, become errors if they have ended."""
        for id in series:
            m = self.taken[id].voided(reason)
            metric = self.declared(m.metric) or Metric(m.metric, m.unit)
            self.emit(events.Voided(m, metric, self.recorded_by.get(id)))
            self.taken[id] = m
        running = self.test and self.test[0]
        for test in dict.fromkeys([*map(self.recorded_by.get, series), *tests]):
            if test != running and (outcome := self.outcomes.get(test or "")) and outcome.result != "error":
                changed = replace(outcome, result="error", message=f"What it measured is void. {reason}")
                self.outcomes[changed.test] = changed
                self.emit(events.OutcomeChanged(changed))

    def mishaps(self, test: str) -> list[str]:
        """What a board did in this test that no retry excuses, before an interruption too."""
        return [
            f"The board {MISHAPS[cause]}. {event}"
            for m in self.taken.values()
            if m.metric == RECOVERIES.name and (cause := str(m.conditions["cause"])) in MISHAPS
            for event, during in zip(m.details["events"], m.details["tests"], strict=True)
            if during == test
        ]

    def count_recovery(self, cause: str, text: str) -> None:
        """Never raises: it is called from inside drivers, perhaps while the bench is being made safe."""
        test, campaign, dut = self.test or (None, "bench", self._dut_named_in(text))
        fields = {"metric": RECOVERIES.name, "conditions": {"cause": cause}, "unit": RECOVERIES.unit}
        first = self.measurement(dut, campaign, value=1, rule=PROVEN, **fields)
        series = Series.of(first).id
        before = self.taken.get(series)
        texts = [*(before.details["events"] if before else ()), text]
        tests = [*(before.details["tests"] if before else ()), test]
        count = replace(first, value=len(texts), details={"events": texts, "tests": tests})
        if cause in MISHAPS:
            count = replace(count, low=len(texts), high=len(texts), limit_high=0, verdict="fail")
        with suppress(RackError):  # `broken` is set, and ends the run
            self.emit(events.Recovered(count))
            self.taken[series] = count

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (StoreError, OSError) as error:
            self.broken = self.broken or str(error)
            raise RackError(str(error)) from None

    def _stored(self) -> dict[int, Measurement]:
        return {Series.of(m).id: m for m in self.store.measurements(self.run.id)} if self.store else {}

    def _dut_named_in(self, text: str) -> DutPlan | None:
        """A recovery's text begins with the place of its device."""
        duts = self.bench.plan.duts.items()
        return next((dut for name, dut in duts if text.startswith((f"duts.{name}:", f"duts.{name}."))), None)


def _reads_the_same(one: Measurement, other: Measurement) -> bool:
    return (one.value, one.low, one.high) == (other.value, other.low, other.high)
