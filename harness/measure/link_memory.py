"""What a run has learnt about one link at one corner, for the steps that come later in the run."""

import statistics
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

from harness.stats.uncertainty import Reading

REFERENCE = "reference"  # the level that drift is measured from
LINE_OF_SIGHT = "los"  # the level that a plate's is compared with
LEVELS_KEPT = 1000
COARSEST_USUAL_STEP_DB = 1.0


class LinkMemory:
    def __init__(
        self,
        kept: Mapping[str, Any] | None = None,
        save: Callable[[Mapping[str, Any]], None] = lambda facts: None,
        corner: str = "",
    ) -> None:
        """`save` is given the facts as JSON at each change, and `kept` is what it was last given before --resume."""
        self._facts: dict[str, Any] = {"levels": {}, "bursts": {}, **(kept or {})}
        self._save = save
        self.corner = corner  # the values that are not nominal, in words. It holds for that corner alone
        self._routes: dict[str, LinkMemory] = {}
        self._levels_read: set[float] = set()
        self.level_step_db = 0.0  # of a receiver that reads in steps coarser than the usual ones
        self.reference_is_nominal = True  # no command of a campaign's own was in force when it was read
        self.commands_when_steady = 0  # how many of its own commands the DUT had got when drift last passed

    @property
    def smallest_level_change_db(self) -> float:
        """Between any two of the receiver's readings, so its resolution is no coarser. 0 if they are all alike."""
        return min((high - low for low, high in pairwise(sorted(self._levels_read))), default=0.0)

    def of_route(self, name: str) -> "LinkMemory":
        """What is known of one of the DUT's further routes, at the same corner."""

        def save(facts: Mapping[str, Any]) -> None:
            self._facts.setdefault("routes", {})[name] = facts
            self._save(self._facts)

        if name not in self._routes:
            self._routes[name] = LinkMemory(self._facts.get("routes", {}).get(name), save, self.corner)
        return self._routes[name]

    def note_levels(self, levels_db: Iterable[float]) -> None:
        if len(self._levels_read) < LEVELS_KEPT:
            self._levels_read.update(round(level_db, 6) for level_db in levels_db)

    def learn_level_step(self) -> None:
        """Call it once the level has been read in the attenuator's finest steps."""
        change_db = self.smallest_level_change_db
        self.level_step_db = change_db if change_db > COARSEST_USUAL_STEP_DB else 0.0

    def level(self, name: str) -> Reading | None:
        kept = self._facts["levels"].get(name)
        return Reading(*kept) if kept else None

    def keep_level(self, name: str, level_db: Reading) -> None:
        self._facts["levels"][name] = [level_db.value, level_db.u_random]
        self._save(self._facts)

    def usual_burst(self) -> float:
        """The median burst length at the curves' points, since one point in many shows bursts by chance."""
        return float(statistics.median(self._facts["bursts"].values() or [1.0]))

    def keep_burst(self, point: str, burst: float) -> None:
        self._facts["bursts"][point] = burst
        self._save(self._facts)
