"""The `record` fixture: it judges a value, stores it at once, and remembers what should fail the test."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from harness import registry
from harness.config.dut_plan import DutPlan
from harness.config.limits import Criteria
from harness.plugin.ledger import Ledger
from harness.plugin.selection import campaign_of
from harness.results.measurement import Measurement, Origin
from harness.results.run import Attachment, Plot
from harness.stats.budget import confidence_for
from harness.stats.estimates import estimate, widened
from harness.stats.uncertainty import Reading
from harness.stats.verdict import judge

Condition = str | float | bool


class Recorder:
    def __init__(self, ledger: Ledger, item: pytest.Item, dut: DutPlan | None, tests: int) -> None:
        self.dut, self.campaign = dut, campaign_of(item)
        self.measurements: list[Measurement] = []
        self.before_blame: Callable[[], None] | None = None  # raises RackError if the rack is at fault
        self._ledger, self.test, self._tests = ledger, item.nodeid, tests
        self._files: list[Attachment] = []

    def __call__(
        self,
        metric: str,
        value: object,
        *,
        unit: str,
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
        """`limits` holds where the profile and the bench file state none. `checks` is how many values the test
        judges, and `of_rack` marks a value that describes the rack and not the DUT."""
        criteria, confidence = self.criteria(metric, unit, **conditions), self.confidence(checks)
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
        self._ledger.add(measurement, self.test)
        self._ledger.allure.measured(measurement)
        self.measurements.append(measurement)
        return measurement

    def confidence(self, checks: int = 1) -> float:
        """For each of a test's `checks` intervals, so that the whole run keeps its false-alarm budget."""
        return confidence_for(self._tests, checks, budget=self._ledger.bench.plan.spec.false_alarms)

    def criteria(self, metric: str, unit: str, **conditions: Condition) -> Criteria:
        """What the profile and the bench file ask of this measurement."""
        return self.dut.criteria(metric, conditions, unit) if self.dut else Criteria()

    def baseline(self, metric: str, unit: str = "1", **conditions: Condition) -> float | None:
        """This measurement's value in the pinned baseline run."""
        return self._baseline(metric, unit, conditions, False)

    def earlier(self, metric: str, **conditions: Condition) -> list[Measurement]:
        """What this run has recorded, of this DUT or of the rack, under at least these conditions."""
        return [
            m
            for m in self._ledger.taken.values()
            if m.metric == metric
            and m.dut in ("rack", self.dut and self.dut.name)
            and conditions.items() <= m.conditions.items()
        ]

    def plot(self, name: str, plot: Plot) -> None:
        self._ledger.allure.attached(self._attach(name, plot=plot), self._ledger.results)

    def file(self, name: str, filename: str) -> Path:
        """Where to write a file that the report is to offer under `name`."""
        folder = (
            self._ledger.folder / re.sub(r"[^\w.-]+", "-", self.test.split("::")[-1], flags=re.ASCII)[:100]
        )
        path = folder.with_name(folder.name.strip("-")) / Path(filename).name
        with self._ledger.writing():
            path.parent.mkdir(parents=True, exist_ok=True)
        self._files.append(self._attach(name, path=path.relative_to(self._ledger.results).as_posix()))
        return path

    def warn(self, text: str) -> None:
        self._ledger.warn(text)

    def show_in_allure(self) -> None:
        """At the end of the test's body, when its files are written and its curves are whole."""
        for file in self._files:
            self._ledger.allure.attached(file, self._ledger.results)
        self._ledger.allure.test_finished(self.measurements)

    def raise_failures(self) -> None:
        if lines := self._ledger.findings(self.test) + self._sentences("fail"):
            pytest.fail("\n".join(lines), pytrace=False)

    def raise_doubts(self) -> None:
        if lines := self._sentences("inconclusive"):
            raise pytest.skip.Exception("inconclusive: " + "\n".join(lines), _use_item_location=True)

    def _sentences(self, verdict: str) -> list[str]:
        words, label = (
            registry.load("reports", "sentences"),
            " (simulated)" if self._ledger.run.simulated else "",
        )
        return [
            f"{words.measured_sentence(m)}{label}. {m.note or ''}".strip()
            for m in self.measurements
            if m.verdict == verdict
        ]

    def _baseline(
        self, metric: str, unit: str, conditions: Mapping[str, Condition], of_rack: bool
    ) -> float | None:
        fields = {"metric": metric, "conditions": conditions, "value": None, "unit": unit}
        pinned = self._ledger.store.baseline(
            self._ledger.measurement(None if of_rack else self.dut, self.campaign, **fields)
        )
        return pinned.value if pinned else None

    def _attach(self, name: str, **content: Any) -> Attachment:
        platform = self.dut.platform if self.dut else "rack"
        attachment = Attachment(
            run=self._ledger.run.id, test=self.test, platform=platform, campaign=self.campaign, name=name
        )
        attachment = replace(attachment, **content)
        with self._ledger.writing():
            self._ledger.store.attach(attachment)
        return attachment
