"""The search for the strongest level, of the wanted signal or of an interferer, that holds the target PER."""

import math
from collections.abc import Sequence

from harness.measure.link import Link
from harness.stats.bursts import dispersion
from harness.stats.counts import SendAt
from harness.stats.estimates import Estimate
from harness.stats.sensitivity import Sensitivity, find_sensitivity

SHORT_ROUTE = "short"


def find_strongest(
    link: Link, send_at: SendAt, levels: Sequence[float], tolerance_db: float, confidence: float
) -> Sensitivity:
    return find_sensitivity(
        send_at,
        levels,
        target=link.spec.target_per,
        tolerance=tolerance_db,
        confidence=confidence,
        burst=link.burst,
        max_packets=link.search_packets(link.depth),
        min_packets=link.min_packets,
        move_cost=link.move_cost,
        relock_cost=link.relock_cost,
    )


def counted(link: Link, found: Sensitivity) -> Estimate:
    """With no verdict of its own: a crossing beyond the range is a bound, which a limit can judge."""
    details = {"packets": found.packets, "outcome": found.outcome, "target_per": link.spec.target_per}
    return Estimate(found.value, found.low, found.high, found.u_random, details=details)


def packets_to_prove(link: Link, confidence: float) -> int:
    """If none of these is lost, the PER is under the target. One more error's worth is added, as a margin."""
    errors = 1 - math.log((1 - confidence) / 2)
    return max(link.min_packets, math.ceil(errors * dispersion(link.burst) / link.spec.target_per))
