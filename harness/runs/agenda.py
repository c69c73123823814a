"""The tests that a run plans to do, and which of them have ended, including those before --resume."""

from collections.abc import Collection, Iterable

from harness.results.run import Outcome
from harness.runs.ledger import Ledger

KEY = "planned tests"  # of what the store keeps for --resume


class Agenda:
    def __init__(self, ledger: Ledger, doubted: Collection[str]) -> None:
        """`doubted` are tests during which a path was found faulty."""
        self._ledger, self._doubted = ledger, set(doubted)
        started = (test for test in ledger.recorded_by.values() if test and ledger.run.depth)
        self._planned: list[str] = (ledger.kept(KEY) or {}).get("tests") or list(dict.fromkeys(started))
        # Those that ended before an interruption, and are only reported again.
        self.finished: dict[str, Outcome] = {
            test: outcome for test, outcome in ledger.outcomes.items() if outcome.result != "error"
        }
        self._to_repeat = set(self._planned) | ledger.outcomes.keys()

    def plan(self, tests: Iterable[str]) -> None:
        self._planned = list(dict.fromkeys([*self._planned, *tests]))
        self._ledger.keep(KEY, {"tests": self._planned})

    def remaining(self) -> list[str]:
        return [test for test in self._planned if not self._has_ended(test)]

    def must_start_afresh(self, test: str) -> bool:
        """True if the test's readings from before an interruption cannot be reused. It is true only once per test."""
        if test not in self._to_repeat:
            return False
        self._to_repeat.remove(test)
        figures = [self._ledger.taken[series] for series in self._ledger.series_of(test)]
        # A failure that the interruption kept from being proved may have been the rack's.
        is_doubtful = any(m.void or (m.verdict == "fail" and m.rests_on) for m in figures)
        return self._has_ended(test) or test in self._doubted or is_doubtful

    def _has_ended(self, test: str) -> bool:
        outcome = self._ledger.outcomes.get(test)
        return outcome is not None and not outcome.was_interrupted
