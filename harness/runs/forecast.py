"""How long a run's tests will take: by how long each last took, and by what each change of corner costs."""

import statistics
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from harness.config.axes import change_time_s, is_of_the_rack, nominal_value
from harness.config.axis_names import PHY, SCENARIO, SERIAL, AxisValue, AxisValues
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from harness.runs.stopwatch import kind_at

RECENT_RUNS = 5  # in which to look for how long a test takes
# For a test that has never run on the bench: what a shipped campaign's test usually asks for.
LINK_PACKETS = {"smoke": 15_000, "nightly": 100_000, "full": 2_000_000}
LINK_MOVES, MOST_POINTS = 30, 6
BOARD_TEST_S, OTHER_TEST_S = 3.0, 1.0


@dataclass(frozen=True)
class PlannedTest:
    id: str
    base_id: str  # without the corner
    dut: DutPlan | None  # if it uses the boards
    corner: AxisValues
    scenario: str | None
    uses_link: bool

    @property
    def kind(self) -> str:
        """Tests of one kind take about the same time."""
        return kind_at(self.base_id, self.corner.get(PHY, self.dut and self.dut.settable.get(PHY)))


def past_durations(
    store: Store, bench: str, depth: str | None, base_ids: Collection[str]
) -> dict[str, float]:
    """Each test's time in the last run that had it. Over corners it is the median, which leaves soaks out."""
    durations_s: dict[str, float] = {}
    runs = [run for run in store.runs(RunFilter(bench)) if run.depth == depth]
    for run in runs[-RECENT_RUNS - 1 :]:
        taken: dict[str, list[float]] = {}
        for outcome in store.outcomes(run.id):
            if outcome.result in ("passed", "failed", "inconclusive") and (
                base := _base(outcome.test, base_ids)
            ):
                taken.setdefault(base, []).append(outcome.duration_s)
        durations_s |= {base: statistics.median_low(seconds) for base, seconds in taken.items()}
    return durations_s


class Forecast:
    """It follows the bench from test to test, and so knows which axes each must change."""

    def __init__(self, plan: BenchPlan, depth: str | None, past_s: Mapping[str, float]) -> None:
        self._plan, self._depth, self.past_s = plan, depth or "nightly", past_s
        self._set: dict[tuple[str, str], AxisValue | None] = {}  # by axis and DUT, or "" for the rack

    def seconds(self, tests: Iterable[PlannedTest]) -> list[float]:
        """For each in turn, with the change of corner before it."""
        seconds = []
        for test in tests:
            seconds.append(self.change_s(test) + self.test_s(test))
            self.advance(test)
        return seconds

    def test_s(self, test: PlannedTest) -> float:
        if test.base_id in self.past_s:
            return self.past_s[test.base_id]
        link = test.dut and test.uses_link and test.dut.spec.link
        if not link:
            return BOARD_TEST_S if test.dut else OTHER_TEST_S
        most = next((most for depth, most in link.max_packets.items() if depth == self._depth), None)
        packets = min(LINK_PACKETS[self._depth], MOST_POINTS * most) if most else LINK_PACKETS[self._depth]
        return (
            packets + LINK_MOVES * link.settle_packets
        ) / link.packet_rate_hz + LINK_MOVES * link.move_time_s

    def change_s(self, test: PlannedTest) -> float:
        return sum(change_time_s(self._plan, axis) for axis, _ in self._changes(test))

    def advance(self, test: PlannedTest) -> None:
        self._set |= self._changes(test)

    def _changes(self, test: PlannedTest) -> dict[tuple[str, str], AxisValue | None]:
        if (dut := test.dut) is None:
            return {}
        wanted = {**test.corner, **({SCENARIO: test.scenario or "los"} if test.uses_link else {})}
        moved = [axis for axis, whose in self._set if whose in ("", dut.name) and axis != SCENARIO]
        changes = {}
        for axis in dict.fromkeys([*wanted, *moved]):
            key, nominal = (
                (axis, "" if is_of_the_rack(axis) else dut.name),
                nominal_value(self._plan, axis, dut),
            )
            if self._set.get(key, nominal) != (value := wanted.get(axis, nominal)) and not self._only_names(
                axis
            ):
                changes[key] = value
        return changes

    def _only_names(self, axis: str) -> bool:
        """One serial number names the unit that is in place."""
        return axis == SERIAL and axis in self._plan.axes and len(self._plan.axes[axis].values) == 1


def about(seconds: float) -> str:
    """Such as 40 s, 12 min or 3 h 20 min."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"


def _base(test: str, base_ids: Collection[str]) -> str | None:
    while test not in base_ids:
        if "-" not in test.partition("[")[2]:
            return None
        test = f"{test.rpartition('-')[0]}]"
    return test
