"""The virtual world's own record of the corner in which each reading was really taken."""

import time
from typing import Any

from harness.virtual.planted import TrueCorner


class WorldRecord:
    """One entry for each stretch in which a DUT's corner did not change, and each kind of reading in it."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []  # in the order of their first readings
        self._open: dict[str, tuple[TrueCorner, dict[str, dict[str, Any]]]] = {}  # by DUT, and then by kind

    def note(self, dut: str, kind: str, corner: TrueCorner) -> None:
        """Times are seconds since 1970, by the wall clock."""
        now = time.time()
        if dut not in self._open or self._open[dut][0] != corner:
            self._open[dut] = dict(corner), {}
        corner, by_kind = self._open[dut]
        if kind not in by_kind:
            by_kind[kind] = {"dut": dut, "kind": kind, "corner": corner, "first": now, "count": 0}
            self.entries.append(by_kind[kind])
        by_kind[kind]["last"] = now
        by_kind[kind]["count"] += 1
