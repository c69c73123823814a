"""A bin's value as every format packs it: the real part above the imaginary, in 32 bits."""

import numpy as np
from numpy.typing import NDArray


def pack(values: NDArray[np.int16]) -> NDArray[np.uint32]:
    return np.asarray(values[:, 0].astype(np.uint32) << np.uint32(16) | values[:, 1].astype(np.uint16))


def unpack(words: NDArray[np.uint32]) -> NDArray[np.int16]:
    return np.stack([(words >> 16).astype(np.int16), words.astype(np.int16)], axis=1)
