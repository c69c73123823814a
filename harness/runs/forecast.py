"""A run's bench time: each test's by its last runs or else by its work, and what lies between the tests."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module

from harness.config import usual_times as usual
from harness.config.axes import ambient_c, change_time_s
from harness.config.axis_names import IMAGE, PHY, SCENARIO, SERIAL, TEMPERATURE
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.errors import InputError
from harness.runs.corner_changes import CornerChanges
from harness.runs.stopwatch import proof_kind
from harness.runs.work import links
from harness.runs.work.costs import DutCosts, RackCosts
from harness.runs.work.planned_test import PlannedTest
from harness.runs.work.workload import ESTIMATES, Workload

# The modules of `work` that estimate these campaigns. Each is loaded only if a run needs it.
ESTIMATED_IN = {
    "power": "power",
    "latency": "power",
    "rf_tx": "transmitter",
    "survey": "transmitter",
    "spectrum": "spectrum",
    "receiver": "streams",
    "dataflow": "streams",
}
HINTED_BY = {"per.sensitivity": "per.curve"}
UNKNOWN_TEST_S = 1.0  # one of the user's own that uses no link, until it has run
SAFE_STATE_COMMANDS = 30  # to each instrument, at the start and at the end together
ADAPTER_START_S = 1.2  # of an attenuator's


class Forecast:
    def __init__(self, plan: BenchPlan, depth: str | None, past_s: Mapping[str, float]) -> None:
        """`past_s` is by a test's kind, or by its id."""
        self._plan, self._depth, self._past_s = plan, depth or "nightly", past_s
        self._costs: dict[tuple[str, object], DutCosts] = {}
        self._estimates_s: dict[object, float] = {}
        self._tests = 1

    def knows(self, test: PlannedTest) -> bool:
        return test.kind in self._past_s or test.base_id in self._past_s

    def seconds(self, tests: Sequence[PlannedTest]) -> list[float]:
        """For each in turn, with what precedes it. The run's start falls to the first, and its end to the last."""
        if not tests:
            return []
        self._tests, walk = len(tests), _Walk(self, self._plan)
        seconds, made = [], defaultdict[object, set[str]](set)  # the names of the tests so far, by DUT
        for test in tests:
            earlier = made[test.dut and test.dut.name]
            has_hint = test.name in earlier or HINTED_BY.get(test.name) in earlier
            seconds.append(0.0 if test.is_skipped else walk.enter_s(test) + self._test_s(test, has_hint))
            earlier.add(test.name)
        seconds[0] += walk.start_s()
        seconds[-1] += walk.end_s()
        return seconds

    def costs_of(self, test: PlannedTest) -> DutCosts:
        dut = test.dut
        assert dut
        if (key := (dut.name, test.phy)) not in self._costs:
            with suppress(InputError):  # the run will refuse that corner
                dut = dut.at({PHY: test.corner[PHY]} if PHY in test.corner else {})
            self._costs[key] = DutCosts(self._plan, dut)
        return self._costs[key]

    def proof_s(self, test: PlannedTest) -> float:
        costs = self.costs_of(test)
        if (kind := proof_kind(costs.dut)) in self._past_s:
            return self._past_s[kind]
        if kind not in self._estimates_s:
            self._estimates_s[kind] = 0.0
            with suppress(InputError):  # the test itself will say what is wrong
                self._estimates_s[kind] = links.proof_s(Workload(test, costs, self._depth, self._tests))
        return self._estimates_s[kind]

    def _test_s(self, test: PlannedTest, has_hint: bool) -> float:
        if self.knows(test):
            return self._past_s.get(test.kind, self._past_s.get(test.base_id, 0.0))
        if test.dut is None:
            return UNKNOWN_TEST_S
        own = {name: value for name, value in test.parameters.items() if name != SCENARIO}
        if (key := (test.name, test.phy, repr(own), has_hint)) not in self._estimates_s:
            work = Workload(test, self.costs_of(test), self._depth, self._tests, has_hint)
            self._estimates_s[key] = work.costs.ready_s + work.costs.route_s * test.uses_link + _work_s(work)
        return self._estimates_s[key]


def _work_s(work: Workload) -> float:
    test = work.test
    if module := ESTIMATED_IN.get(test.name.partition(".")[0]):
        import_module(f"harness.runs.work.{module}")
    with suppress(
        LookupError, TypeError, ValueError, InputError
    ):  # it is unknown, or the user has rewritten it
        return ESTIMATES[test.name](work)
    with suppress(InputError):
        return links.own_test_s(work) if test.uses_link else UNKNOWN_TEST_S
    return UNKNOWN_TEST_S


class _Walk:
    """The time between the tests: changes of corner, soaks, and the proofs and checks of each path."""

    def __init__(self, forecast: Forecast, plan: BenchPlan) -> None:
        self._forecast, self._plan, self._changes = forecast, plan, CornerChanges(plan)
        self._powered: dict[str, DutCosts] = {}
        self._first_proofs: dict[str, PlannedTest] = {}  # by DUT
        self._proved: set[object] = set()
        self._unchecked: PlannedTest | None = None  # the last that used a link
        self._celsius: float | None = None  # None until the run sets a temperature
        self._soaked: set[str] = set()
        self._scenario = "los"

    def enter_s(self, test: PlannedTest) -> float:
        if (dut := test.dut) is None:
            return self._return_to_ambient_s()
        costs, seconds = self._forecast.costs_of(test), 0.0
        self._powered.setdefault(dut.name, costs)
        last, uses_path = self._unchecked, links.uses_path(test)
        if last and (test.corner or (uses_path and last.dut is not dut)):
            seconds, self._unchecked = links.brief_check_s(self._forecast.costs_of(last)), None
        for axis in self._changes.advance(test):
            seconds += self._change_s(axis, test, costs)
        if TEMPERATURE in test.corner or self._celsius is not None:
            seconds += self._soak_s(dut, float(test.corner.get(TEMPERATURE, ambient_c(self._plan))))
        if uses_path and not test.name.startswith("selftest."):
            self._unchecked = test
            self._first_proofs.setdefault(dut.name, test)
            if (path := (dut.name, frozenset(test.corner.items()))) not in self._proved:
                self._proved.add(path)
                seconds += self._forecast.proof_s(test)
        return seconds

    def start_s(self) -> float:
        """Known only once every test has been entered."""
        rack, powered = RackCosts(self._plan), self._powered.values()
        seconds = sum(SAFE_STATE_COMMANDS * rack.query_s(name) for name in self._plan.instruments)
        seconds += ADAPTER_START_S * any(found.rail for found in self._plan.instruments.values())
        seconds += sum(costs.power_up_s for costs in powered) + self._plan.spec.warm_up_s * bool(powered)
        return seconds + max((costs.boot_s for costs in powered), default=0.0)

    def end_s(self) -> float:
        seconds = sum(self._forecast.proof_s(test) for test in self._first_proofs.values())
        seconds += change_time_s(self._plan, SCENARIO) * (self._scenario != "los")
        return seconds + max((costs.halt_s for costs in self._powered.values()), default=0.0)

    def _change_s(self, axis: str, test: PlannedTest, costs: DutCosts) -> float:
        if axis == TEMPERATURE:  # it is the soak's
            return 0.0
        seconds = change_time_s(self._plan, axis)
        if axis == SCENARIO:
            self._scenario = test.scenario or "los"
        elif axis == SERIAL:
            seconds += self._return_to_ambient_s() + costs.halt_s + costs.power_up_s + costs.boot_s
        elif axis == IMAGE:
            seconds += costs.boot_s + costs.set_up_s
        return seconds

    def _return_to_ambient_s(self) -> float:
        ambient = ambient_c(self._plan)
        seconds = 0.0 if self._celsius in (None, ambient) else self._soak_s(None, ambient)
        self._soaked.clear()
        return seconds

    def _soak_s(self, dut: DutPlan | None, celsius: float) -> float:
        """Each DUT is held until it is steady, though the chamber moves only for the first."""
        climate, virtual = self._plan.spec.climate, self._plan.spec.virtual
        if self._celsius != celsius:
            self._soaked.clear()
        if climate is None or (dut and dut.name in self._soaked):
            return 0.0
        step_c = abs(celsius - (climate.ambient_c if self._celsius is None else self._celsius))
        self._celsius = celsius
        self._soaked |= {dut.name} if dut else set()
        if virtual and virtual.soak_reading_s:  # its change_time is in real time
            lags = math.log(max(1.0, step_c / climate.window_c))
            return lags * usual.BOARD_LAG_S + (climate.min_readings - 1) * virtual.soak_reading_s
        return change_time_s(self._plan, TEMPERATURE) if step_c else climate.hold_s
