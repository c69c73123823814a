"""The signal path written to be read, a stage at a time. Tests hold `chain` equal to it, bit for bit."""

import numpy as np
from numpy.typing import NDArray

from harness.kits.am_receiver.model import tables
from harness.kits.am_receiver.model.tuning import (
    CIC_DECIMATION,
    COARSE_ENTRIES,
    FINE_ENTRIES,
    OscillatorSteps,
)

Floats = NDArray[np.float32]


def downconvert(codes: NDArray[np.int16], tuning: OscillatorSteps) -> NDArray[np.complex64]:
    waves = tables.coarse_oscillator(tuning.coarse)[:, np.arange(len(codes)) % COARSE_ENTRIES]
    i, q = (cic((codes * wave + 32768) >> 16).astype(np.float32) / np.float32(2**23) for wave in waves)
    phase = tuning.fine * np.arange(len(i))
    real, imaginary = (tables.FINE_COSINE[(phase + shift) % FINE_ENTRIES] for shift in (0, FINE_ENTRIES // 4))
    i, q = i * real - q * imaginary, i * imaginary + q * real
    i, q = (biquads(side, tables.CHANNEL_LOW_PASS)[::4] for side in (i, q))
    return (i + 1j * q).astype(np.complex64)


def demodulate(iq: NDArray[np.complex64]) -> Floats:
    i, q = (biquads(side, tables.AM_LOW_PASS) for side in (iq.real, iq.imag))
    return biquads(np.sqrt(i * i + q * q), tables.AM_HIGH_PASS)


def cic(samples: NDArray[np.int32]) -> NDArray[np.int32]:
    """Three integrators and three combs, wrapping at 32 bits. The DFSDM rounds as it shifts to 24."""
    for _ in range(3):
        samples = np.cumsum(samples, dtype=np.int32)
    samples = samples[CIC_DECIMATION - 1 :: CIC_DECIMATION]
    for _ in range(3):
        samples = np.diff(samples, prepend=np.int32(0))
    return (samples + np.int32(128)) >> 8


def biquads(samples: Floats, sections: Floats) -> Floats:
    samples = samples.copy()
    for b0, b1, b2, a1, a2 in sections:
        first = second = np.float32(0)
        for n, x in enumerate(samples):
            samples[n] = y = x * b0 + first
            first, second = x * b1 - y * a1 + second, x * b2 - y * a2
    return samples
