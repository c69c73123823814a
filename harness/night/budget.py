"""A night with a time budget: the most important measurements first, and a list of what was left out."""

import math
import time
from collections.abc import Generator
from dataclasses import replace

import pytest

from harness.plugin import private_api
from harness.plugin.items import corner_of, is_campaign, powered_dut
from harness.plugin.itinerary import planned
from harness.plugin.order import LAST, UNMARKED, order_mark, place_in_run
from harness.plugin.stash import RUN, SOURCE
from harness.runs.corner_changes import CornerChanges
from harness.runs.past_times import real_durations
from harness.runs.work.planned_test import PlannedTest

MOST_NAMED = 40  # of the tests that were left out
OVERRUN_SHARE, LEAST_OVERRUN_S = 0.1, 30.0  # by which a running test may pass the budget before it is stopped


class TimeBudget:
    """A pytest plugin that starts no test that would end too late, judged by its last duration."""

    def __init__(self, budget_s: float | None) -> None:
        self._ends_at = None if budget_s is None else time.monotonic() + budget_s
        self._overrun_s = max(LEAST_OVERRUN_S, OVERRUN_SHARE * (budget_s or 0))
        self._changes: CornerChanges | None = None
        self._past_s: dict[str, float] = {}  # in real time, as the budget is
        self._visited: set[object] = set()  # each DUT and corner that a test has run in
        self._left_out: list[str] = []

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        yield
        if self._ends_at is not None and items and items[0].config.stash[SOURCE].plan:
            items.sort(key=_place)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if self._ends_at is None or not is_campaign(item):
            return
        deadline = item.config.stash[RUN].deadline
        test, changes = planned(item), self._changes or self._begin(item)
        is_needed = self._is_needed_check(item, test)
        deadline.latest = math.inf if is_needed else self._ends_at + self._overrun_s
        # A test that has never run is given its chance, and a plate is not waited for.
        expected_s = self._past_s.get(test.base_id, 0.0) + changes.stated_s(replace(test, uses_link=False))
        is_late = time.monotonic() + expected_s > self._ends_at
        is_pointless = order_mark(item) == LAST  # unless it is needed, its corner was left out
        if (is_late or is_pointless) and not (is_needed or item.get_closest_marker("skip")):
            self._left_out.append(item.name)
            raise private_api.skip_at_the_test("Left out, to keep the night's time budget.")
        changes.advance(test)
        self._visited.add(_dut_and_corner(test))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        result = yield
        if self._left_out:
            names = ", ".join(name.removeprefix("test_") for name in self._left_out[:MOST_NAMED])
            names += f" and {more:,} more" if (more := len(self._left_out) - MOST_NAMED) > 0 else ""
            session.config.stash[RUN].ledger.warn(f"Left out, to keep the time budget: {names}.")
        return result

    def _begin(self, item: pytest.Item) -> CornerChanges:
        ledger, plan = item.config.stash[RUN].ledger, item.config.stash[SOURCE].require_plan()
        if ledger.store:
            ids = {planned(other).base_id for other in item.session.items}
            self._past_s = real_durations(ledger.store, plan, ledger.run.depth, ids)
        self._changes = CornerChanges(plan)
        return self._changes

    def _is_needed_check(self, item: pytest.Item, test: PlannedTest) -> bool:
        """The rack's first and last checks run in each corner that is measured, even after the budget."""
        return order_mark(item) != UNMARKED and (
            _importance(item) == 0 or _dut_and_corner(test) in self._visited
        )


def _dut_and_corner(test: PlannedTest) -> object:
    return test.dut and test.dut.name, frozenset(test.corner.items())


def _importance(item: pytest.Item) -> int:
    dut = powered_dut(item)
    return item.config.stash[SOURCE].matrix.importance(dut, corner_of(item)) if dut else 0


def _place(item: pytest.Item) -> tuple[float, ...]:
    """The nominal corner comes first, then the extreme ones. In each scenario, every DUT's headline figures lead."""
    is_the_very_last = (
        order_mark(item) == LAST and not powered_dut(item) and item.config.stash[SOURCE].matrix.varied
    )
    place = place_in_run(item.config.stash[SOURCE].matrix, item, headlines_first=True)
    return math.inf if is_the_very_last else _importance(item), *place
