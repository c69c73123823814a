"""A search's look for bursts: a few batches at one level high on the waterfall, where errors are cheap.

The dozen errors near the target cannot show bursts, since they might all be one.
"""

import math

from scipy.special import logit

from harness.stats.bursts import BURST_WINDOW, scatter
from harness.stats.visits import Visits

MIXED = (0.015, 0.9)  # rates at which a short batch can hold both losses and receptions
BEST_RATE = 0.2  # lower, errors are dear; higher, bursts run into each other
FIRST_LOOK = 6  # degrees of freedom that the counts should give
CLOSE_LOOK = 24  # batches, once something is amiss
LOOK_SHARE = 0.06  # of the search's time so far, for the first look
LOOK_ERRORS = 1.0  # or the time of this many errors at the target, since bursts can make a search end early
SHORTEST_LOOK = 15  # packets in a batch, for each packet of a declared burst


def look_for_bursts(visits: Visits, start: int, *, closely: bool = False) -> None:
    """Spends a small share of the search's time, unless `closely` or the counts show bursts."""
    costs = visits.costs
    allowed_s = max(LOOK_SHARE * visits.seconds, LOOK_ERRORS / visits.target * costs.packet_s)
    ends_at, affordable = visits.seconds + allowed_s, costs.packets_within(allowed_s / FIRST_LOOK)
    shortest = max(SHORTEST_LOOK * visits.declared_burst, visits.visit_packets / 8)
    for _ in range(CLOSE_LOOK):
        has_bursts = visits.burst > visits.declared_burst
        packets = float(max(BURST_WINDOW, 10 * visits.declared_burst))
        if not has_bursts:
            packets = min(packets, max(affordable, shortest))
            if scatter(visits.tallies[index] for index in _mixed(visits, start))[1] >= FIRST_LOOK:
                return
        if (index := _level_to_look_at(visits, start)) is None:
            return
        ends_late = visits.seconds + costs.of_batch(packets, moves=index != visits.current) > ends_at
        if ends_late and not (closely or has_bursts):
            return
        visits.send(index, packets)


def _mixed(visits: Visits, start: int) -> list[int]:
    return [i for i, tally in visits.tallies.items() if i >= start and MIXED[0] <= tally.rate <= MIXED[1]]


def _level_to_look_at(visits: Visits, start: int) -> int | None:
    """One that is known to be mixed, or else the level halfway to the first that loses nearly all."""
    rates = {index: tally.rate for index, tally in visits.tallies.items() if index >= start}
    if mixed := _mixed(visits, start):
        return min(mixed, key=lambda index: math.fabs(logit(rates[index]) - logit(BEST_RATE)))
    lost = min((index for index, rate in rates.items() if rate > MIXED[1]), default=len(visits.levels))
    clean = max((index for index in rates if index < lost), default=lost)
    return (clean + lost) // 2 if lost - clean > 1 else None
