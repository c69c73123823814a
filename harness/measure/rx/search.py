"""The search for the strongest level, of the wanted signal or of an interferer, that holds the target PER."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harness.measure.link import Link
from harness.measure.link_search import recall, search
from harness.measure.time_limits import ROOM, timing
from harness.results.measurement import Conditions
from harness.stats.bursts import dispersion
from harness.stats.counts import SendAt
from harness.stats.estimates import Estimate
from harness.stats.remarks import remarks
from harness.stats.sensitivity import Sensitivity

SHORT_ROUTE = "short"


def find_strongest(
    link: Link,
    send_at: SendAt,
    levels: Sequence[float],
    metric: str,
    own: Conditions,
    *,
    by_model: float | None = None,
    **options: Any,
) -> Sensitivity:
    """For the figure of this metric, with these conditions of its `own`. `options` are `find_sensitivity`'s."""
    known = recall(link, metric, link.spec.target_per, own, by_model=by_model)
    return search(link, send_at, levels, known, **options)


def counted(found: Sensitivity) -> Estimate:
    """With no verdict of its own: a crossing beyond the range is a bound, which a limit can judge."""
    details = {"packets": found.packets, "outcome": found.outcome, **found.details}
    note = remarks(replace(found, outcome="found"))  # here, "overload" means a signal that is too weak
    return Estimate(found.value, found.low, found.high, found.u_random, details=details, note=note)


def packets_to_prove(link: Link, confidence: float) -> int:
    """If none of these is lost, the PER is under the target. One more error's worth is added, as a margin.

    A slow link gets no more than fit in a share of its time limit.
    """
    errors = 1 - math.log((1 - confidence) / 2)
    affordable = timing(link)["max_seconds"] / ROOM * link.spec.packet_rate_hz
    return max(
        link.min_packets, math.ceil(min(errors * dispersion(link.burst) / link.spec.target_per, affordable))
    )
