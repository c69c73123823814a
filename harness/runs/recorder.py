"""`record`: it judges a value against its limits, and enters it in the run at once."""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from harness import registry
from harness.config.axis_names import AxisValues
from harness.config.dut_plan import DutPlan
from harness.config.limits import Criteria
from harness.errors import InputError
from harness.measure.link import Link
from harness.measure.path_faults import PathFault
from harness.results.catalogue import Catalogue
from harness.results.measurement import RACK, Measurement, Origin
from harness.results.metric import Metric
from harness.results.run import Attachment, Plot
from harness.results.series import Series
from harness.runs import events
from harness.runs.ledger import Ledger
from harness.runs.trust import Trust
from harness.stats.budget import confidence_for, first_look
from harness.stats.estimates import estimate, widened
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading
from harness.stats.verdict import PROVEN, Rule, decide, parse_rule

Condition = str | float | bool
Found = TypeVar("Found")


class Recorder:
    """The fixture `record`. Call it with a metric and a value."""

    def __init__(
        self,
        ledger: Ledger,
        trust: Trust,
        test: str,
        campaign: str,
        dut: DutPlan | None,
        tests: int = 1,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        """`tests` is how many tests share the run's false-alarm budget."""
        self.test, self.campaign, self.dut = test, campaign, dut
        self.measurements: list[Measurement] = []
        self.before_blame: Callable[[], None] | None = None  # raises RackError if the rack is at fault
        self.links: list[Link] = []  # on whose paths its figures rest
        self.void_because: str | None = None  # for every figure from now on
        self._ledger, self._trust, self._tests, self._parameters = ledger, trust, tests, parameters
        self._attached = Counter[str]()
        self.corner: AxisValues = {}  # it joins the conditions of every figure
        self._axes: Collection[str] = ()
        self._on_trial: list[Measurement] | None = None  # judged within `confirmed`, and not stored

    def place_at(self, corner: AxisValues, axes: Collection[str]) -> None:
        """Sets the corner that joins every figure's conditions. `axes` are all that the run varies on this DUT."""
        self.corner, self._axes = corner, axes

    def __call__(
        self,
        metric: str | Metric,
        value: object,
        *,
        unit: str | None = None,
        expected: float | Reading | None = None,
        origin: Origin = "model",
        limits: tuple[float | None, float | None] | None = None,
        decision_rule: Rule | None = None,  # not `rule`, which a campaign may have as a condition
        published: float | None = None,
        note: str | None = None,
        details: Mapping[str, Any] | None = None,
        checks: int = 1,
        of_rack: bool = False,
        **conditions: Condition,
    ) -> Measurement:
        """Judges the value and stores it. A declared metric needs no `unit`.

        `limits` and `decision_rule` hold where the profile and the bench file state none for this metric.
        `checks` is how many values the test judges. `of_rack` marks a value that describes the rack, not the DUT.
        """
        self._ledger.bench.check_guard()  # after a stop, the value may have been read with the transmitter muted
        metric, unit, declared = self._resolve(metric, unit)
        conditions = self._in_corner(conditions)
        criteria, confidence = self._criteria(metric, unit, conditions), self.confidence(checks)
        source: Origin | None = origin
        if criteria.expected is not None:
            expected, source = criteria.expected, criteria.origin
        elif expected is None and criteria.tolerance is not None:
            expected, source = self._baseline(metric, unit, conditions, of_rack), "baseline"
            if (
                isinstance(value, Sensitivity)
                and expected is not None
                and criteria.min is criteria.max is None
            ):
                value = replace(value, u_systematic=0.0)  # the baseline has the same attenuator's error
        found = estimate(value, confidence)
        if isinstance(expected, Reading):
            found, expected = widened(found, expected, confidence), expected.value
        low, high = criteria.bounds(expected)
        if limits and low is None and high is None:
            low, high = limits
        place = f"{self.test}, record({metric!r}, decision_rule=...)"
        rule = None if decision_rule is None else parse_rule(decision_rule, place)
        # The bench's rule is for radios. It must neither excuse the rack, nor accuse it without proof.
        rule = criteria.rule or rule or (PROVEN if of_rack else self._ledger.run.rule)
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
            verdict=decide(rule, found.value, (found.low, found.high), (low, high), found.verdict),
            rule=rule,
            u_random=found.u_random,
            u_systematic=found.u_systematic,
            published=criteria.published if published is None else published,
            note=" ".join(filter(None, [found.note, note, criteria.note])) or None,
            details={**found.details, **(details or {})},
        )
        if self._on_trial is not None:
            self._on_trial.append(measurement)
            return measurement
        # A judged figure of the rack is a check of the path, and so does not rest on it.
        used = [each for link in self.links for each in (link, *link.further_links.values())]
        links = [] if of_rack and measurement.verdict else used
        measurement = replace(
            measurement,
            rests_on=tuple(dict.fromkeys(device for link in links for device in link.devices)),
        )
        try:
            self._rule_out_the_rack(measurement, links)
        except PathFault as fault:
            self._add(measurement.voided(str(fault)), declared)
            raise
        return self._add(
            measurement.voided(self.void_because) if self.void_because else measurement, declared
        )

    def confirmed(
        self, measure: Callable[..., Found], enter: Callable[[Found], object], checks: int = 1
    ) -> Found:
        """Measures with `measure(confidence=...)`, and records the result with `enter(found)`.

        To save bench time, it first measures at 95 % confidence. If a figure would then not pass, it measures again
        at the run's higher confidence, and records that instead. `enter` may be called twice: first as a trial, in
        which nothing is stored. So it should do nothing but record.
        """
        confidence = self.confidence(checks)
        found = measure(confidence=first_look(confidence))
        if first_look(confidence) < confidence and any(map(_is_in_doubt, self._try(enter, found))):
            found = measure(confidence=confidence)
        enter(found)
        return found

    def _try(self, enter: Callable[[Found], object], found: Found) -> list[Measurement]:
        self._on_trial = []
        try:
            enter(found)
            return self._on_trial
        finally:
            self._on_trial = None

    def _rule_out_the_rack(self, measurement: Measurement, links: Sequence[Link]) -> None:
        for link in links:
            self._trust.vouch_for(link)
            # A script has no end of test at which to prove the path, and reads the verdict at once.
            is_due = self._trust.has_been_used(link.name) and not link.is_transmitting
            if measurement.verdict == "fail" and is_due and not self._ledger.test:
                link.check_path()
        if measurement.verdict in ("fail", "inconclusive") and self.before_blame:
            check, self.before_blame = self.before_blame, None
            check()

    def _add(self, measurement: Measurement, declared: Metric | None) -> Measurement:
        self.measurements.append(self._ledger.add(measurement, declared, self.test, self._parameters))
        return self.measurements[-1]

    def confidence(self, checks: int = 1) -> float:
        """The confidence for each of a test's `checks` intervals, so that the run keeps its false-alarm budget."""
        return confidence_for(self._tests, checks, budget=self._ledger.bench.plan.spec.false_alarms)

    def criteria(self, metric: str | Metric, unit: str | None = None, **conditions: Condition) -> Criteria:
        """What the profile and the bench file ask of this measurement."""
        metric, unit, _ = self._resolve(metric, unit)
        return self._criteria(metric, unit, self._in_corner(conditions))

    def baseline(
        self, metric: str | Metric, unit: str | None = None, **conditions: Condition
    ) -> float | None:
        """This figure's value in the pinned baseline run. Without `unit`, it tries "1" and the declared unit."""
        name, first_unit, declared = self._resolve(metric, "1" if unit is None else unit)
        conditions = self._in_corner(conditions)
        found = self._baseline(name, first_unit, conditions, False)
        if found is None and unit is None and declared and declared.unit != first_unit:
            return self._baseline(name, declared.unit, conditions, False)
        return found

    def earlier(self, metric: str | Metric, **conditions: Condition) -> list[Measurement]:
        """The figures that this run has recorded in this corner, for this DUT or the rack, with these conditions.

        They may have more conditions too. None is void. To look at another corner, name its axis and value.
        """
        name = metric.name if isinstance(metric, Metric) else metric
        conditions = {**self.corner, **conditions}
        unvaried = set(self._axes) - conditions.keys()
        return [
            m
            for series, m in self._ledger.taken.items()
            if m.metric == name
            and not (m.void or series in self._ledger.replaceable)
            and m.dut in (RACK, self.dut and self.dut.name)
            and conditions.items() <= m.conditions.items()
            and unvaried.isdisjoint(m.conditions)
        ]

    def plot(self, name: str, plot: Plot) -> None:
        self._attach(name, plot=plot)

    def file(self, name: str, filename: str) -> Path:
        """Where to write a file that the report is to offer under `name`."""
        assert self._ledger.results, "only a campaign attaches files, and pytest always has a results folder"
        title = re.sub(r"[^\w.-]+", "-", self.test.split("::")[-1], flags=re.ASCII)[:100].strip("-")
        # Two tests may have one title: in two modules, or with parameters that differ only in punctuation.
        folder = f"{title}-{zlib.crc32(ascii(self.test).encode()):08x}"
        path = Path("runs", self._ledger.run.id, folder, Path(filename).name)
        if (uses := self._count_use(f"file {path.name.casefold()}")) > 1:
            path = path.parent / str(uses) / path.name
        with self._ledger.writing():
            (self._ledger.results / path).parent.mkdir(parents=True, exist_ok=True)
        self._attach(name, path=path.as_posix())
        return self._ledger.results / path

    def warn(self, text: str) -> None:
        self._ledger.warn(text)

    def failures(self, start: int = 0) -> list[str]:
        """A sentence for each figure that fails, from `measurements[start]` on."""
        return self._sentences("fail", start)

    def doubts(self, start: int = 0) -> list[str]:
        return self._sentences("inconclusive", start)

    def mishaps(self) -> list[str]:
        """A sentence for each time that the board hung or rebooted in this test."""
        return self._ledger.mishaps(self.test)

    def void_reasons(self) -> list[str]:
        return list(dict.fromkeys(m.void for m in self._as_they_stand(0) if m.void))

    def _as_they_stand(self, start: int) -> list[Measurement]:
        return [self._ledger.taken[Series.of(m).id] for m in self.measurements[start:]]

    def _count_use(self, name: str) -> int:
        self._attached[name] += 1
        return self._attached[name]

    def _sentences(self, verdict: str, start: int) -> list[str]:
        judged = [m for m in self._as_they_stand(start) if m.verdict == verdict]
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
        if self.dut is None:
            return Criteria()
        bench = self._ledger.bench
        dut = bench.duts[self.dut.name]  # its plan is the corner's
        return dut.plan.criteria(metric, {**bench.corners.conditions(dut), **conditions}, unit)

    def _in_corner(self, conditions: Mapping[str, Condition]) -> dict[str, Condition]:
        for axis in self.corner.keys() & conditions.keys():
            if conditions[axis] != self.corner[axis]:
                raise InputError(
                    f"{self.test} records {axis}={conditions[axis]!r}, and the bench is at {self.corner[axis]!r}. "
                    "The corner joins the conditions by itself, so leave it out."
                )
        return {**conditions, **self.corner}

    def _baseline(
        self, metric: str, unit: str, conditions: Mapping[str, Condition], of_rack: bool
    ) -> float | None:
        fields = {"metric": metric, "conditions": conditions, "value": None, "unit": unit}
        series = self._ledger.measurement(None if of_rack else self.dut, self.campaign, **fields)
        pinned = self._ledger.store.baseline(series) if self._ledger.store else None
        return pinned.value if pinned else None

    def _attach(self, name: str, **content: Any) -> None:
        if (uses := self._count_use(f"name {name}")) > 1:
            name = f"{name} ({uses})"
        platform = self.dut.platform if self.dut else RACK
        attachment = Attachment(
            run=self._ledger.run.id, test=self.test, platform=platform, campaign=self.campaign, name=name
        )
        self._ledger.emit(events.Attached(replace(attachment, **content)))


def _is_in_doubt(m: Measurement) -> bool:
    """True if the figure needs a second look. Under the rule `simple`, that would only be a second chance to pass."""
    return m.verdict in ("fail", "inconclusive") and m.rule != "simple"
