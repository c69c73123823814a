"""What a capture of one tone shows: its frequency and size, its SINAD, its gaps and its rise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import RackError
from harness.stats.uncertainty import Reading

Samples = NDArray[Any]  # real or complex

HANN_AMPLITUDE_COST, HANN_FREQUENCY_COST = 1.5, 2.35  # variances, as multiples of the Cramér-Rao bounds
SEGMENTS = 16
LEAST_JUMP_RAD = 0.02
SETTLED = 0.1  # of the final magnitude


@dataclass(frozen=True)
class FittedTone:
    frequency_hz: Reading
    magnitude: Reading


def decibels(ratio: Reading, per_decade: float = 20) -> Reading:
    value = max(ratio.value, 1e-15)
    slope = per_decade / math.log(10) / value
    return Reading(
        per_decade * math.log10(value), slope * ratio.u_random, slope * ratio.u_systematic, ratio.dof
    )


def fit_tone(iq: Samples, rate_hz: float, near_hz: float = 0.0, within_hz: float = math.inf) -> FittedTone:
    """The strongest complex tone in that band."""
    count, window = len(iq), np.hanning(len(iq))
    frequency_hz = _peak_hz(iq * window, rate_hz, near_hz, within_hz)
    still = iq * _phasors(-frequency_hz / rate_hz, count)
    phasor = np.average(still, weights=window)
    noise = float(np.mean(np.abs(still - phasor) ** 2))
    u_turns = math.sqrt(HANN_FREQUENCY_COST * 6 * noise / count**3) / (2 * math.pi * max(abs(phasor), 1e-15))
    return FittedTone(
        Reading(frequency_hz, u_turns * rate_hz),
        Reading(float(abs(phasor)), math.sqrt(HANN_AMPLITUDE_COST * noise / (2 * count))),
    )


def sinad_db(audio: Samples, rate_hz: float, tone_hz: float) -> Reading:
    """All of the audio's AC power, over what is left once the tone is taken out. It is not weighted."""
    count = len(audio)
    audio = audio - np.mean(audio)  # the high-pass's rounded taps leak 0.2 % of the carrier
    found_hz = _peak_hz(audio * np.hanning(count), rate_hz, tone_hz, tone_hz / 100)
    wave = _phasors(found_hz / rate_hz, count)
    basis = np.column_stack([wave.real, wave.imag, np.ones(count)])
    rest = audio - basis @ np.linalg.lstsq(basis, audio)[0]
    noise = Reading.from_samples(float(np.mean(part**2)) for part in np.array_split(rest, SEGMENTS))
    if noise.value == 0:  # silence
        return Reading(0.0)
    return decibels(float(np.mean(np.square(audio, dtype=np.float64))) / noise, per_decade=10)


def find_gaps(iq: Samples) -> dict[int, int]:
    """Where a steady tone's phase jumps, and the fewest lost samples that would explain each jump."""
    steps = np.angle(iq[1:] * np.conj(iq[:-1]))
    usual = float(np.median(steps))
    extra = np.angle(np.exp(1j * (steps - usual))) * np.sign(usual)
    threshold = max(LEAST_JUMP_RAD, 12 * float(np.median(np.abs(extra))))  # 8 standard deviations
    if threshold >= 2 * abs(usual):
        raise RackError("The tone is too noisy, or too near 0 Hz, for its phase to show a lost sample.")
    return {
        int(index) + 1: max(1, round(float(extra[index]) % (2 * math.pi) / abs(usual)))
        for index in np.flatnonzero(np.abs(extra) > threshold)
    }


def settling_samples(iq: Samples, magnitude: float) -> int:
    """How many pass before the magnitude stays within 10 % of the one given."""
    unsettled = np.flatnonzero(np.abs(np.abs(iq) - magnitude) > SETTLED * magnitude)
    return int(unsettled[-1]) + 1 if len(unsettled) else 0


def level_at(readings: Mapping[float, Reading], target: float) -> Reading | None:
    """The highest level at which the readings fall through the target, by interpolation. None if they do not."""
    for high, low in pairwise(sorted(readings, reverse=True)):
        above, below = readings[high], readings[low]
        if above.value >= target > below.value:
            share = (above.value - target) / (above.value - below.value)
            error = above * (1 - share) + below * share - target  # zero, with the readings' uncertainty
            return error * ((low - high) / (above.value - below.value)) + (high + share * (low - high))
    return None


def _phasors(turns_per_sample: float, count: int) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * turns_per_sample * np.arange(count)))


def _peak_hz(windowed: Samples, rate_hz: float, near_hz: float, within_hz: float) -> float:
    size = 4 * len(windowed)
    grid_hz, step_hz = np.fft.fftfreq(size, 1 / rate_hz), rate_hz / size
    away_hz = np.abs((grid_hz - near_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
    spectrum = np.where(away_hz <= max(within_hz, step_hz), np.abs(np.fft.fft(windowed, size)), -1)
    peak_hz = float(grid_hz[spectrum.argmax()])
    for width_hz in (step_hz, step_hz / 8):  # a parabola through three points, then through three nearer ones
        left, middle, right = (
            abs(windowed @ _phasors(-(peak_hz + side * width_hz) / rate_hz, len(windowed)))
            for side in (-1, 0, 1)
        )
        if middle >= max(left, right) and (bend := 2 * middle - left - right) > 0:
            peak_hz += float(width_hz * (right - left) / (2 * bend))
    return peak_hz
