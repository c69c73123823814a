"""Whether a link meets its target at a strong signal and, if it does not, why."""

import math
from typing import Literal

from harness.stats.binomial import fixed_interval
from harness.stats.bursts import dispersion
from harness.stats.counts import PacketCount, Tally
from harness.stats.visits import Visits

CLEAN_RUN = 1.5  # losses at the target that must fail to appear. At thrice the target, they do once in 100
SURE = 0.999  # for comparisons that are made many times over
PEEK = 32  # packets, before a long batch is sent at a level that may lose them all
ENOUGH_ERRORS = 400  # a rate still not told from another is within about 15 % of it
LEAST_BATCHES = 6  # so that one burst is seen for what it is
SCAN_LEVELS = 16
SCAN_ERRORS = 40  # enough to tell a level that is three times better
RISE = 1.6  # a curve that rises less than this over a sixteenth of the range is flat
DEAD = 0.9  # flat up here is no floor: the link is out of reach


def meets_target(visits: Visits, index: int) -> bool:
    """This only lets the search begin, so it needs less proof than a miss, which ends it."""
    lossless = index in visits.tallies and visits.tallies[index].errors == 0
    return (lossless and still_to_prove(visits, index) <= 0) or visits.bounds(index, 0.95)[1] < visits.target


def met_before(visits: Visits, start: int, level: float | None) -> bool:
    """Whether the target is met at `start`, or by the levels from there to `level` together."""
    last = visits.levels[start] if level is None else level
    tallies = [tally for i, tally in visits.tallies.items() if i >= start and visits.levels[i] <= last]
    together = PacketCount(sum(tally.packets for tally in tallies), sum(tally.errors for tally in tallies))
    return meets_target(visits, start) or fixed_interval(together, visits.burst, 0.95)[1] < visits.target


def still_to_prove(visits: Visits, index: int) -> float:
    """How many more clean packets would show that the level meets the target."""
    return CLEAN_RUN * dispersion(visits.burst) / visits.target - visits.sent(index)


def misses_target(visits: Visits, index: int) -> bool:
    """Send at a level until it is known whether it loses as much as the target.

    False if the packets run out first; a third of them are always kept for what follows.
    """
    allowance = visits.packets + math.ceil(visits.left * 2 / 3)
    sure = 1 - min(1 - SURE, (1 - visits.confidence) / 10)
    while not meets_target(visits, index):
        tally = visits.tallies.get(index, Tally())
        if len(tally.batches) >= LEAST_BATCHES and visits.bounds(index, sure)[0] > visits.target:
            return True
        if tally.errors >= ENOUGH_ERRORS * dispersion(visits.burst):
            return tally.rate > 0.85 * visits.target
        if not visits.left or visits.packets >= allowance:
            return visits.bounds(index, visits.confidence)[0] > visits.target
        to_pass_clean = still_to_prove(visits, index)
        if tally.errors == 0 and to_pass_clean > 0:
            batch = min(max(PEEK, 20 * tally.packets, 20 * visits.visit_packets), math.ceil(to_pass_clean))
        else:
            batch = max(16, tally.packets / 3)
        visits.send(index, min(batch, allowance - visits.packets))
    return False


def better_level(visits: Visits, start: int) -> int | None:
    """A weaker level that surely loses less than `start` does: the mark of an overloaded receiver."""
    for index in _scan(visits, start):
        while visits.left:
            (low, high), (start_low, start_high) = visits.bounds(index, SURE), visits.bounds(start, SURE)
            if high < start_low:
                return index
            if low > start_high:
                return None
            enough = SCAN_ERRORS * dispersion(visits.burst) / visits.tallies[start].rate
            if visits.sent(start) < enough:
                visits.send(start, 1.2 * enough - visits.sent(start))
            elif visits.sent(index) < enough:
                visits.send(index, max(32, enough / 4, visits.sent(index) + 1))
            else:
                break
    return None


def clear_of_overload(visits: Visits, better: int) -> int:
    """The first level from `better` on that loses nothing, or else `better`.

    A level on the overload's flank would take long to judge, and its losses would pass for a floor.
    """
    for index in [better, *_scan(visits, better)]:
        for most in (PEEK, math.inf):
            packets = min(most, math.ceil(still_to_prove(visits, index)))
            if packets > 0 and not (index in visits.tallies and visits.tallies[index].errors):
                visits.send(index, packets)
        if index not in visits.tallies or visits.bounds(index, 0.95)[0] > visits.bounds(better, 0.95)[1]:
            break
        if not visits.tallies[index].errors:
            return index
    return better


def floor_or_slope(visits: Visits, start: int) -> Literal["floor", "out-of-range"]:
    """Whether the curve has flattened at `start`, or more signal would still help."""
    if visits.tallies[start].rate > DEAD:
        return "out-of-range"
    # The further the scan got before the curve rose, the longer the lever and the fewer packets needed.
    scan = _scan(visits, start)
    strides = min(3, max(1, sum(index in visits.tallies for index in scan) - 2))
    weaker, halfway = scan[strides - 1], strides * math.log(RISE) / 2
    while True:
        rise, spread = _log_odds_ratio(visits, weaker, start)
        if abs(rise - halfway) + halfway > 3 * spread or not visits.left:
            return "out-of-range" if rise > halfway else "floor"
        packets = max(32, visits.sent(start) / 2)
        visits.send(weaker, packets)
        visits.send(start, packets)


def _scan(visits: Visits, start: int) -> range:
    stride = math.ceil(len(visits.levels) / SCAN_LEVELS)
    return range(start + stride, len(visits.levels), stride)


def _log_odds_ratio(visits: Visits, first: int, second: int) -> tuple[float, float]:
    """The logarithm of the ratio of two levels' odds of a loss, and its standard error."""
    ratio = variance = 0.0
    for sign, index in ((1, first), (-1, second)):
        lost = (visits.tallies[index].errors if index in visits.tallies else 0) + 0.5
        received = visits.sent(index) - lost + 1
        ratio += sign * math.log(lost / received)
        variance += dispersion(visits.burst) * (1 / lost + 1 / received)
    return ratio, math.sqrt(variance)
