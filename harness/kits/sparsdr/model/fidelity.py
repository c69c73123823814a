"""Measures a reconstructed tone's error, and masks all bins but those near it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ToneFit:
    amplitude: float
    turns: float  # a sample
    error_db: float  # the power of all else, against the tone's


def fit_tone(samples: NDArray[Any]) -> ToneFit:
    """The tone nearest to the samples, in which it must be the strongest thing by far."""
    time = np.arange(len(samples))
    rough = np.angle(np.vdot(samples[:-1], samples[1:]))
    slope = rough + np.polyfit(time, np.unwrap(np.angle(samples * np.exp(-1j * rough * time))), 1)[0]
    still = samples * np.exp(-1j * slope * time)
    amplitude = float(abs(still.mean()))
    error = float(np.var(still)) / amplitude**2 if amplitude else 1.0
    return ToneFit(amplitude, float(slope / (2 * np.pi)), float(10 * np.log10(max(error, 1e-30))))


def all_but(centre_bin: float, bins: int, fft_size: int) -> NDArray[np.bool_]:
    """The mask that leaves the `bins` bins nearest to `centre_bin`."""
    masked = np.ones(fft_size, bool)
    masked[(int(np.ceil(centre_bin - bins / 2)) + np.arange(bins)) % fft_size] = False
    return masked
