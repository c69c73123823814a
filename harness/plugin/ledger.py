"""All that a run writes down: its measurements, recoveries and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.bench.bench import Bench
from harness.config.dut_plan import DutPlan
from harness.errors import RackError
from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.series import Series
from harness.results.store import Store, StoreError

if TYPE_CHECKING:
    from harness.plugin.recorder import Recorder

RACK = "rack"
FINDINGS = {"dut-hang": "hung", "dut-reboot": "rebooted"}  # a retry that succeeds does not excuse these


class Ledger:
    def __init__(self, store: Store, run: Run, results: Path, bench: Bench) -> None:
        self.store, self.run, self.results, self.bench = store, run, results, bench
        self.folder = results / "runs" / run.id
        self.taken = {Series.of(m).id: m for m in store.measurements(run.id)}
        self.recorder: Recorder | None = None
        self.allure: Any = None
        self.broken: str | None = None  # why nothing more can be written down

    def save(self, **changes: Any) -> None:
        self.run = replace(self.run, **changes)
        with self.writing():
            self.store.save_run(self.run)

    def warn(self, text: str) -> None:
        if text not in self.run.notes:
            self.save(notes=[*self.run.notes, text])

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

    def add(self, measurement: Measurement, test: str | None = None) -> None:
        with self.writing():
            self.store.add(measurement, test=test)
        self.taken[Series.of(measurement).id] = measurement

    def discard(self, test: str) -> None:
        with self.writing():
            self.store.discard(self.run.id, test)
            self.taken = {Series.of(m).id: m for m in self.store.measurements(self.run.id)}

    def findings(self, test: str) -> list[str]:
        """What a board did in this test that no retry excuses, before an interruption too."""
        return [
            f"The board {FINDINGS[cause]}. {event}"
            for m in self.taken.values()
            if m.metric == "recoveries" and (cause := str(m.conditions["cause"])) in FINDINGS
            for event, during in zip(m.details["events"], m.details["tests"], strict=True)
            if during == test
        ]

    def count_recovery(self, cause: str, text: str) -> None:
        """Called from the depths of a driver, perhaps while the bench is being made safe, so it never raises."""
        recorder = self.recorder
        dut, campaign = (recorder.dut, recorder.campaign) if recorder else (None, "bench")
        fields = {"metric": "recoveries", "conditions": {"cause": cause}, "unit": "1"}
        first = self.measurement(dut, campaign, value=1, **fields)
        before = self.taken.get(Series.of(first).id)
        events = [*(before.details["events"] if before else ()), text]
        tests = [*(before.details["tests"] if before else ()), recorder and recorder.test]
        counted = replace(first, value=len(events), details={"events": events, "tests": tests})
        if cause in FINDINGS:
            counted = replace(counted, low=len(events), high=len(events), limit_high=0, verdict="fail")
        with suppress(RackError):  # `broken` is set, and ends the run
            self.add(counted)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (StoreError, OSError) as error:
            self.broken = self.broken or str(error)
            raise RackError(str(error)) from None
