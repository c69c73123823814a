"""The loops of the model, compiled. `plain` holds their twins."""

import numpy as np
from numba import int32
from numpy.typing import NDArray

from harness.kits.am_receiver.model.tuning import CIC_DECIMATION, COARSE_ENTRIES, FINE_ENTRIES
from harness.reference.kernel_cache import cached

_BOX = np.ones(CIC_DECIMATION, np.int32)
_IMPULSE = np.append(np.convolve(np.convolve(_BOX, _BOX), _BOX), [0, 0])
_CIC_TAPS = _IMPULSE.reshape(3, CIC_DECIMATION)[:, ::-1].astype(np.int16)


@cached(nogil=True)
def mix_and_decimate(
    codes: NDArray[np.int16], oscillator: NDArray[np.int32], carry: NDArray[np.int32]
) -> NDArray[np.int32]:
    """The first mixer and the CIC, on whole periods of the oscillator. Gives a row of I and a row of Q.

    Integrators run one sample at a time. Their impulse response is the same sum modulo 2³², and vectorises:
    each frame of 64 samples adds to its own output and, through `carry`, to the next two.
    """
    frames = COARSE_ENTRIES // CIC_DECIMATION
    words = np.empty((2, len(codes) // CIC_DECIMATION), np.int32)
    mixed = np.empty(COARSE_ENTRIES, np.int16)
    for period in range(len(codes) // COARSE_ENTRIES):
        samples = codes[period * COARSE_ENTRIES :]
        for side in range(2):
            for n in range(COARSE_ENTRIES):
                mixed[n] = int32(samples[n] * oscillator[side, n] + 32768) >> 16
            for frame in range(frames):
                x = mixed[frame * CIC_DECIMATION :]
                now, soon, later = carry[side, 0], carry[side, 1], int32(0)
                for n in range(CIC_DECIMATION):
                    now = int32(now + x[n] * _CIC_TAPS[0, n])
                    soon = int32(soon + x[n] * _CIC_TAPS[1, n])
                    later = int32(later + x[n] * _CIC_TAPS[2, n])
                carry[side, 0], carry[side, 1] = soon, later
                words[side, period * frames + frame] = int32(now + 128) >> 8
    return words


@cached(nogil=True)
def rotate(
    words: NDArray[np.int32], cosine: NDArray[np.float32], phase: int, step: int
) -> NDArray[np.float32]:
    """The second mixer, from the CIC's 24-bit words to floats."""
    rows = np.empty(words.shape, np.float32)
    scale = np.float32(2.0**-23)
    for n in range(words.shape[1]):
        index = phase + n * step
        real, imaginary = cosine[index % FINE_ENTRIES], cosine[(index + FINE_ENTRIES // 4) % FINE_ENTRIES]
        i, q = np.float32(words[0, n]) * scale, np.float32(words[1, n]) * scale
        rows[0, n], rows[1, n] = i * real - q * imaginary, i * imaginary + q * real
    return rows


@cached(nogil=True)
def filter_rows(
    rows: NDArray[np.float32], sections: NDArray[np.float32], delays: NDArray[np.float32]
) -> None:
    """Biquads in transposed form II, in place. `delays` has two values for each row and section."""
    for n in range(rows.shape[1]):  # outermost, so that the recursions overlap in the processor
        for row in range(len(rows)):
            x = rows[row, n]
            for k in range(len(sections)):
                y = x * sections[k, 0] + delays[row, k, 0]
                delays[row, k, 0] = x * sections[k, 1] - y * sections[k, 3] + delays[row, k, 1]
                delays[row, k, 1] = x * sections[k, 2] - y * sections[k, 4]
                x = y
            rows[row, n] = x
