"""The time of the tests on a spectrum sensor: its recordings, and the commands that set each one."""

import math

from harness.config import usual_times as usual
from harness.runs.work.workload import Workload, estimates

THRESHOLD_COMMANDS = 1024  # one for each bin
RECORDING_S = THRESHOLD_COMMANDS * usual.IIO.turn_s
OVERFLOW_RECORDINGS = 9  # a bisection over the bins


def listening_s(duration_s: float) -> float:
    """One band of a survey: two tunings."""
    return 2 * RECORDING_S + duration_s


@estimates("spectrum.reconstruction_error")
def reconstruction_error_s(work: Workload) -> float:
    return 2 * RECORDING_S + len(work.at_depth("BINS_KEPT")) * 3 * work.costs.times.batch_s


@estimates("spectrum.backhaul_against_threshold")
def backhaul_against_threshold_s(work: Workload) -> float:
    return float(
        2 * RECORDING_S + len(work.at_depth("MARGINS_DB")) * (2 * RECORDING_S + work.at_depth("DURATION_S"))
    )


@estimates("spectrum.backhaul_against_occupancy")
def backhaul_against_occupancy_s(work: Workload) -> float:
    return (3 + len(work.at_depth("WIDTHS_HZ"))) * RECORDING_S


@estimates("spectrum.ble_packets")
def ble_packets_s(work: Workload) -> float:
    packets = work.at_depth("PACKETS")
    return math.fsum(3 * RECORDING_S + packets / rate_hz for rate_hz in work.at_depth("PACKET_RATES_HZ"))


@estimates("spectrum.reconstruction_latency")
def reconstruction_latency_s(work: Workload) -> float:
    return 2 * RECORDING_S


@estimates("spectrum.overflow_load")
def overflow_load_s(work: Workload) -> float:
    return float(OVERFLOW_RECORDINGS * (RECORDING_S + work.at_depth("DURATION_S")))
