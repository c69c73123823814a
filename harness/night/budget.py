"""A night with a time budget: the most important measurements first, and a list of what was left out."""

import math
import time
from collections.abc import Generator

import pytest

from harness.plugin import private_api
from harness.plugin.selection import is_campaign, parameters
from harness.plugin.stash import RUN
from harness.results.run_filter import RunFilter

RECENT_RUNS = 5  # in which to look for how long a test takes
OVERRUN_SHARE, LEAST_OVERRUN_S = 0.1, 30.0  # by which a running test may pass the budget before it is stopped


class TimeBudget:
    """A pytest plugin. It starts no test that would end too late, going by how long it last took."""

    def __init__(self, budget_s: float | None) -> None:
        self._ends_at = None if budget_s is None else time.monotonic() + budget_s
        self._overrun_s = max(LEAST_OVERRUN_S, OVERRUN_SHARE * (budget_s or 0))
        self._durations_s: dict[str, float] | None = None
        self._left_out: list[str] = []

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        yield
        if self._ends_at is not None:
            items.sort(key=_importance)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        # The rack's checks at the start and the end are what vouches for the rest, so they always run.
        if self._ends_at is None or not is_campaign(item):
            return
        deadline = item.config.stash[RUN].deadline
        if item.get_closest_marker("order_in_run"):
            deadline.latest = math.inf
            return
        deadline.latest = self._ends_at + self._overrun_s
        if time.monotonic() + self._expected_s(item) > self._ends_at and not item.get_closest_marker("skip"):
            self._left_out.append(item.name)
            raise private_api.skip_at_the_test("Left out, to keep the night's time budget.")

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        result = yield
        if self._left_out:
            names = ", ".join(name.removeprefix("test_") for name in self._left_out)
            session.config.stash[RUN].ledger.warn(f"Left out, to keep the time budget: {names}.")
        return result

    def _expected_s(self, item: pytest.Item) -> float:
        if self._durations_s is None:
            ledger = item.config.stash[RUN].ledger
            assert ledger.store
            alike = [
                run for run in ledger.store.runs(RunFilter(ledger.run.bench)) if run.depth == ledger.run.depth
            ]
            self._durations_s = {
                outcome.test: outcome.duration_s
                for run in alike[-RECENT_RUNS - 1 :]
                for outcome in ledger.store.outcomes(run.id)
                if outcome.result in ("passed", "failed", "inconclusive")
            }
        return self._durations_s.get(item.nodeid, 0.0)


def _importance(item: pytest.Item) -> tuple[bool, bool, str, bool]:
    """The scenario stays the outermost loop. Within each, the headline figures of every DUT come first."""
    place = item.get_closest_marker("order_in_run")
    scenario = parameters(item).get("scenario") or "los"
    return (
        not (place and place.args[0] == "first"),
        bool(place and place.args[0] == "last"),
        str(scenario),
        not (place or item.get_closest_marker("headline")),
    )
