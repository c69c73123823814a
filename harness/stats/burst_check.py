"""A search's look for bursts: a few batches at one level high on the waterfall, where errors are cheap.

The dozen errors near the target cannot show bursts, since they might all be one.
"""

from harness.stats.bursts import BURST_WINDOW, scatter
from harness.stats.visits import Visits

MIXED = (0.03, 0.85)  # rates at which a short batch holds both losses and receptions
FIRST_LOOK = 6  # degrees of freedom that the counts must give
CLOSE_LOOK = 24  # batches, once something is amiss
LOOK_SHARE = 0.08  # of the search's time so far, for the first look
SHORTEST_LOOK = 15  # packets in a batch


def look_for_bursts(visits: Visits, start: int, *, closely: bool = False) -> None:
    """Spends a small share of the search's time, unless `closely` or the counts show bursts."""
    costs, ends_at = visits.costs, visits.seconds * (1 + LOOK_SHARE)
    affordable = costs.packets_within(LOOK_SHARE * visits.seconds / FIRST_LOOK)
    for _ in range(CLOSE_LOOK):
        has_bursts = visits.burst > visits.declared_burst
        packets = max(BURST_WINDOW, 10 * visits.declared_burst)
        if not has_bursts:
            packets = min(
                packets, max(affordable, SHORTEST_LOOK * visits.declared_burst, visits.visit_packets / 8)
            )
            if scatter(visits.tallies[index] for index in _mixed(visits, start))[1] >= FIRST_LOOK:
                return
        if (index := _mixed_level(visits, start)) is None:
            return
        ends_late = visits.seconds + costs.of_batch(packets, moves=index != visits.current) > ends_at
        if ends_late and not (closely or has_bursts):
            return
        visits.send(index, packets)


def _mixed(visits: Visits, start: int) -> list[int]:
    return [i for i, tally in visits.tallies.items() if i >= start and MIXED[0] <= tally.rate <= MIXED[1]]


def _mixed_level(visits: Visits, start: int) -> int | None:
    """One that is known to be mixed, or else the level halfway to the first that loses nearly all."""
    if mixed := _mixed(visits, start):
        return max(mixed)
    rates = {index: tally.rate for index, tally in visits.tallies.items() if index >= start}
    lost = min((index for index, rate in rates.items() if rate > MIXED[1]), default=len(visits.levels))
    clean = max((index for index in rates if index < lost), default=lost)
    return (clean + lost) // 2 if lost - clean > 1 else None
