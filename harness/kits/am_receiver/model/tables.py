"""The oscillators' tables and the filters' coefficients, at the precision that the firmware holds them."""

import numpy as np
from numpy.typing import NDArray

from harness.kits.am_receiver.model.tuning import COARSE_ENTRIES, FINE_ENTRIES


def _cosine(entries: int) -> NDArray[np.float64]:
    return np.cos(2 * np.pi * np.arange(entries, dtype=np.float64) / entries)


COARSE_COSINE = np.rint((2**30 - 1) * _cosine(COARSE_ENTRIES)).astype(np.int32)
FINE_COSINE = np.array([f"{value:.6e}" for value in _cosine(FINE_ENTRIES)]).astype(np.float32)

# A row for each biquad: b0, b1, b2, a1, a2.
CHANNEL_LOW_PASS = np.array(
    [[4.824343e-3, 9.648687e-3, 4.824343e-3, -1.048600, 0.2961404], [1, 2, 1, -1.320913, 0.6327388]],
    np.float32,
)
AM_LOW_PASS = np.array(
    [[0.1012531, 0.2025062, 0.1012531, 0.03919481, 0.03992096], [1, 2, 1, 0.05452817, 0.4467472]], np.float32
)
AM_HIGH_PASS = np.array([[0.9909422, -1.981884, 0.9909422, -1.981802, 0.9819665]], np.float32)


def coarse_oscillator(step: int) -> NDArray[np.int32]:
    """One period of the first mixer, rounded to 19 bits: a row of cosine and a row of minus sine."""
    index = step * np.arange(COARSE_ENTRIES) + np.array([[0], [COARSE_ENTRIES // 4]])
    return np.asarray((COARSE_COSINE[index % COARSE_ENTRIES] + 2048) >> 12, np.int32)
