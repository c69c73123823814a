"""Thresholds from noise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.sparsdr.model.plain import spectra
from harness.kits.sparsdr.model.settings import MAX_THRESHOLD, ROUNDING_POWER, Settings

MIN_WINDOWS = 64


def thresholds_from_noise(
    counts: NDArray[np.complex64], settings: Settings, margin_db: float = 10.0
) -> NDArray[np.uint32]:
    """`margin_db` above each bin's median power, which an occasional packet hardly moves."""
    if len(counts) < (needed := (MIN_WINDOWS + 1) * settings.fft_size // 2):
        raise ValueError(f"Calibration needs at least {needed} samples of noise, not {len(counts)}.")
    medians = np.median(np.abs(spectra(counts, settings)) ** 2, axis=0)
    return _raised(medians + np.log(2) * ROUNDING_POWER, margin_db)


def thresholds_from_means(mean_powers: ArrayLike, margin_db: float = 10.0) -> NDArray[np.uint32]:
    """The same from mean powers, such as the radio's own averages. The median of noise is ln 2 of its mean."""
    return _raised(np.log(2) * np.asarray(mean_powers), margin_db)


def _raised(medians: ArrayLike, margin_db: float) -> NDArray[np.uint32]:
    if not -100 <= margin_db <= 100:
        raise ValueError(f"The margin must be from −100 to 100 dB, not {margin_db:g}.")
    raised = np.ceil(np.asarray(medians) * 10 ** (margin_db / 10))
    return np.asarray(np.minimum(raised, MAX_THRESHOLD), np.uint32)
