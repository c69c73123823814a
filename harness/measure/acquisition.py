"""Measures how a receiver locks: the weakest signal that it locks to, and how long locking takes."""

import math

from harness.errors import DutError, Unavailable
from harness.measure.link import Link
from harness.measure.route_attenuator import RouteAttenuator
from harness.stats.uncertainty import Reading
from harness.stats.visits import LOCK_LOST

RELOCKS = 5
OVERLOADED = 0.02  # a level that loses more is no place to time a lock


def acquisition_threshold(link: Link, attenuator: RouteAttenuator) -> Reading:
    """The attenuation at which packets begin to arrive, coming from the weak side."""
    levels = attenuator.levels
    weakest, stride = len(levels) - 1, math.isqrt(len(levels))
    _strong_level(link, attenuator)
    _lose_lock(link, attenuator)
    # First raise the signal in large steps until it locks. Then go back one large step, and use single steps.
    for index in range(weakest - stride, 0, -stride):
        if _locks(link, attenuator, levels[index]):
            _lose_lock(link, attenuator)
            weakest = index + stride
            break
    for index in reversed(range(weakest)):
        if _locks(link, attenuator, level_db := levels[index]):
            weaker_db = levels[index + 1]
            return Reading((weaker_db + level_db) / 2, (weaker_db - level_db) / math.sqrt(12))
    raise DutError(f"duts.{link.dut.name}: once it has lost lock, the receiver locks again at no level.")


def relock_time(link: Link, attenuator: RouteAttenuator) -> Reading:
    """How long the receiver takes to lock again, in s, from the packets that it misses when a strong signal returns."""
    period_s, times_s = 1 / link.spec.packet_rate_hz, []
    strong_db = _strong_level(link, attenuator)
    for _ in range(RELOCKS):
        _lose_lock(link, attenuator)
        attenuator.level_db = strong_db
        count = link.count_errors(4 * link.spec.lock_packets, settle=False)
        if count.errors == count.packets:
            raise DutError(
                f"duts.{link.dut.name}: no lock within {count.packets * period_s:.3g} s of a strong signal."
            )
        times_s.append(count.errors * period_s)
    return Reading.from_samples(times_s, resolution=period_s)


def _strong_level(link: Link, attenuator: RouteAttenuator) -> float:
    """Locks the receiver, and returns the least attenuation that does not overload it."""
    tried, packets = attenuator.levels[:: math.ceil(len(attenuator.levels) / 4)], link.spec.lock_packets
    counts = ((level_db, link.count_errors_at(level_db, packets)) for level_db in tried)
    return next((db for db, count in counts if count.errors <= OVERLOADED * count.packets), tried[0])


def _lose_lock(link: Link, attenuator: RouteAttenuator) -> None:
    if _locks(link, attenuator, attenuator.levels[-1]):
        raise Unavailable(
            "The receiver keeps its lock at the most attenuation. Add a fixed pad to the route."
        )


def _locks(link: Link, attenuator: RouteAttenuator, level_db: float) -> bool:
    attenuator.level_db = level_db  # the batch sets it
    count = link.count_errors(2 * link.spec.lock_packets, settle=False)
    return count.errors <= LOCK_LOST * count.packets
