"""What a run has learnt about one link at one corner, for the steps that come later in the run."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, Protocol

from harness.results.measurement import Conditions, Measurement
from harness.stats.uncertainty import Reading

REFERENCE = "reference"  # the level that drift is measured from
LINE_OF_SIGHT = "los"  # the level that a plate's is compared with
LEVELS_KEPT = 1000
REFERENCES_KEPT = 200
COARSEST_USUAL_STEP_DB = 1.0


class RecordedFigures(Protocol):
    """Gives a DUT's figures that are not void, from any corner."""

    def tonight(self, metric: str) -> list[Measurement]: ...
    def nights(self, metric: str, wanted: Callable[[Conditions], bool]) -> list[Measurement]: ...


class LinkMemory:
    def __init__(
        self,
        kept: Mapping[str, Any] | None = None,
        save: Callable[[Mapping[str, Any]], None] = lambda facts: None,
        corner: str = "",
        figures: RecordedFigures | None = None,
    ) -> None:
        """`save` stores the facts as JSON after each change. `kept` is what it stored before --resume."""
        self._facts: dict[str, Any] = {"levels": {}, "bursts": {}, "references": [], **(kept or {})}
        self._save = save
        self.figures = figures
        self.corner = corner  # the values that are not nominal, in words. It holds for that corner alone
        self._routes: dict[str, LinkMemory] = {}
        self._levels_read: set[float] = set()
        self.level_step_db = 0.0  # of a receiver that reads in steps coarser than the usual ones
        self.reference_is_nominal = True  # no command of a campaign's own was in force when it was read
        self.commands_when_steady = 0  # how many of its own commands the DUT had got when drift last passed

    @property
    def smallest_level_change_db(self) -> float:
        """The smallest difference between two level readings, which bounds their resolution. 0 if all are equal."""
        return min((high - low for low, high in pairwise(sorted(self._levels_read))), default=0.0)

    def of_route(self, name: str) -> "LinkMemory":
        """What is known of one of the DUT's further routes, at the same corner."""

        def save(facts: Mapping[str, Any]) -> None:
            self._facts.setdefault("routes", {})[name] = facts
            self._save(self._facts)

        if name not in self._routes:
            kept = self._facts.get("routes", {}).get(name)
            self._routes[name] = LinkMemory(kept, save, self.corner, self.figures)
        return self._routes[name]

    def note_levels(self, levels_db: Iterable[float]) -> None:
        if len(self._levels_read) < LEVELS_KEPT:
            self._levels_read.update(round(level_db, 6) for level_db in levels_db)

    def learn_level_step(self) -> None:
        """Notes a receiver that reads in unusually coarse steps. Call it after the attenuator's finest steps."""
        change_db = self.smallest_level_change_db
        self.level_step_db = change_db if change_db > COARSEST_USUAL_STEP_DB else 0.0

    def level(self, name: str) -> Reading | None:
        kept = self._facts["levels"].get(name)
        return Reading(*kept) if kept else None

    def keep_level(self, name: str, level_db: Reading) -> None:
        self._facts["levels"][name] = [level_db.value, level_db.u_random]
        self._save(self._facts)

    def note_reference(self, level_db: Reading, step_db: float = 0.0) -> None:
        """Keeps one more reading of the reference point. `step_db` is the receiver's resolution.

        A steady level between two steps may read as either, so the reading gets half a step of uncertainty.
        """
        u_db = math.sqrt(level_db.u_random**2 + step_db**2 * (1 / 4 - 1 / 12))
        if level_db.dof < math.inf:  # few samples may understate it
            u_db *= math.sqrt(1 + 2 / level_db.dof)
        readings = [*self._facts["references"], [round(level_db.value, 4), round(u_db, 4)]]
        self._facts["references"] = readings[-REFERENCES_KEPT:]
        self._save(self._facts)

    def reference_readings(self, within_db: float) -> list[tuple[float, float]]:
        """The readings and their standard uncertainties. One more than `within_db` from the median is left out."""
        readings = self._facts["references"]
        usual_db = statistics.median(value for value, _ in readings) if readings else 0.0
        return [(value, u) for value, u in readings if abs(value - usual_db) <= within_db]

    @property
    def has_bursts(self) -> bool:
        """True once a point of a curve has had enough errors to show the length of their bursts."""
        return bool(self._facts["bursts"])

    def usual_burst(self) -> float:
        """The median burst length at the curves' points, since one point in many shows bursts by chance."""
        return float(statistics.median(self._facts["bursts"].values() or [1.0]))

    def keep_burst(self, point: str, burst: float) -> None:
        self._facts["bursts"][point] = burst
        self._save(self._facts)
