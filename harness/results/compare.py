"""Two runs side by side: what moved by more than its uncertainty."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from harness.results.catalogue import Catalogue
from harness.results.circumstances import differences
from harness.results.direction import Direction, direction
from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.series import Series
from harness.results.store import Store

COVERAGE = 2.0


@dataclass(frozen=True)
class RunComparison:
    before: Run
    after: Run
    moved: list[tuple[Measurement, Measurement]]  # or changed its verdict
    steady: int
    only_before: list[Measurement]
    only_after: list[Measurement]
    also_changed: list[str]
    void: list[Measurement]  # of either run; their series are compared with nothing

    def direction_of(self, old: Measurement, new: Measurement) -> Direction | None:
        """A change of verdict into or out of a failure decides. None if one of the two has no value."""
        if (old.verdict == "fail") != (new.verdict == "fail"):
            return "worse" if new.verdict == "fail" else "better"
        if old.value is None or new.value is None:
            return None
        limits = new.limit_low, new.limit_high
        return direction(
            self._metrics[new.metric], old.value, new.value, expected=new.expected, limits=limits
        )

    @cached_property
    def _metrics(self) -> Catalogue:
        return Catalogue(sorted((self.before, self.after), key=lambda run: run.started))


def compare_runs(store: Store, before: str, after: str) -> RunComparison:
    with store.snapshot():
        runs = store.find_run(before), store.find_run(after)
        return compare_figures(runs, store.measurements(runs[0].id), store.measurements(runs[1].id))


def compare_figures(
    runs: tuple[Run, Run], before: Iterable[Measurement], after: Iterable[Measurement]
) -> RunComparison:
    """reports/assets/moved.js is the page's twin, and a test holds the two equal."""
    old, new = ({_figure(m): m for m in figures} for figures in (before, after))
    void = [m for m in (*old.values(), *new.values()) if m.void]
    for key in map(_figure, void):
        old.pop(key, None)
        new.pop(key, None)
    pairs = [(old[key], new[key]) for key in new if key in old]
    moved = [(a, b) for a, b in pairs if _moved(a, b) or (a.verdict == "fail") != (b.verdict == "fail")]
    return RunComparison(
        *runs,
        moved=moved,
        steady=len(pairs) - len(moved),
        only_before=[old[key] for key in old if key not in new],
        only_after=[new[key] for key in new if key not in old],
        also_changed=list(differences(*runs)) or _firmware_changes(pairs),
        void=void,
    )


def _figure(m: Measurement) -> tuple[int, str]:
    """Equal for the same figure on another bench."""
    return Series.of(replace(m, bench="", simulated=False)).id, m.unit


def _moved(old: Measurement, new: Measurement) -> bool:
    """Whether the two intervals are clear of each other."""
    if old.value is None or new.value is None:
        return old.value != new.value
    step = new.value - old.value
    shared = (old.bench, old.simulated, old.calibration) == (new.bench, new.simulated, new.calibration)
    reach = _reach(old, step, shared=shared) + _reach(new, -step, shared=shared)
    return abs(step) > reach and not math.isclose(old.value, new.value, rel_tol=1e-9)


def _reach(m: Measurement, toward: float, *, shared: bool) -> float:
    """Under one calibration the systematic part is the same in both runs, and drops out.

    A rate's interval is lopsided, and is all that is known of a count of none, so it is used as it is.
    """
    end = m.high if toward > 0 else m.low
    whole = 0.0 if end is None or m.value is None else abs(end - m.value)
    if shared and m.u_random and (m.unit != "1" or not whole):
        return COVERAGE * m.u_random
    return whole or COVERAGE * math.hypot(m.u_random or 0, m.u_systematic or 0)


def _firmware_changes(pairs: list[tuple[Measurement, Measurement]]) -> list[str]:
    """An imported run knows only what its measurements say."""
    changed = [(a, b) for a, b in pairs if a.firmware and b.firmware and a.firmware != b.firmware]
    return list(
        dict.fromkeys(f"Firmware of {a.dut} went from {a.firmware} to {b.firmware}." for a, b in changed)
    )
