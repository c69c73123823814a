"""The receiver's sample rates, and the two oscillator steps that tune it to a frequency."""

import math
from dataclasses import dataclass

import numpy as np

ADC_RATE_HZ = 2_500_000
ADC_CODES = 4096
CIC_DECIMATION = 64
DECIMATION = 4 * CIC_DECIMATION
CIC_RATE_HZ = ADC_RATE_HZ / CIC_DECIMATION
IQ_RATE_HZ = ADC_RATE_HZ / DECIMATION
MAX_FREQUENCY_HZ = ADC_RATE_HZ // 2

COARSE_ENTRIES = 256
FINE_ENTRIES = 1024
COARSE_STEP_HZ = ADC_RATE_HZ / COARSE_ENTRIES
FINE_STEP_HZ = CIC_RATE_HZ / FINE_ENTRIES


@dataclass(frozen=True)
class OscillatorSteps:
    """How many entries of its table each mixer advances by, per sample."""

    coarse: int
    fine: int

    @property
    def coarse_hz(self) -> float:
        return self.coarse * COARSE_STEP_HZ

    @property
    def fine_hz(self) -> float:
        return self.fine * FINE_STEP_HZ

    @property
    def frequency_hz(self) -> float:
        return self.coarse_hz + self.fine_hz


def tuning_for(frequency_hz: float) -> OscillatorSteps:
    """Finds the steps as the firmware does: in single precision, and without the fraction of a hertz."""
    if not 0 <= frequency_hz <= MAX_FREQUENCY_HZ:
        raise ValueError(f"the receiver tunes from 0 to 1.25 MHz, and not to {frequency_hz:.10g} Hz")
    wanted = np.float32(int(np.float32(frequency_hz)))
    coarse = _round_half_away(wanted / np.float32(COARSE_STEP_HZ))
    rest = wanted - np.float32(coarse * COARSE_STEP_HZ)
    return OscillatorSteps(coarse, _round_half_away(rest / np.float32(FINE_STEP_HZ)))


def _round_half_away(value: np.float32) -> int:
    return int(math.copysign(math.floor(abs(float(value)) + 0.5), value))
