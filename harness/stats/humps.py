"""Levels that miss the target although a weaker signal meets it, as where a receiver's AGC changes gain."""

from harness.stats.bursts import dispersion
from harness.stats.strong_end import SURE
from harness.stats.visits import Visits

STRIDE = 4  # between the levels of a scan, in tolerances: 1 dB at the usual one
CLEAN_RUN = 2.0  # losses at the target that must fail to appear at a scanned level
MOST_ERRORS = 20  # at the target. A level that is not told from the target by then is no hump
FIRST_BATCH = 8


def scan_for_humps(visits: Visits, start: int, tolerance: float) -> None:
    """Tries levels over the whole range. It keeps a third of what is left for the search."""
    kept, last = visits.left // 3, visits.levels[start]
    for index in range(start + 1, len(visits.levels)):
        if visits.levels[index] - last >= STRIDE * tolerance - 1e-9:
            last = visits.levels[index]
            while visits.left > kept and (packets := _still_to_scan(visits, index)):
                visits.send(index, min(packets, visits.left - kept))


def humps(visits: Visits) -> list[int]:
    """Without the run of levels from the strongest on, which is an overload."""
    missed, visited = _missed_before_a_better_level(visits), sorted(visits.tallies)
    first_met = next(
        (index for index in visited if visits.tallies[index].rate < visits.target), len(visits.levels)
    )
    return [index for index in missed if index > first_met]


def past_humps(visits: Visits) -> int:
    """A level that meets the target and is weaker than every hump, clear of the last one's flank. Else 0."""
    if not (found := humps(visits)):
        return 0
    met = [
        index
        for index in sorted(visits.tallies)
        if index > found[-1] and visits.tallies[index].rate < visits.target
    ]
    return met[len(met) // 2]


def _missed_before_a_better_level(visits: Visits) -> list[int]:
    missed, best = [], 1.0
    for index in sorted(visits.tallies, reverse=True):
        if visits.bounds(index, SURE)[0] > max(visits.target, best):
            missed.append(index)
        if visits.tallies[index].rate < visits.target:
            best = min(best, visits.bounds(index, 0.9)[1])
    return missed[::-1]


def _still_to_scan(visits: Visits, index: int) -> float:
    per_error, sent = dispersion(visits.burst) / visits.target, visits.sent(index)
    if not sent:
        return max(FIRST_BATCH, min(visits.visit_packets, 4 * CLEAN_RUN * per_error))
    if not visits.tallies[index].errors:
        return max(0.0, round(CLEAN_RUN * per_error - sent))
    is_told = visits.bounds(index, SURE)[0] > visits.target or visits.bounds(index, 0.8)[1] < visits.target
    return 0.0 if is_told or sent >= MOST_ERRORS * per_error else sent
