"""How long tests took in a bench's last runs."""

import statistics
from collections import defaultdict
from collections.abc import Collection

from harness.config.plan import BenchPlan
from harness.results.run import Run
from harness.results.run_filter import RunFilter
from harness.results.store import Store

RECENT_RUNS = 5  # in which to look for how long a test takes


def bench_times(
    store: Store, plan: BenchPlan, depth: str | None, base_ids: Collection[str]
) -> dict[str, float]:
    """The median bench time of each kind of test, without soaks and proofs. A virtual rack's is counted time."""
    is_counted = bool(plan.spec.virtual and plan.spec.virtual.clock)
    runs = [run for run in _recent(store, plan, depth) if run.time_is_counted == is_counted]
    taken = defaultdict[str, list[float]](list)
    for run in runs:
        for kind, seconds in run.test_times_s.items():
            taken[kind].append(seconds)
    released = _durations(store, [run for run in runs if not run.test_times_s], base_ids)
    return released | {kind: statistics.median(seconds) for kind, seconds in taken.items()}


def real_durations(
    store: Store, plan: BenchPlan, depth: str | None, base_ids: Collection[str]
) -> dict[str, float]:
    """Each test's real time in the last run that had it. Over corners it is the median, which leaves soaks out."""
    return _durations(store, _recent(store, plan, depth), base_ids)


def _recent(store: Store, plan: BenchPlan, depth: str | None) -> list[Run]:
    return [run for run in store.runs(RunFilter(plan.spec.name)) if run.depth == depth][-RECENT_RUNS - 1 :]


def _durations(store: Store, runs: list[Run], base_ids: Collection[str]) -> dict[str, float]:
    durations_s: dict[str, float] = {}
    for run in runs:
        taken = defaultdict[str, list[float]](list)
        for outcome in store.outcomes(run.id):
            if outcome.result in ("passed", "failed", "inconclusive") and (
                base := _base(outcome.test, base_ids)
            ):
                taken[base].append(outcome.duration_s)
        durations_s |= {base: statistics.median_low(seconds) for base, seconds in taken.items()}
    return durations_s


def _base(test: str, base_ids: Collection[str]) -> str | None:
    while test not in base_ids:
        if "-" not in test.partition("[")[2]:
            return None
        test = f"{test.rpartition('-')[0]}]"
    return test
