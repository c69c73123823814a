"""Follows a bench from test to test, and so knows which axes each test must change."""

from harness.config.axes import change_time_s, is_of_the_rack, nominal_value
from harness.config.axis_names import SCENARIO, SERIAL, AxisValue
from harness.config.plan import BenchPlan
from harness.runs.work.planned_test import PlannedTest


class CornerChanges:
    def __init__(self, plan: BenchPlan) -> None:
        self._plan = plan
        self._set: dict[tuple[str, str], AxisValue | None] = {}  # by axis and DUT, or "" for the rack

    def stated_s(self, test: PlannedTest) -> float:
        """The time of the changes of corner before this test, as the bench file states it."""
        return sum(change_time_s(self._plan, axis) for axis, _ in self._changes(test))

    def advance(self, test: PlannedTest) -> list[str]:
        """Moves on to this test, and returns the axes that changed."""
        self._set |= (changes := self._changes(test))
        return [axis for axis, _ in changes]

    def _changes(self, test: PlannedTest) -> dict[tuple[str, str], AxisValue | None]:
        if (dut := test.dut) is None:
            return {}
        in_chamber = test.uses_link and dut.spec.route and dut.spec.route.path == "chamber"
        wanted = {**test.corner, **({SCENARIO: test.scenario or "los"} if in_chamber else {})}
        moved = [axis for axis, whose in self._set if whose in ("", dut.name) and axis != SCENARIO]
        changes = {}
        for axis in dict.fromkeys([*wanted, *moved]):
            key = axis, "" if is_of_the_rack(axis) else dut.name
            nominal = nominal_value(self._plan, axis, dut)
            value = wanted.get(axis, nominal)
            if self._set.get(key, nominal) != value and not self._only_names(axis):
                changes[key] = value
        return changes

    def _only_names(self, axis: str) -> bool:
        """True for a single serial number. It only names the unit that is in place, so nothing is swapped."""
        return axis == SERIAL and axis in self._plan.axes and len(self._plan.axes[axis].values) == 1
