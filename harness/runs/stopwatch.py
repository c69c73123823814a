"""A run's bench time, and each test's share of it. It is real time, or the time that a virtual rack counts."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import fmean

from harness.config.axis_names import PHY
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.formats.clock_file import read_clock
from harness.transport.pauses import paused_s


class Stopwatch:
    def __init__(self, plan: BenchPlan) -> None:
        clock = plan.spec.virtual and plan.spec.virtual.clock
        self._file = plan.path.parent / clock if clock else None
        self._shown_s = read_clock(self._file) if self._file else None
        self.is_counted = self._shown_s is not None
        self._soak_reading_s = plan.spec.virtual.soak_reading_s if plan.spec.virtual else 0.0
        self._soaked_s = 0.0
        self._began_s = self._now_s()
        self._test: tuple[str, float] | None = None  # the running one's kind, and when it began
        self._apart_s = 0.0
        self._tests_s = defaultdict[str, list[float]](list)  # by kind

    def elapsed_s(self) -> float:
        return self._now_s() - self._began_s

    def begin_test(self, kind: str) -> None:
        """Starts timing a test. Tests of one `kind` do the same work in different corners."""
        self._test = kind, self._own_s()

    def end_test(self, *, is_typical: bool) -> None:
        if self._test and is_typical:
            self._tests_s[self._test[0]].append(self._own_s() - self._test[1])
        self._test = None

    @contextmanager
    def apart(self, kind: str | None = None) -> Iterator[None]:
        """Leaves the block's time out of the running test's, as for a soak. With a `kind`, it is kept as that."""
        before_s = self._own_s()
        try:
            yield
            if kind:
                self._tests_s[kind].append(self._own_s() - before_s)
        finally:
            self._apart_s += self._own_s() - before_s

    def count_soak_reading(self) -> None:
        """Adds the time that passes in a virtual climate chamber between two readings. Real time ignores it."""
        self._soaked_s += self._soak_reading_s

    def test_times_s(self) -> dict[str, float]:
        """The mean of each kind, less what was set apart."""
        return {kind: round(fmean(seconds), 3) for kind, seconds in self._tests_s.items()}

    def _own_s(self) -> float:
        return self._now_s() - self._apart_s

    def _now_s(self) -> float:
        if self._file is None or self._shown_s is None:
            return time.monotonic()
        self._shown_s = read_clock(self._file) or self._shown_s  # a rack that has gone counts no more
        return self._shown_s + paused_s() + self._soaked_s


def proof_kind(dut: DutPlan) -> str:
    return kind_at(f"proof of {dut.name}", dut.settable.get(PHY))


def kind_at(name: str, phy: object) -> str:
    """Adds the PHY to a kind's name. The PHY sets the packet rate, and no other axis changes the time much."""
    return name if phy is None else f"{name} at {phy}"
