"""The twin of `plain`, for 16 packets at once: one in each lane, in single precision."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.waveform import CARRIERS, EDGE_CARRIER, FFT_SIZE, PILOT_CARRIERS, PREFIX_SAMPLES
from harness.reference.lanes import (
    Vector,
    bits_of,
    conj,
    from_bits,
    get,
    imag,
    join,
    kernel,
    over_j,
    put,
    real,
    reals,
    step,
)

Symbols = NDArray[np.float32]

PILOTS = len(PILOT_CARRIERS)
SQRT_HALF = math.sqrt(0.5)

_TWIDDLES = np.exp(-2j * np.pi * np.arange(FFT_SIZE) / FFT_SIZE).astype(np.complex64)
_RESULT_ROWS = np.arange(FFT_SIZE, dtype=np.int32).reshape(8, 8, 8).T.ravel()  # octal digits reversed
CARRIER_ROWS = _RESULT_ROWS[CARRIERS]
"""Where `transform` leaves each carrier of a received symbol."""
SAMPLE_ROWS = _RESULT_ROWS[np.arange(-PREFIX_SAMPLES, FFT_SIZE)]
"""Where `transform` leaves each sample of a packet to send, prefix included."""


@step
def _four_point(a: Vector, b: Vector, c: Vector, d: Vector) -> Any:
    turned = over_j(b - d)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@step
def _eight_point(x: Symbols, at: int, gap: int) -> Any:
    x0, x1, x2, x3 = get(x, at), get(x, at + gap), get(x, at + 2 * gap), get(x, at + 3 * gap)
    x4, x5, x6, x7 = get(x, at + 4 * gap), get(x, at + 5 * gap), get(x, at + 6 * gap), get(x, at + 7 * gap)
    d1, d3 = x1 - x5, x3 - x7
    y0, y2, y4, y6 = _four_point(x0 + x4, x1 + x5, x2 + x6, x3 + x7)
    y1, y3, y5, y7 = _four_point(
        x0 - x4, (over_j(d1) + d1) * SQRT_HALF, over_j(x2 - x6), (over_j(d3) - d3) * SQRT_HALF
    )
    return y0, y1, y2, y3, y4, y5, y6, y7


@step
def _pass(x: Symbols, first: int, gap: int) -> None:
    for i in range(gap):
        y = _eight_point(x, first + i, gap)
        put(x, first + i, y[0])
        for k in range(1, 8):
            put(x, first + i + k * gap, y[k] * _TWIDDLES[i * k * (FFT_SIZE // 8 // gap)])


@kernel
def transform(x: Symbols) -> None:
    """A 512-point FFT in place, unscaled, by three passes of radix 8. The result is in shuffled rows."""
    _pass(x, 0, 64)
    for block in range(0, FFT_SIZE, 64):  # each block's two passes stay in the first-level cache
        _pass(x, block, 8)
        for at in range(block, block + 64, 8):
            y = _eight_point(x, at, 1)
            for k in range(8):
                put(x, at + k, y[k])


@step
def qpsk(bits: NDArray[np.int32], index: int) -> Vector:
    """The point on data carrier `index`."""
    level = bits_of(reals(SQRT_HALF))
    i, q = get(bits, 2 * index), get(bits, 2 * index + 1)
    return join(from_bits(level | (i << 31)), from_bits(level | (q << 31)))


@step
def modulate(bits: NDArray[np.int32], gains: NDArray[np.complex64], x: Symbols) -> None:
    """Leaves the samples in SAMPLE_ROWS. Carrier k goes to row −k, which makes the FFT an inverse one."""
    for row in range(EDGE_CARRIER + 1, FFT_SIZE - EDGE_CARRIER):
        put(x, row, join(reals(0), reals(0)))
    for pilot in range(PILOTS):
        row = EDGE_CARRIER - 3 * pilot
        put(x, row % FFT_SIZE, reals(1) * gains[3 * pilot])
        if pilot < PILOTS - 1:
            put(x, (row - 1) % FFT_SIZE, qpsk(bits, 2 * pilot) * gains[3 * pilot + 1])
            put(x, (row - 2) % FFT_SIZE, qpsk(bits, 2 * pilot + 1) * gains[3 * pilot + 2])
    transform(x)


@step
def data_and_channel(x: Symbols, index: int) -> Any:
    """Data carrier `index` of a transformed symbol, and three times the channel that it crossed."""
    pilot, side = 3 * (index >> 1), index & 1
    near, far = get(x, CARRIER_ROWS[pilot + 3 * side]), get(x, CARRIER_ROWS[pilot + 3 - 3 * side])
    return get(x, CARRIER_ROWS[pilot + 1 + side]), near * 2.0 + far


@step
def decide(x: Symbols, bits: NDArray[np.int32]) -> None:
    for index in range(2 * (PILOTS - 1)):
        data, channel = data_and_channel(x, index)
        matched = data * conj(channel)
        put(bits, 2 * index, bits_of(real(matched)) >> 31)
        put(bits, 2 * index + 1, bits_of(imag(matched)) >> 31)
