"""A session's tests as a list of corners and times, for `radiorack plan` and for the terminal."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import groupby

import pytest

from harness.config.axis_names import SCENARIO, AxisValue
from harness.config.axis_values import described
from harness.plugin.items import campaign_of, corner_of, is_campaign, parameters, powered_dut
from harness.plugin.order import FIRST, LAST, order_mark
from harness.plugin.stash import BASE_ID, SOURCE
from harness.results.store import Store
from harness.runs.forecast import Forecast
from harness.runs.pace import Pace, about
from harness.runs.past_times import bench_times
from harness.runs.work.planned_test import PlannedTest

PURPOSES = {frozenset({FIRST}): "opening checks", frozenset({LAST}): "closing checks"}


@dataclass
class PlannedCorner:
    """All the tests of one corner."""

    number: int
    values: Mapping[str, AxisValue]
    tests: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class CornerVisit:
    """Tests of one corner that follow each other. A run may come back to a corner, for the rack's checks."""

    corner: PlannedCorner
    purpose: str = ""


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
        items = list(filter(is_campaign, session.items))
        tests = list(map(planned, items))
        plan, matrix = session.config.stash[SOURCE].require_plan(), session.config.stash[SOURCE].matrix
        past_s = bench_times(store, plan, depth, {test.base_id for test in tests}) if store else {}
        forecast = Forecast(plan, depth, past_s)
        self.is_simulated = plan.spec.virtual is not None
        self.tests = len(tests)
        self.guessed = sum(not forecast.knows(test) for test in tests)  # they have never run here
        self.corners: dict[object, PlannedCorner] = {}
        corner_by_test: dict[str, PlannedCorner] = {}
        self._seconds = dict(zip((test.id for test in tests), forecast.seconds(tests), strict=True))
        self.seconds = sum(self._seconds.values())
        counts_scenarios = SCENARIO in matrix.varied
        for test in (test for test in tests if test.dut):
            values = {**test.corner, **({SCENARIO: test.scenario or "los"} if counts_scenarios else {})}
            key = frozenset(values.items())
            corner = self.corners.setdefault(key, PlannedCorner(len(self.corners) + 1, values))
            corner.tests, corner.seconds = corner.tests + 1, corner.seconds + self._seconds[test.id]
            corner_by_test[test.id] = corner
        self._visits = _visits(items, corner_by_test)
        self.pace = Pace(
            self._seconds, done, is_real_time=not (plan.spec.virtual and plan.spec.virtual.clock)
        )

    def visit_of(self, test: str) -> CornerVisit | None:
        """None in a run of one corner, and for a test that depends on no corner."""
        return self._visits.get(test) if len(self.corners) > 1 else None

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
        name = ", ".join(
            filter(None, [f"corner {visit.corner.number:,} of {len(self.corners):,}", visit.purpose])
        )
        return f"{name}: {described(visit.corner.values)} ({self.progress()})"

    def progress(self) -> str:
        return f"{100 * self.pace.share:.0f} % done, about {about(self.pace.left_s)} left"


def _visits(items: list[pytest.Item], corner_by_test: Mapping[str, PlannedCorner]) -> dict[str, CornerVisit]:
    """Each test's visit, by the test's id."""
    visits: dict[str, CornerVisit] = {}
    in_corners = (item for item in items if item.nodeid in corner_by_test)
    for corner, group in groupby(in_corners, lambda item: corner_by_test[item.nodeid]):
        marks = {item.nodeid: order_mark(item) for item in group}
        visits |= dict.fromkeys(marks, CornerVisit(corner, PURPOSES.get(frozenset(marks.values()), "")))
    return visits
