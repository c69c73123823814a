"""A link with no radio: it loses what its model says, and adds up the time that a real one would take.

The real sweep and the real search run on it, so a forecast follows their batches and their limits.
"""

import math
from collections import defaultdict

from harness.runs.work.costs import DutCosts
from harness.stats.counts import PacketCount
from harness.stats.visits import LOCK_LOST

CROSSING_SHARE = 0.58  # of the attenuator's range, where a route's pads usually put the target
NOTICED_DB = 3.0  # by which a preamble may be weaker than a packet that arrives whole


class DryLink:
    def __init__(self, costs: DutCosts, offset_db: float = 0.0) -> None:
        """`offset_db` moves the crossing, which on a bench lies anywhere between two levels."""
        self.costs, self.spec, self.levels_db = costs, costs.link, costs.levels_db
        self.crossing_db = self.levels_db[round(CROSSING_SHARE * len(self.levels_db))] + offset_db
        self.seconds = 0.0
        self._expected = defaultdict[float, float](float)  # errors so far, by level
        self._settled_db: float | None = None
        self._is_locked = False

    def level_at(self, per: float) -> float:
        """The strongest level that loses this share, or else the weakest."""
        losing = (db for db in self.levels_db if self._per_at(db) >= per)
        return next(losing, self.levels_db[-1])

    def count_errors_at(self, level_db: float, packets: int, *, settle: bool = True) -> PacketCount:
        """As `Link.count_errors_at`."""
        if settle and not self._is_locked:
            self.lock()
        self.seconds += self.costs.move_s
        if settle and self.spec.settle_packets and level_db != self._settled_db:
            self._send(level_db, self.spec.settle_packets, is_counted=False)
        self._settled_db = level_db
        self.seconds += self.costs.attempt_s
        return self._send(level_db, packets)

    def lock(self) -> None:
        self.seconds += self.costs.move_s
        self._send(self.levels_db[0], self.spec.lock_packets + self.spec.settle_packets)
        self._settled_db = None

    def unsettle(self) -> None:
        self._settled_db = None

    def read_levels(self, readings: int, times: int = 1) -> None:
        usual = self.costs.times
        reading_s = usual.level_s + (self._batch_s(usual.level_packets) if usual.level_packets else 0.0)
        keying_s = 0.0 if usual.level_packets else usual.keying_s
        self.seconds += times * (
            self.costs.move_s + self.costs.attempt_s + keying_s + (readings + 1) * reading_s
        )
        self._settled_db = None

    def _per_at(self, level_db: float) -> float:
        return self.costs.per_beyond(round(level_db - self.crossing_db, 3))

    def _send(self, level_db: float, packets: int, *, is_counted: bool = True) -> PacketCount:
        """Loses exactly the expected number of packets, with no randomness, so that a forecast is repeatable."""
        packets, before = max(packets, self.costs.times.least_packets), self._expected[level_db]
        self._expected[level_db] += packets * self._per_at(level_db)
        errors = min(packets, round(self._expected[level_db]) - round(before))
        self.seconds += self._batch_s(packets, is_counted=is_counted) + self._waits_s(level_db, packets)
        self._is_locked = errors <= LOCK_LOST * packets
        return PacketCount(packets, errors)

    def _waits_s(self, level_db: float, packets: int) -> float:
        """The time spent waiting for lost packets. A receiver waits only for those that it does not notice at all."""
        return self.spec.loss_time_s and self.spec.loss_time_s * packets * self._per_at(level_db - NOTICED_DB)

    def _batch_s(self, packets: int, *, is_counted: bool = True) -> float:
        times = self.costs.times
        each_s = times.batch_s if is_counted or times.uncounted_s is None else times.uncounted_s
        batches = math.ceil(packets / (times.most_packets or packets))
        return batches * each_s + packets * (times.slowness / self.spec.packet_rate_hz + times.packet_s)
