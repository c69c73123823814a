"""Losses that come and go slowly: fades, an interferer that returns, a gain that wanders.

A least measuring time lets them show. It is cut into slices, and long stretches of slices are compared.
"""

import numpy as np

from harness.errors import InputError
from harness.stats.bursts import burst_for
from harness.stats.counts import Tally
from harness.stats.time_costs import TimeCosts

SLICES = 16  # batches in the least measuring time
SEARCH_DWELLS = 4  # a search's default limit on packets leaves room for this many least measuring times
STRETCHES = (4, 8, 16)  # into how many stretches the whole count is cut, for each comparison
FADE_RATIO = 4  # a search that finds bursts this many times as long as it was told has met fades
FADES = 10  # that a learnt least time holds
GOLDEN = (5**0.5 - 1) / 2


def require_room(costs: TimeCosts, max_packets: int) -> None:
    if (least := costs.packets_within(costs.min_s)) > max_packets:
        raise InputError(
            f"min_seconds ({costs.min_s:g}) takes {least:,} packets, and max_packets is {max_packets:,}. "
            "Raise max_packets."
        )


def met_fades(found_burst: float, told_burst: float) -> bool:
    return found_burst >= FADE_RATIO * told_burst


def learnt_least_s(burst: float, target: float, packet_rate_hz: float) -> float:
    """The time in which a link at its target error rate has FADES fades, if each takes `burst` packets."""
    return FADES * burst / target / packet_rate_hz


def slice_s(span_s: float, index: int) -> float:
    """The length of a batch. No two are alike, or an interferer could fall into every pause between them."""
    return span_s / SLICES * (0.5 + (0.5 + index * GOLDEN) % 1)


def slow_burst(tally: Tally, declared: float, confidence: float) -> float:
    """The mean burst length that explains how stretches of the count differ, or else the declared one.

    Neighbouring batches agree when a change is slow, so only long stretches show its whole effect. Three
    or four of them cannot prove that it is there, so their scatter is believed with no test of significance.
    """
    if not 0 < tally.errors < tally.packets:
        return declared
    packets, errors = np.array([(batch.packets, batch.errors) for batch in tally.batches], float).T
    middles, found = (np.cumsum(packets) - packets / 2) / tally.packets, declared
    for stretches in STRETCHES:
        _, stretch = np.unique(np.floor(middles * stretches), return_inverse=True)
        sent, lost = np.bincount(stretch, packets), np.bincount(stretch, errors)
        pearson = float(np.sum((lost - sent * tally.rate) ** 2 / sent)) / (tally.rate * (1 - tally.rate))
        if dof := len(sent) - 1:
            found = max(found, burst_for(pearson, dof, confidence))
    return found
