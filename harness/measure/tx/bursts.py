"""Whether a transmitter pauses between its packets, and for how long, from its level against time."""

from dataclasses import dataclass

import numpy as np

from harness.errors import Unavailable
from harness.measure.tx.spectrum import Floats

GAP_DB = 27.0  # under the highest level
GAP_POINTS = 4  # in a row. A signal like noise dips for a point or two.
DIPS = 0.05  # the greatest share of points at which such a signal does
JITTER = 0.03  # of the period


@dataclass(frozen=True)
class BurstTiming:
    duty: float = 1.0  # the mean power over that within a burst
    period_s: float | None = None  # None for a signal with no pauses


def burst_timing(levels_dbm: Floats, interval_s: float) -> BurstTiming:
    """Finds the period and the duty cycle. `interval_s` is 0 if unknown. Raises Unavailable for uneven bursts."""
    is_low = levels_dbm < levels_dbm.max() - GAP_DB
    begins_gap = np.convolve(is_low, np.ones(GAP_POINTS), "valid") == GAP_POINTS
    if not begins_gap.any() and is_low.mean() < DIPS:
        return BurstTiming()
    if not interval_s:
        raise Unavailable(
            "the transmitter sends bursts, and this analyser cannot time its sweep to them. "
            "Start it with a command that sends without pause, or use an analyser such as rs-fsv."
        )
    in_gap = np.convolve(begins_gap, np.ones(GAP_POINTS)) > 0
    rises = np.flatnonzero(in_gap[:-1] & ~in_gap[1:]) + 1
    periods = np.diff(rises)
    if len(periods) >= 2 and np.ptp(periods) <= max(2, JITTER * periods.mean()):
        whole, power = slice(rises[0], rises[-1]), 10 ** (levels_dbm / 10)
        # The points within a burst, without those on its edges.
        inside = (np.convolve(in_gap, np.ones(3), "same") == 0)[whole]
        if inside.sum() >= len(periods):
            duty = power[whole].mean() / power[whole][inside].mean()
            return BurstTiming(float(duty), float(periods.mean() * interval_s))
    raise Unavailable(
        "the transmitter sends bursts that are uneven, very short, or far from link.packet_rate, so a sweep "
        "would read them wrong. Start it with a command that sends without pause, or at an even rate."
    )
