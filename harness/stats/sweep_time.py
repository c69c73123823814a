"""The bench time of an error rate curve: what it has spent, and how its limit is shared among its points."""

import math
from dataclasses import dataclass, field
from typing import Any

from harness.stats.counts import PacketCount
from harness.stats.time_costs import TimeCosts
from harness.stats.visits import LOCK_LOST

POINTS = 6  # one point gets at most this share of the limit
PROBES = 60  # the same for one batch that looks for the top of the waterfall
FEWEST_PACKETS = 4  # in such a batch
NO_LIMIT = 2**53


@dataclass
class SweepTime:
    costs: TimeCosts = field(default_factory=TimeCosts)
    relock_s: float = 0.0
    seconds: float = 0.0
    _level: float | None = None
    _is_locked: bool = True

    def count(self, level: float, batch: PacketCount) -> None:
        self.seconds += self._before_s(level) + batch.packets * self.costs.packet_s
        self._level, self._is_locked = level, batch.errors <= LOCK_LOST * batch.packets

    @property
    def point_s(self) -> float:
        return min(max(self.costs.max_s / POINTS, 2 * self.costs.min_s), self.costs.max_s)

    @property
    def point_ends_s(self) -> float:
        """For a point that begins now."""
        return min(self.seconds + self.point_s, self.costs.max_s)

    @property
    def point_packets(self) -> int:
        return max(1, self._packets_in(self.point_s))

    @property
    def probe_packets(self) -> int:
        return max(FEWEST_PACKETS, self._packets_in(self.costs.max_s / PROBES))

    @property
    def is_up(self) -> bool:
        """Too little is left for one more point to be worth its change of level."""
        return self.costs.max_s - self.seconds < self._before_s(None) + max(
            self.point_s / 4, self.costs.min_s
        )

    def packets_until(self, end_s: float, level: float, fewest: int) -> int:
        return max(fewest, self._packets_in(end_s - self.seconds - self._before_s(level)))

    def of_point(self) -> dict[str, Any]:
        """The times of a point that begins now, as the keywords of `measure_error_rate`."""
        costs = self.costs
        most_s = max(self.point_ends_s - self.seconds, costs.min_s, 2 * costs.of_batch(1, moves=True))
        return {
            "packet_rate_hz": 1 / costs.packet_s,
            "call_s": costs.call_s,
            "move_s": costs.move_s,
            "min_seconds": costs.min_s,
            "max_seconds": most_s if math.isfinite(most_s) else None,
        }

    def _before_s(self, level: float | None) -> float:
        return self.costs.of_batch(0, moves=level != self._level) + self.relock_s * (not self._is_locked)

    def _packets_in(self, seconds: float) -> int:
        return math.floor(min(seconds / self.costs.packet_s, NO_LIMIT))
