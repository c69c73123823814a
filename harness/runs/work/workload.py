"""One test's work, as the functions that estimate it see it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from harness.bench.chamber import has_plates
from harness.measure.time_limits import LinkLimits
from harness.runs.work.costs import DutCosts
from harness.runs.work.planned_test import PlannedTest
from harness.stats.budget import confidence_for


@dataclass(frozen=True)
class Workload:
    test: PlannedTest
    costs: DutCosts
    depth: str
    tests: int  # of the whole run, which share its false alarms
    has_hint: bool = False  # an earlier test of the run tells its search where to begin

    @property
    def limits(self) -> LinkLimits:
        costs, route = self.costs, self.costs.dut.spec.route
        in_chamber = route is not None and route.path == "chamber"
        return LinkLimits(costs.link, self.depth, in_chamber and has_plates(costs.plan))

    def at_depth(self, table: str) -> Any:
        """The campaign's own constant for this depth, so that a forecast follows a user's change to it."""
        return self.test.constants[table][self.depth]

    def confidence(self, checks: int = 1) -> float:
        return confidence_for(self.tests, checks, budget=self.costs.plan.spec.false_alarms)


Seconds = Callable[[Workload], float]
ESTIMATES: dict[str, Seconds] = {}  # by PlannedTest.name


def estimates(*names: str) -> Callable[[Seconds], Seconds]:
    def register(function: Seconds) -> Seconds:
        ESTIMATES.update(dict.fromkeys(names, function))
        return function

    return register
