"""All that a run has found so far. Each change goes out to the run's subscribers as an event."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.bench.bench import Bench
from harness.config.dut_plan import DutPlan
from harness.errors import RackError
from harness.results.catalogue import installed_metrics
from harness.results.measurement import Measurement
from harness.results.metric import RECOVERIES, Metric
from harness.results.run import Run
from harness.results.series import Series
from harness.results.store import Store, StoreError
from harness.runs import events

RACK = "rack"
FINDINGS = {"dut-hang": "hung", "dut-reboot": "rebooted"}  # a retry that succeeds does not excuse these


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
        self.run, self.bench, self.subscribers = run, bench, subscribers
        self.store, self.results = store, results
        self.taken = self._stored()  # by series
        self.test: tuple[str, str, DutPlan | None] | None = None  # the running one's id, campaign and DUT
        self.broken: str | None = None  # why nothing more can be written down

    def emit(self, event: events.RunEvent) -> None:
        with self.writing():
            for subscriber in self.subscribers:
                subscriber(event)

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
            **fields,
        )

    def add(self, measurement: Measurement, metric: Metric | None, test: str | None = None) -> None:
        """`metric` is its declaration, if it has one, which is stored with the run."""
        if metric and metric not in self.run.metrics:
            self.update(metrics=[*(m for m in self.run.metrics if m.name != metric.name), metric])
        self.emit(events.Measured(measurement, metric or Metric(measurement.metric, measurement.unit), test))
        self.taken[Series.of(measurement).id] = measurement

    def discard(self, test: str) -> None:
        with self.writing():
            if self.store:
                self.store.discard(self.run.id, test)
            self.taken = self._stored()

    def findings(self, test: str) -> list[str]:
        """What a board did in this test that no retry excuses, before an interruption too."""
        return [
            f"The board {FINDINGS[cause]}. {event}"
            for m in self.taken.values()
            if m.metric == RECOVERIES.name and (cause := str(m.conditions["cause"])) in FINDINGS
            for event, during in zip(m.details["events"], m.details["tests"], strict=True)
            if during == test
        ]

    def count_recovery(self, cause: str, text: str) -> None:
        """Never raises: it is called from inside drivers, perhaps while the bench is being made safe."""
        test, campaign, dut = self.test or (None, "bench", self._dut_named_in(text))
        fields = {"metric": RECOVERIES.name, "conditions": {"cause": cause}, "unit": RECOVERIES.unit}
        first = self.measurement(dut, campaign, value=1, **fields)
        series = Series.of(first).id
        before = self.taken.get(series)
        texts = [*(before.details["events"] if before else ()), text]
        tests = [*(before.details["tests"] if before else ()), test]
        count = replace(first, value=len(texts), details={"events": texts, "tests": tests})
        if cause in FINDINGS:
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
