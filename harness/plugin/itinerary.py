"""A session's tests as a list of corners and times, for `radiorack plan` and for the terminal."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pytest

from harness.config.axis_names import SCENARIO, AxisValue
from harness.config.axis_values import described
from harness.plugin.options import SOURCE
from harness.plugin.selection import campaign_of, corner_of, is_campaign, parameters, powered_dut
from harness.plugin.stash import BASE_ID
from harness.results.store import Store
from harness.runs.forecast import Forecast
from harness.runs.pace import Pace, about
from harness.runs.past_times import bench_times
from harness.runs.work.planned_test import PlannedTest


@dataclass
class CornerVisit:
    """All the tests of one corner."""

    number: int
    values: Mapping[str, AxisValue]
    tests: int = 0
    seconds: float = 0.0


def planned(item: pytest.Item) -> PlannedTest:
    return PlannedTest(
        item.nodeid,
        item.stash.get(BASE_ID, item.nodeid),
        powered_dut(item),
        corner_of(item),
        parameters(item).get(SCENARIO),
        "link" in getattr(item, "fixturenames", ()),
        f"{campaign_of(item)}.{getattr(item, 'originalname', item.name).removeprefix('test_')}",
        parameters(item),
        vars(getattr(item, "module", pytest)),
        item.get_closest_marker("skip") is not None,
    )


class Itinerary:
    def __init__(
        self, session: pytest.Session, store: Store | None, depth: str | None, done: Collection[str] = ()
    ) -> None:
        """`done` are the tests that have ended already."""
        tests = [planned(item) for item in session.items if is_campaign(item)]
        plan, matrix = session.config.stash[SOURCE].require_plan(), session.config.stash[SOURCE].matrix
        past_s = bench_times(store, plan, depth, {test.base_id for test in tests}) if store else {}
        forecast = Forecast(plan, depth, past_s)
        self.is_simulated = plan.spec.virtual is not None
        self.tests = len(tests)
        self.guessed = sum(not forecast.knows(test) for test in tests)  # they have never run here
        self.corners: dict[object, CornerVisit] = {}
        self._corner_of: dict[str, CornerVisit] = {}
        self._seconds = dict(zip((test.id for test in tests), forecast.seconds(tests), strict=True))
        self.seconds = sum(self._seconds.values())
        counts_scenarios = SCENARIO in matrix.varied
        for test in (test for test in tests if test.dut):
            values = {**test.corner, **({SCENARIO: test.scenario or "los"} if counts_scenarios else {})}
            key = frozenset(values.items())
            visit = self.corners.setdefault(key, CornerVisit(len(self.corners) + 1, values))
            visit.tests, visit.seconds = visit.tests + 1, visit.seconds + self._seconds[test.id]
            self._corner_of[test.id] = visit
        self.pace = Pace(
            self._seconds, done, is_real_time=not (plan.spec.virtual and plan.spec.virtual.clock)
        )

    def corner_of(self, test: str) -> CornerVisit | None:
        """None in a run of one corner, and for a test that no corner bears on."""
        return self._corner_of.get(test) if len(self.corners) > 1 else None

    def summary(self) -> str:
        tests, corners = (
            f"{n:,} {word}{'s' * (n != 1)}"
            for n, word in ((self.tests, "test"), (len(self.corners), "corner"))
        )
        return (
            f"{tests} in {corners}, about {about(self.seconds)}"
            + " of simulated bench time" * self.is_simulated
        )

    def heading(self, visit: CornerVisit) -> str:
        return (
            f"corner {visit.number:,} of {len(self.corners):,}: {described(visit.values)} ({self.progress()})"
        )

    def progress(self) -> str:
        return f"{100 * self.pace.share:.0f} % done, about {about(self.pace.left_s)} left"
