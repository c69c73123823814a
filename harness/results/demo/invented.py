"""One invented run, built up in the form in which a real one is stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from harness.results import units
from harness.results.catalogue import installed_metrics
from harness.results.measurement import Conditions, Measurement
from harness.results.metric import Metric
from harness.results.run import Attachment, Device, Outcome, Plot, Result, Run
from harness.stats.verdict import PROVEN, judge

BENCH = "demo"
CALIBRATION = "demo-calibration"
_RESULTS: dict[str | None, Result] = {"fail": "failed", "inconclusive": "inconclusive"}


@dataclass(frozen=True)
class InventedTest:
    platform: str
    campaign: str
    name: str  # such as test_sensitivity[lola-los]
    firmware: str | None
    corner: Conditions = field(default_factory=dict)

    @property
    def id(self) -> str:
        return f"campaigns/test_{self.campaign}.py::{self.name}"


class InventedRun:
    def __init__(self, id: str, started: datetime, devices: list[Device]) -> None:
        self.id, self.started, self.devices = id, started, devices
        self.varied: dict[str, Sequence[str | float]] = {}
        self.nominal: dict[str, dict[str, str | float]] = {}
        self.measurements: list[Measurement] = []
        self.tests: list[str] = []  # that recorded each measurement
        self.attachments: list[Attachment] = []
        self._by_test: dict[tuple[str, str, str], list[Measurement]] = {}

    def record(
        self, test: InventedTest, metric: str, conditions: Conditions, *, of_rack: bool = False, **fields: Any
    ) -> None:
        platform = "rack" if of_rack else test.platform
        m = Measurement(
            run=self.id,
            started=self.started,
            bench=BENCH,
            simulated=True,
            platform=platform,
            dut=platform,
            campaign=test.campaign,
            metric=metric,
            unit=installed_metrics()[metric].unit,
            conditions={**conditions, **test.corner},
            firmware=None if of_rack else test.firmware,
            calibration=CALIBRATION,
            origin="model" if "expected" in fields else None,
            rule=PROVEN,
            **fields,
        )
        m = replace(m, verdict=judge(m.low, m.high, m.limit_low, m.limit_high))
        self.measurements.append(m)
        self.tests.append(test.id)
        self._by_test.setdefault((test.id, test.platform, test.campaign), []).append(m)

    def plot(self, test: InventedTest, plot: Plot) -> None:
        about = {"run": self.id, "test": test.id, "platform": test.platform, "campaign": test.campaign}
        self.attachments.append(Attachment(**about, name=plot.title, plot=plot))

    def run(self, metrics: Sequence[Metric]) -> Run:
        return Run(
            id=self.id,
            started=self.started,
            finished=self.started + timedelta(hours=2, minutes=24),
            bench=BENCH,
            simulated=True,
            status="complete",
            depth="nightly",
            calibration=CALIBRATION,
            devices=tuple(self.devices),
            varied=self.varied,
            nominal=self.nominal,
            metrics=tuple(metrics),
            notes=("This is the demo. Its runs are invented: no campaign ran, and nothing was measured.",),
        )

    def outcomes(self) -> Iterator[Outcome]:
        for (test, platform, campaign), figures in self._by_test.items():
            worst = max(figures, key=lambda m: (m.verdict == "fail", m.verdict == "inconclusive"))
            result = _RESULTS.get(worst.verdict, "passed")
            why = "" if result == "passed" else _sentence(worst)
            yield Outcome(
                run=self.id, test=test, platform=platform, campaign=campaign, result=result, message=why
            )


def reading(value: float, u_random: float) -> dict[str, Any]:
    """The fields of a value with its interval."""
    return {"value": value, "low": value - 2 * u_random, "high": value + 2 * u_random, "u_random": u_random}


def within(expected: float, tolerance: float) -> dict[str, Any]:
    return {"expected": expected, "limit_low": expected - tolerance, "limit_high": expected + tolerance}


def _sentence(m: Measurement) -> str:
    value, limits = (
        units.reading(m.value, m.low, m.high, m.unit),
        units.span(m.limit_low, m.limit_high, m.unit),
    )
    return f"{installed_metrics()[m.metric].title} is {value}, against limits of {limits} (simulated)."
