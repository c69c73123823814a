"""`record`: it judges a value against its limits, and enters it in the run at once."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import registry
from harness.config.dut_plan import DutPlan
from harness.config.limits import Criteria
from harness.errors import InputError
from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement, Origin
from harness.results.metric import Metric
from harness.results.run import Attachment, Plot
from harness.runs import events
from harness.runs.ledger import RACK, Ledger
from harness.stats.budget import confidence_for
from harness.stats.estimates import estimate, widened
from harness.stats.uncertainty import Reading
from harness.stats.verdict import judge

Condition = str | float | bool


class Recorder:
    def __init__(self, ledger: Ledger, test: str, campaign: str, dut: DutPlan | None, tests: int = 1) -> None:
        """`tests` is how many tests share the run's false-alarm budget."""
        self.test, self.campaign, self.dut = test, campaign, dut
        self.measurements: list[Measurement] = []
        self.before_blame: Callable[[], None] | None = None  # raises RackError if the rack is at fault
        self._ledger, self._tests = ledger, tests

    def __call__(
        self,
        metric: str | Metric,
        value: object,
        *,
        unit: str | None = None,
        expected: float | Reading | None = None,
        origin: Origin = "model",
        limits: tuple[float | None, float | None] | None = None,
        published: float | None = None,
        note: str | None = None,
        details: Mapping[str, Any] | None = None,
        checks: int = 1,
        of_rack: bool = False,
        **conditions: Condition,
    ) -> Measurement:
        """Judges the value and stores it. A declared metric needs no `unit`.

        `limits` holds where the profile and the bench file state none. `checks` is how many values the test
        judges, and `of_rack` marks a value that describes the rack and not the DUT.
        """
        metric, unit, declared = self._resolve(metric, unit)
        criteria, confidence = self._criteria(metric, unit, conditions), self.confidence(checks)
        found = estimate(value, confidence)
        source: Origin | None = origin
        if criteria.expected is not None:
            expected, source = criteria.expected, criteria.origin
        elif expected is None and criteria.tolerance is not None:
            expected, source = self._baseline(metric, unit, conditions, of_rack), "baseline"
        if isinstance(expected, Reading):
            found, expected = widened(found, expected, confidence), expected.value
        low, high = criteria.bounds(expected)
        if limits and low is None and high is None:
            low, high = limits
        verdict = judge(found.low, found.high, low, high)
        measurement = self._ledger.measurement(
            None if of_rack else self.dut,
            self.campaign,
            metric=metric,
            conditions=conditions,
            value=found.value,
            unit=unit,
            low=found.low,
            high=found.high,
            expected=expected,
            origin=None if expected is None else source,
            limit_low=low,
            limit_high=high,
            verdict="fail" if "fail" in (verdict, found.verdict) else found.verdict or verdict,
            u_random=found.u_random,
            u_systematic=found.u_systematic,
            published=criteria.published if published is None else published,
            note=" ".join(filter(None, [found.note, note])) or None,
            details={**found.details, **(details or {})},
        )
        if measurement.verdict in ("fail", "inconclusive") and self.before_blame:
            check, self.before_blame = self.before_blame, None
            check()
        self._ledger.add(measurement, declared, self.test)
        self.measurements.append(measurement)
        return measurement

    def confidence(self, checks: int = 1) -> float:
        """For each of a test's `checks` intervals, so that the whole run keeps its false-alarm budget."""
        return confidence_for(self._tests, checks, budget=self._ledger.bench.plan.spec.false_alarms)

    def criteria(self, metric: str | Metric, unit: str | None = None, **conditions: Condition) -> Criteria:
        """What the profile and the bench file ask of this measurement."""
        metric, unit, _ = self._resolve(metric, unit)
        return self._criteria(metric, unit, conditions)

    def baseline(
        self, metric: str | Metric, unit: str | None = None, **conditions: Condition
    ) -> float | None:
        """This measurement's value in the pinned baseline run. With no `unit`, in "1" or else the declared one."""
        name, first_unit, declared = self._resolve(metric, "1" if unit is None else unit)
        found = self._baseline(name, first_unit, conditions, False)
        if found is None and unit is None and declared and declared.unit != first_unit:
            return self._baseline(name, declared.unit, conditions, False)
        return found

    def earlier(self, metric: str | Metric, **conditions: Condition) -> list[Measurement]:
        """What this run has recorded, of this DUT or of the rack, under at least these conditions."""
        name = metric.name if isinstance(metric, Metric) else metric
        return [
            m
            for m in self._ledger.taken.values()
            if m.metric == name
            and m.dut in (RACK, self.dut and self.dut.name)
            and conditions.items() <= m.conditions.items()
        ]

    def plot(self, name: str, plot: Plot) -> None:
        self._attach(name, plot=plot)

    def file(self, name: str, filename: str) -> Path:
        """Where to write a file that the report is to offer under `name`."""
        assert self._ledger.results, "only a campaign attaches files, and pytest always has a results folder"
        folder = re.sub(r"[^\w.-]+", "-", self.test.split("::")[-1], flags=re.ASCII)[:100].strip("-")
        path = Path("runs", self._ledger.run.id, folder, Path(filename).name)
        with self._ledger.writing():
            (self._ledger.results / path).parent.mkdir(parents=True, exist_ok=True)
        self._attach(name, path=path.as_posix())
        return self._ledger.results / path

    def warn(self, text: str) -> None:
        self._ledger.warn(text)

    def failures(self) -> list[str]:
        """A sentence for each reason that the test should fail."""
        return self._ledger.findings(self.test) + self._sentences("fail")

    def doubts(self) -> list[str]:
        return self._sentences("inconclusive")

    def _sentences(self, verdict: str) -> list[str]:
        judged = [m for m in self.measurements if m.verdict == verdict]
        if not judged:
            return []
        words, metrics = registry.load("reports", "sentences"), Catalogue([self._ledger.run])
        label = " (simulated)" if self._ledger.run.simulated else ""
        return [
            f"{words.measured_sentence(m, metrics[m.metric])}{label}. {m.note or ''}".strip() for m in judged
        ]

    def _resolve(self, metric: str | Metric, unit: str | None) -> tuple[str, str, Metric | None]:
        """The metric's name, the unit to record it in, and its declaration if it has one."""
        if not isinstance(metric, str | Metric):
            raise InputError(f"record cannot take {metric!r} as a metric. Give it a name or a Metric.")
        declared = metric if isinstance(metric, Metric) else self._ledger.declared(metric)
        if declared:
            return declared.name, declared.unit if unit is None else unit, declared
        if unit is None:
            raise InputError(
                f"The metric {metric!r} is not declared, so its unit is unknown. Add unit=..., "
                f"or record a harness.Metric({metric!r}, UNIT) in place of the name."
            )
        return str(metric), unit, None

    def _criteria(self, metric: str, unit: str, conditions: Mapping[str, Condition]) -> Criteria:
        return self.dut.criteria(metric, conditions, unit) if self.dut else Criteria()

    def _baseline(
        self, metric: str, unit: str, conditions: Mapping[str, Condition], of_rack: bool
    ) -> float | None:
        fields = {"metric": metric, "conditions": conditions, "value": None, "unit": unit}
        series = self._ledger.measurement(None if of_rack else self.dut, self.campaign, **fields)
        pinned = self._ledger.store.baseline(series) if self._ledger.store else None
        return pinned.value if pinned else None

    def _attach(self, name: str, **content: Any) -> None:
        platform = self.dut.platform if self.dut else RACK
        attachment = Attachment(
            run=self._ledger.run.id, test=self.test, platform=platform, campaign=self.campaign, name=name
        )
        self._ledger.emit(events.Attached(replace(attachment, **content)))
