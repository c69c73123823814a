"""The pseudo-random bit sequences of test signals."""

import numpy as np
from numpy.typing import NDArray

TAPS = {9: 5, 15: 14}  # x⁹ + x⁵ + 1, and x¹⁵ + x¹⁴ + 1


def prbs(order: int) -> NDArray[np.uint8]:
    """One period, which begins with `order` ones."""
    bits = [1] * order
    while len(bits) < 2**order - 1:
        bits.append(bits[-order] ^ bits[-TAPS[order]])
    return np.array(bits, np.uint8)


def prbs_bytes(order: int, count: int) -> bytes:
    """For a radio that sends each byte low bit first."""
    return np.packbits(np.resize(prbs(order), 8 * count), bitorder="little").tobytes()
