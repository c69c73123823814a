"""The packet error rate by analysis: no random numbers, and no samples.

A bit is the sign of one part of Y·conj(G), where Y is its carrier and G the interpolated channel. Both are
Gaussian and they are independent, so the bit's error rate is that of comparing two Rice variables, which is
exact. The interleaver keeps a codeword's bits on different pilots, so its failure rate is exact too. The one
approximation is that codewords fail independently, although neighbours share pilots.
"""

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.coding import DEFAULT_CODING, Coding
from harness.kits.lola.model.plain import interpolate, response
from harness.kits.lola.model.waveform import CODEWORDS, IS_PILOT
from harness.reference.channel import Echo

Floats = NDArray[np.float64]

ESTIMATE_NOISE = (2 / 3) ** 2 + (1 / 3) ** 2  # of an interpolated pilot, relative to one carrier's
_COSINES = np.cos((np.arange(48) + 0.5) * np.pi / 48)  # the midpoint rule, which suits a periodic integrand


@overload
def expected_per(snr_db: float, echo: Echo | None = None, *, coding: Coding = ...) -> float: ...
@overload
def expected_per(snr_db: NDArray[Any], echo: Echo | None = None, *, coding: Coding = ...) -> Floats: ...
def expected_per(snr_db: Any, echo: Echo | None = None, *, coding: Coding = DEFAULT_CODING) -> Any:
    """The PER of the receiver that interpolates between pilots, at the direct ray's Es/N0."""
    levels_db = np.asarray(snr_db, float)
    if np.isnan(levels_db).any():
        raise ValueError("The SNR is not a number.")
    exponents, inverted = _bit_integrands(echo)
    positions = coding.positions.reshape(CODEWORDS, 7)
    per = np.empty(levels_db.shape)
    for index, level_db in np.ndenumerate(levels_db.clip(-300, 300)):
        tail = np.exp(-(10 ** (level_db / 10)) * exponents).mean(axis=-1) / 2
        # Bits alternate between I and Q, and each may be sent with the other equal or opposite.
        bit_errors = np.where(inverted, 1 - tail, tail).mean(axis=0).repeat(2)
        per[index] = _packet_error(bit_errors[positions])
    return per if per.ndim else float(per)


def _bit_integrands(echo: Echo | None) -> tuple[Floats, NDArray[np.bool_]]:
    """Pawula's form of the comparison: P = 1/2π ∫ exp(−SNR · exponent(θ)) dθ, from 0 to π.

    `inverted` marks where the interpolation is so far off that the bit is wrong without any noise.
    """
    channel = response(echo)
    carrier = channel[~IS_PILOT] * np.exp([[0.25j * np.pi], [-0.25j * np.pi]])
    estimate = interpolate(channel[IS_PILOT]) / np.sqrt(ESTIMATE_NOISE)
    right = np.abs(carrier + estimate)[..., None] ** 2 / 2
    wrong = np.abs(carrier - estimate)[..., None] ** 2 / 2
    spread = 2 * (right + wrong + 2 * np.sqrt(right * wrong) * _COSINES)
    return (right - wrong) ** 2 / np.maximum(spread, 1e-300), (wrong > right)[..., 0]


def _packet_error(bit_errors: Floats) -> float:
    """The chance of two errors or more in any row, summed so that tiny rates keep their precision."""
    none, one, more = np.ones(CODEWORDS), np.zeros(CODEWORDS), np.zeros(CODEWORDS)
    for p in bit_errors.T:
        none, one, more = none * (1 - p), one * (1 - p) + none * p, more + one * p
    return abs(float(np.expm1(np.log1p(-np.minimum(more, 1 - 1e-16)).sum())))
