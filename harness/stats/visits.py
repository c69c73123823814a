"""The levels that a search has visited, what each showed, and the packets and time that it has left."""

import math
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

from harness.stats.binomial import fixed_interval
from harness.stats.bursts import assumed_burst, scatter
from harness.stats.counts import SendAt, Tally
from harness.stats.fades import slow_burst
from harness.stats.time_costs import TimeCosts

DWELT = 0.25  # a level with this share of the least measuring time can show slow changes
LOCK_LOST = 0.9  # after a batch that loses more, the receiver must lock again
MOST_OVERLAP = 0.6
BURST_SIGNIFICANCE = 0.01  # a search looks after every batch, and a false find multiplies its time


@dataclass
class Visits:
    """Levels are named by their index; 0 is the strongest signal."""

    send_at: SendAt
    levels: list[float]
    target: float
    confidence: float
    declared_burst: float
    min_packets: int
    max_packets: int
    costs: TimeCosts
    relock_s: float
    tallies: dict[int, Tally] = field(default_factory=dict)
    packets: int = 0
    seconds: float = 0.0
    reserve: int = 0  # of the packets left, not to be spent for now
    current: int | None = None

    def __post_init__(self) -> None:
        self.burst = self.declared_burst

    @property
    def left(self) -> int:
        """Packets still to spend; none once they would not fill the least dwell."""
        left = int(min(self.max_packets - self.packets, self._packets_in_time())) - self.reserve
        return left if left >= max(1, self.min_packets) else 0

    @property
    def is_short_of_time(self) -> bool:
        """Whether the time runs out before the packets do."""
        return self._packets_in_time() < self.max_packets - self.packets

    @property
    def visit_packets(self) -> float:
        """The packets that take as long as a change of level and a call."""
        return self.costs.of_batch(0, moves=True) / self.costs.packet_s

    def send(self, index: int, packets: float) -> None:
        if not self.left:
            return
        tally = self.tallies.setdefault(index, Tally())
        asked = min(max(round(packets), self.min_packets, 1), self.left)
        self.seconds += self._relock_s() * (index != self.current)
        tally.take(partial(self.send_at, self.levels[index]), asked)
        self.packets += tally.batches[-1].packets
        self.seconds += self.costs.of_batch(tally.batches[-1].packets, moves=index != self.current)
        self.current = index
        self.burst = self._assumed_burst()
        if least := self.costs.min_s / self.costs.packet_s:
            long = (each for each in self.tallies.values() if each.packets >= DWELT * least)
            self.burst = max(
                [self.burst, *(slow_burst(t, self.declared_burst, self.confidence) for t in long)]
            )

    def sent(self, index: int) -> int:
        return self.tallies[index].packets if index in self.tallies else 0

    def bounds(self, index: int, confidence: float) -> tuple[float, float]:
        if index not in self.tallies:
            return 0.0, 1.0
        return fixed_interval(self.tallies[index], self.burst, confidence)

    def _assumed_burst(self) -> float:
        """At the target. Where more is lost, bursts run into each other and the counts scatter less."""
        tallies = list(self.tallies.values())
        burst = assumed_burst(tallies, self.declared_burst, self.confidence, BURST_SIGNIFICANCE)
        if burst == self.declared_burst:
            return burst
        weights = [scatter([tally])[1] for tally in tallies]
        seen_at = fmean([min(tally.rate, MOST_OVERLAP) for tally in tallies], weights)
        return burst * max(1.0, (1 - self.target) / (1 - seen_at))

    def _relock_s(self) -> float:
        if self.current is None:
            return 0.0
        last = self.tallies[self.current].batches[-1]
        return self.relock_s * (last.errors > LOCK_LOST * last.packets)

    def _packets_in_time(self) -> float:
        if math.isinf(self.costs.max_s):
            return math.inf
        return self.costs.packets_within(self.costs.max_s - self.seconds - self._relock_s(), moves=True)
