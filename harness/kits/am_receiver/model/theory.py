"""What the receiver should do, from the textbook formulas. It uses none of the model's tables or loops."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.am_receiver.model.tuning import (
    ADC_CODES,
    ADC_RATE_HZ,
    CIC_DECIMATION,
    CIC_RATE_HZ,
    FINE_STEP_HZ,
    IQ_RATE_HZ,
)

Gains = NDArray[np.float64]

MAX_TUNING_ERROR_HZ = FINE_STEP_HZ / 2
CHANNEL_CUTOFF_HZ = 3906.25
AM_CUTOFF_HZ = 2500.0
# The longest line, two of the ADC's blocks, the CIC's length, and one period of the low-pass's cutoff.
MAX_RETUNE_S = (22 + 2 * 4) / IQ_RATE_HZ + 3 / CIC_RATE_HZ + 1 / CHANNEL_CUTOFF_HZ
MIXER_NOISE_POWER = 1 / 96  # its rounding, 1/12 on each side behind a gain of 4, as squared ADC codes


def cic_gain(offset_hz: ArrayLike) -> Gains:
    """At an offset from the first oscillator."""
    turns = np.asarray(offset_hz, np.float64) / ADC_RATE_HZ
    return np.abs(np.sinc(turns * CIC_DECIMATION) / np.sinc(turns)) ** 3


def butterworth_gain(frequency_hz: ArrayLike, cutoff_hz: float, rate_hz: float) -> Gains:
    """A fourth-order low-pass, through the bilinear transform."""
    warped = np.tan(np.pi * np.asarray(frequency_hz, np.float64) / rate_hz) / math.tan(
        math.pi * cutoff_hz / rate_hz
    )
    return np.asarray((1 + warped**8) ** -0.5)


def channel_gain(offset_hz: ArrayLike, tuned_hz: float) -> Gains:
    """From the pin to the IQ samples, at an offset from the frequency that the receiver is really tuned to."""
    step_hz = IQ_RATE_HZ  # of the first oscillator, from which the CIC's droop is reckoned
    fine_hz = tuned_hz - step_hz * math.floor(tuned_hz / step_hz + 0.5)
    return cic_gain(np.add(offset_hz, fine_hz)) * butterworth_gain(offset_hz, CHANNEL_CUTOFF_HZ, CIC_RATE_HZ)


def response_db(offset_hz: float, tuned_hz: float) -> float:
    return 20 * math.log10(max(float(channel_gain(offset_hz, tuned_hz)), 1e-15))


def nearest_step_hz(frequency_hz: float) -> float:
    """Every frequency that the two oscillators can add up to is a multiple of the finer step."""
    return FINE_STEP_HZ * round(frequency_hz / FINE_STEP_HZ)


def folded_hz(frequency_hz: float, rate_hz: float) -> float:
    """Where a complex tone appears after sampling."""
    return (frequency_hz + rate_hz / 2) % rate_hz - rate_hz / 2


def sinad_db(carrier: float, depth: float, audio_hz: float, tuned_hz: float, adc_snr_db: float) -> float:
    """Of the detector's audio, above its threshold. `carrier` is the peak, as a fraction of the ADC's range."""

    def gain(offset_hz: ArrayLike) -> Gains:
        return channel_gain(offset_hz, tuned_hz) * butterworth_gain(offset_hz, AM_CUTOFF_HZ, IQ_RATE_HZ)

    offsets_hz, spacing_hz = np.linspace(-IQ_RATE_HZ, IQ_RATE_HZ, 2001, retstep=True)
    bandwidth_hz = float(np.sum(gain(offsets_hz) ** 2) * spacing_hz)
    adc_noise = 1 / 8 / 10 ** (adc_snr_db / 10) + MIXER_NOISE_POWER / ADC_CODES**2
    noise = 2 * adc_noise * bandwidth_hz / ADC_RATE_HZ  # the part in phase with the carrier
    signal = (carrier * depth * float(np.mean(gain([-audio_hz, audio_hz])))) ** 2 / 2
    return 10 * math.log10(1 + signal / noise)
