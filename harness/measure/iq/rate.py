"""The highest sample rate that a receiver streams without loss."""

import math
from collections.abc import Callable
from dataclasses import replace

from harness.bench.dut import Dut
from harness.capabilities.iq import IqLink
from harness.errors import DutError
from harness.stats.uncertainty import Reading

LEAST_HZ, MOST_HZ = 0.6e6, 61.44e6  # what an AD936x can do
CLOSENESS = 1.02


def measure_sustained_rate(dut: Dut, duration_s: float) -> Reading:
    """The most samples a second that an IQ radio's receiver streams for that long, with none lost."""
    driver: IqLink = dut.driver

    def sustains(rate_hz: float) -> bool:
        tuning = replace(driver.tuning, sample_rate_hz=rate_hz)
        return dut.attempt(lambda: driver.receiver.sustains(tuning, duration_s))

    return highest_rate(sustains)


def highest_rate(sustains: Callable[[float], bool]) -> Reading:
    """Bisects for the highest rate that holds. A rate at most 2 % higher was seen to fail."""
    held_hz, failed_hz = LEAST_HZ, MOST_HZ
    while failed_hz > CLOSENESS * held_hz:
        rate_hz = round(math.sqrt(held_hz * failed_hz), -3)
        held_hz, failed_hz = (rate_hz, failed_hz) if sustains(rate_hz) else (held_hz, rate_hz)
    if held_hz == LEAST_HZ:
        raise DutError(f"The receiver loses samples even at {failed_hz / 1e6:.2f} MS/s.")
    if failed_hz == MOST_HZ and sustains(MOST_HZ):
        return Reading(MOST_HZ)
    return Reading(held_hz, u_random=(failed_hz - held_hz) / math.sqrt(3))
