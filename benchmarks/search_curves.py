"""Packet error rates from theory, for the benchmark of the search. Each curve is a function of an SNR in dB.

Which SNR does not matter, since the benchmark moves each curve sideways.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import bdtrc, ndtr

from harness.reference import curves, lora

PerCurve = Callable[[float], float]

# Convolutional codes of rate 1/2: how many wrong paths lie at each Hamming distance.
K4_PATHS = {6: 1, 7: 3, 8: 5, 9: 11, 10: 25, 11: 55, 12: 121, 13: 267}
K7_PATHS = {10: 11, 12: 38, 14: 193, 16: 1331, 18: 7275, 20: 40406}
K9_PATHS = {12: 11, 14: 50, 16: 286, 18: 1630, 20: 9639}


def _bpsk(snr_db: float) -> float:
    return curves.BIT_ERROR_RATES["bpsk"](10 ** (snr_db / 10))


def _any_of(count: int, chance: float) -> float:
    return 1.0 if chance >= 1 else abs(math.expm1(count * math.log1p(-chance)))


def uncoded(modulation: str, bits: int) -> PerCurve:
    return partial(curves.packet_error_rate, modulation, packet_bits=bits)


def convolutional(paths: Mapping[int, int], bits: int) -> PerCurve:
    """The union bound on a first wrong path at each bit, with soft decisions."""

    def curve(snr_db: float) -> float:
        bound = sum(count * _bpsk(snr_db + 10 * math.log10(distance)) for distance, count in paths.items())
        return _any_of(bits, bound)

    return curve


def block_code(length: int, corrects: int, words: int, symbol_bits: int = 1) -> PerCurve:
    """Hard decisions on BPSK or QPSK. A word of `length` symbols is lost if over `corrects` are wrong."""
    return lambda snr_db: _any_of(words, bdtrc(corrects, length, _any_of(symbol_bits, _bpsk(snr_db))))


def ldpc(length: int, rate: float) -> PerCurve:
    """The normal approximation to the best code of this length, whose shape a good LDPC code has."""

    def curve(snr_db: float) -> float:
        snr = 10 ** (snr_db / 10)
        capacity, dispersion = math.log1p(snr) / 2, snr * (snr + 2) / (snr + 1) ** 2 / 2  # in nats
        return float(ndtr((rate * math.log(2) - capacity) * math.sqrt(length / dispersion)))

    return curve


def lora_packet(spreading_factor: int, parity_bits: int, payload_bytes: int) -> PerCurve:
    return partial(
        lora.packet_error_rate,
        spreading_factor=spreading_factor,
        bandwidth_hz=125e3,
        parity_bits=parity_bits,
        payload_bytes=payload_bytes,
    )


def _faded(curve: PerCurve, power_density: Callable[[np.ndarray], np.ndarray]) -> PerCurve:
    """The mean of `curve` over a gain that is drawn anew for each packet."""
    snrs_db = np.arange(-60, 25, 0.1)
    rates = np.array([curve(snr_db) for snr_db in snrs_db])

    def mean(snr_db: float) -> float:
        gains = 10 ** ((snrs_db - snr_db) / 10)
        return min(1.0, float(rates @ (power_density(gains) * gains)) * 0.01 * math.log(10))

    return mean


def rician(curve: PerCurve, k_factor: float) -> PerCurve:
    return _faded(curve, partial(stats.ncx2.pdf, df=2, nc=2 * k_factor, scale=0.5 / (k_factor + 1)))


def nakagami(curve: PerCurve, m: float) -> PerCurve:
    return _faded(curve, partial(stats.gamma.pdf, a=m, scale=1 / m))
