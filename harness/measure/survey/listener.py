"""What a survey asks of the device that listens, and what it gets back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from harness.config.survey_spec import Span

# Noise power is exponential, so it crosses this margin in exp(-63) of its readings. If the floor is taken
# 2.5 dB too low, that is exp(-35): under one false alarm in a million surveys of 1e9 readings each.
CLEAR_OF_NOISE_DB = 18.0
SPUR_REACH_HZ = 200e3

Levels = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Heard:
    """One span, at the listener's input. Single levels are in its resolution bandwidth."""

    frequencies_hz: Levels
    peaks_mw: Levels  # 0 where nothing crossed the threshold
    resolution_hz: float
    noise_mw: float
    threshold_mw: float
    totals_mw: Sequence[float]  # the power in the whole span, for each stretch of the time
    occupancies: Sequence[float]  # the share of readings over the threshold, likewise
    readings: int  # over time and frequency
    backhauls_bit_s: Sequence[float] = ()
    has_gaps: bool = False  # the listener could not keep up, so totals, occupancies and backhauls are too low


class SpanListener(Protocol):
    @property
    def reach_hz(self) -> Span: ...
    @property
    def level_uncertainty_db(self) -> float:
        """The standard uncertainty of its levels."""

    @property
    def effort(self) -> str:
        """How long it listens to one span, in words."""

    def listen(self, span: Span, threshold_mw: float) -> Heard:
        """Listens to a span of at most one band. It raises the threshold if its own noise requires that."""


def noise_floor_mw(means_mw: Levels) -> float:
    """The noise floor: the lower quartile over frequency. Signals in up to 3/4 of the range do not raise it."""
    return float(np.quantile(means_mw, 0.25))


def clear_threshold_mw(noise_mw: float, wanted_mw: float) -> float:
    return max(wanted_mw, noise_mw * to_mw(CLEAR_OF_NOISE_DB))


def near_spurs(frequencies_hz: Levels, spurs_hz: Sequence[float]) -> NDArray[np.bool_]:
    return np.asarray((np.abs(frequencies_hz[:, None] - np.array(spurs_hz)) <= SPUR_REACH_HZ).any(axis=1))


def to_mw(level_dbm: float) -> float:
    return float(10 ** (level_dbm / 10))


def to_dbm(power_mw: float) -> float:
    return 10 * math.log10(power_mw)
