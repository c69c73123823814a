"""The figures that a link's next search may start from: this run's, and those of earlier nights."""

from collections.abc import Callable
from datetime import datetime

from harness.results.measurement import Conditions, Measurement
from harness.results.run import Run
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from harness.runs.ledger import Ledger

NIGHTS = 60  # that are read back


class EarlierFigures:
    """One DUT's figures from this bench. Void ones are left out, and simulated ones never mix with hardware's."""

    def __init__(self, ledger: Ledger, dut: str) -> None:
        self._ledger, self._dut = ledger, dut

    def tonight(self, metric: str) -> list[Measurement]:
        ledger = self._ledger
        return [
            m
            for series, m in ledger.taken.items()
            if (m.metric, m.dut) == (metric, self._dut) and not (m.void or series in ledger.replaceable)
        ]

    def nights(self, metric: str, wanted: Callable[[Conditions], bool]) -> list[Measurement]:
        """The figures of earlier runs whose conditions are `wanted`, oldest first."""
        ledger = self._ledger
        if not (ledger.store and (declared := ledger.declared(metric))):
            return []
        dut = ledger.bench.plan.duts[self._dut]
        like = ledger.measurement(dut, "", metric=metric, value=None, unit=declared.unit)
        with ledger.writing():  # a store that fails ends the run, whether it is read or written
            return ledger.store.latest(like, wanted, _first_began(ledger.run, ledger.store), NIGHTS)


def _first_began(run: Run, store: Store) -> datetime:
    """The time before which runs count as earlier.

    For a simulated run, it is the start of the first run with the same seed. A repeat then gets the same hints, and
    so the same results.
    """
    if run.seed is None:
        return run.started
    alike = (
        other.started
        for other in store.runs(RunFilter(run.bench))
        if (other.seed, other.depth, list(other.faults)) == (run.seed, run.depth, list(run.faults))
    )
    return min([run.started, *alike])
