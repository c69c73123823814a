"""What a run has learnt about one link, for the steps that come later in the run."""

import statistics
from collections.abc import Callable, Mapping
from typing import Any

from harness.stats.uncertainty import Reading

REFERENCE = "reference"  # the level that drift is measured from
LINE_OF_SIGHT = "los"  # the level that a plate's is compared with


class LinkMemory:
    def __init__(
        self,
        kept: Mapping[str, Any] | None = None,
        save: Callable[[Mapping[str, Any]], None] = lambda facts: None,
    ) -> None:
        """`save` is given the facts as JSON at each change, and `kept` is what it was last given before --resume."""
        self._facts: dict[str, Any] = {"levels": {}, "bursts": {}, **(kept or {})}
        self._save = save
        # What the checks for leaks and stuck bits found: "" if nothing, or None before they have run.
        self.path_fault: str | None = None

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
