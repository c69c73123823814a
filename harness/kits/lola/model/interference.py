"""Another signal as LOLA's receiver samples it: shifted by its offset, filtered, and folded by the converter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.waveform import CARRIER_SPACING_HZ, MEAN_POWER, SAMPLE_RATE_HZ
from harness.reference.lanes import LANES, rows

PowerGain = Callable[[NDArray[np.float64]], NDArray[np.float64]]  # against the offset from the channel, in Hz

STRETCH_SAMPLES = 8191  # for each lane. A prime, so that the lanes meet a short waveform at different phases


@dataclass(frozen=True, eq=False)
class AddedSamples:
    stretches: NDArray[np.float32]  # from `received_stretches`
    above_wanted_db: float  # at the receiver's connector, of a sample of magnitude 1

    @property
    def amplitude(self) -> float:
        return math.sqrt(MEAN_POWER * 10 ** (self.above_wanted_db / 10))


def received_samples(
    period: NDArray[Any], rate_hz: float, offset_hz: float, power_gain: PowerGain, numbers: NDArray[Any]
) -> NDArray[np.complex128]:
    """The receiver's samples with those `numbers`, of a signal that repeats `period` at `rate_hz`.

    What the filter lets through from beyond half the receiver's rate folds into its band. The period is
    stretched to a whole number of the receiver's samples.
    """
    harmonics = np.rint(np.fft.fftfreq(len(period)) * len(period)).astype(int)
    frequencies_hz = offset_hz + harmonics * (rate_hz / len(period))
    passed = np.fft.fft(period, norm="forward") * np.sqrt(power_gain(frequencies_hz))
    folded = np.zeros(max(1, round(len(period) * SAMPLE_RATE_HZ / rate_hz)), complex)
    np.add.at(folded, harmonics % len(folded), passed)
    turns = numbers * (offset_hz / SAMPLE_RATE_HZ % 1)
    return np.asarray(np.fft.ifft(folded, norm="forward")[numbers % len(folded)] * np.exp(2j * np.pi * turns))


def received_stretches(
    period: NDArray[Any], rate_hz: float, offset_hz: float, power_gain: PowerGain
) -> NDArray[np.float32]:
    """`received_samples` as the simulation takes them: a stretch for each lane, spread over a long period.

    The interferer's crystal is not the receiver's, so its frequency wanders: across the lanes, by one carrier's
    spacing. Otherwise a tone that fell exactly on one carrier would spare all the others.
    """
    apart = max(STRETCH_SAMPLES, round(len(period) * SAMPLE_RATE_HZ / rate_hz / LANES))
    numbers = np.arange(STRETCH_SAMPLES)[:, None] + apart * np.arange(LANES)
    samples = received_samples(period, rate_hz, offset_hz, power_gain, numbers)
    wander_hz = CARRIER_SPACING_HZ * ((np.arange(LANES) + 0.5) / LANES - 0.5)
    samples *= np.exp(2j * np.pi * numbers * wander_hz / SAMPLE_RATE_HZ)
    stretches = rows(STRETCH_SAMPLES, complex)
    stretches[:, 0], stretches[:, 1] = samples.real, samples.imag
    return stretches
