"""A receiver's memory: the weakest signal that it locks to, and how long locking takes."""

import math

from harness.errors import DutError, Unavailable
from harness.measure.link import LOCK_LOST, Link
from harness.measure.route_attenuator import RouteAttenuator
from harness.stats.uncertainty import Reading

RELOCKS = 5


def acquisition_threshold(link: Link, attenuator: RouteAttenuator) -> Reading:
    """The attenuation at which packets begin to arrive, coming from the weak side."""
    levels = attenuator.levels
    _lose_lock(link, attenuator)
    for weaker_db, level_db in zip(levels[:0:-1], levels[-2::-1], strict=True):
        attenuator.set(level_db)
        if _locks(link):
            return Reading((weaker_db + level_db) / 2, (weaker_db - level_db) / math.sqrt(12))
    raise DutError(f"duts.{link.dut.name}: once it has lost lock, the receiver locks again at no level.")


def relock_time(link: Link, attenuator: RouteAttenuator) -> Reading:
    """How long the receiver takes to lock again, in s, from the packets that it misses when a strong signal returns."""
    period_s, times_s = 1 / link.spec.packet_rate_hz, []
    for _ in range(RELOCKS):
        _lose_lock(link, attenuator)
        attenuator.set(attenuator.levels[0])
        count = link.count_errors(4 * link.spec.lock_packets, settle=False)
        if count.errors == count.packets:
            raise DutError(
                f"duts.{link.dut.name}: no lock within {count.packets * period_s:.3g} s of a strong signal."
            )
        times_s.append(count.errors * period_s)
    return Reading.from_samples(times_s, resolution=period_s)


def _lose_lock(link: Link, attenuator: RouteAttenuator) -> None:
    attenuator.set(attenuator.levels[0])
    link.count_errors(1)  # shows that the link works at all
    attenuator.set(attenuator.levels[-1])
    if _locks(link):
        raise Unavailable(
            "The receiver keeps its lock at the most attenuation. Add a fixed pad to the route."
        )


def _locks(link: Link) -> bool:
    count = link.count_errors(2 * link.spec.lock_packets, settle=False)
    return count.errors <= LOCK_LOST * count.packets
