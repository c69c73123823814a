"""The chain in plain NumPy, short enough to check against the paper. Tests hold the tuned one equal to it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.lola.model.coding import DEFAULT_CODING, Coding, Words, checked_words, decode, encode
from harness.kits.lola.model.waveform import (
    CARRIER_SPACING_HZ,
    CARRIERS,
    CODED_BITS,
    DATA_CARRIERS,
    FFT_SIZE,
    IS_PILOT,
    PACKET_SAMPLES,
    PILOT_CARRIERS,
    PREFIX_S,
    PREFIX_SAMPLES,
)
from harness.reference.channel import Echo

Complex = NDArray[np.complex128]


def response(echo: Echo | None) -> Complex:
    """The channel on each of the 337 carriers. Within the prefix, that is all that an echo does."""
    if echo is None:
        return np.ones(len(CARRIERS), complex)
    if echo.delay_s > PREFIX_S * (1 + 1e-9):
        raise ValueError(
            f"An echo {echo.delay_s * 1e6:g} µs late is beyond the prefix ({PREFIX_S * 1e6:.2f} µs), "
            "where the aligned model ends."
        )
    return echo.response(CARRIERS * CARRIER_SPACING_HZ)


def modulate(words: ArrayLike, coding: Coding = DEFAULT_CODING, echo: Echo | None = None) -> Complex:
    """Audio words to samples, 548 for every ten."""
    levels = (1.0 - 2.0 * encode(checked_words(words), coding)) / np.sqrt(2)
    spectrum = np.zeros((len(levels), FFT_SIZE), complex)
    spectrum[:, PILOT_CARRIERS] = 1
    spectrum[:, DATA_CARRIERS] = levels[:, 0::2] + 1j * levels[:, 1::2]
    spectrum[:, CARRIERS] *= response(echo)
    symbols = np.fft.ifft(spectrum, norm="ortho")
    return np.hstack([symbols[:, -PREFIX_SAMPLES:], symbols]).ravel()


def interpolate(pilots: Complex) -> Complex:
    """The channel on the 224 data carriers, from the pilot on either side of each."""
    left, right = pilots[..., :-1], pilots[..., 1:]
    between = np.stack([2 * left + right, left + 2 * right], axis=-1) / 3
    return between.reshape(*pilots.shape[:-1], len(DATA_CARRIERS))


def demodulate(samples: ArrayLike, coding: Coding = DEFAULT_CODING) -> tuple[Words, NDArray[np.bool_]]:
    """Whole, aligned packets to their words and CRC flags."""
    symbols = np.asarray(samples, complex).reshape(-1, PACKET_SAMPLES)[:, PREFIX_SAMPLES:]
    carriers = np.fft.fft(symbols, norm="ortho")[:, CARRIERS]
    matched = carriers[:, ~IS_PILOT] * interpolate(carriers[:, IS_PILOT]).conj()
    bits = np.stack([matched.real < 0, matched.imag < 0], axis=-1)
    return decode(bits.reshape(-1, CODED_BITS), coding)


def lost_packets(
    snr_db: float, packets: int, seed: int, *, echo: Echo | None = None, coding: Coding = DEFAULT_CODING
) -> NDArray[np.bool_]:
    """The twin of `simulation.lost_packets`, with NumPy's random numbers. It holds all samples at once."""
    rng = np.random.default_rng(seed)
    sent = rng.integers(-(2**23), 2**23, (packets, 10))
    samples = modulate(sent, coding, echo)
    noise = rng.standard_normal(2 * len(samples)).view(complex) * np.sqrt(10 ** (-snr_db / 10) / 2)
    received, crc_ok = demodulate(samples + noise, coding)
    return np.asarray(~crc_ok | (received != sent).any(axis=1))
