"""A coherent receiver of LE test packets, which works on the samples that a generator emits.

GFSK of index 0.5 is close to offset QPSK, so each symbol is decided behind a half-sine filter, and a bit says whether
two symbols in a row agree. Timing and phase are found without noise. The filter is linear, so its outputs are worked
out once for a waveform, and each packet then gets noise of its own.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harness.virtual.rf_source import Baseband

SYNC_WORD = "10010100100000100110111010001110"  # as the specification sends it
SYNC_SHARE = 0.5  # of the energy, at a place that is worth decoding
CRC_START, CRC_TAPS = 0x555555, 0x00065B
LONGEST_BITS = 32 + 16 + 8 * 255 + 24
BLOCK_PACKETS = 2000
CERTAIN = 7.0  # a symbol this many standard deviations above the noise is never wrong


def count_good(
    baseband: Baseband, bit_rate_hz: float, ebn0: float, periods: int, rng: np.random.Generator
) -> int:
    """How many packets in that many periods arrive whole. `ebn0` is Eb/N0 for a sample of magnitude 1."""
    good = 0
    for symbols in _packets(baseband, bit_rate_hz):
        margins = np.abs(symbols) * np.float32(np.sqrt(2 * ebn0))
        at_risk = margins[margins < CERTAIN]
        for first in range(0, periods, BLOCK_PACKETS):
            noise = rng.standard_normal((min(BLOCK_PACKETS, periods - first), len(at_risk)), np.float32)
            good += int((noise < at_risk).all(axis=1).sum())
    return good


@lru_cache(maxsize=4)
def _packets(baseband: Baseband, bit_rate_hz: float) -> list[NDArray[np.float32]]:
    """The symbols of each packet whose sync word, length and CRC hold, from the sync word on."""
    per_bit, length = baseband.sample_rate_hz / bit_rate_hz, len(baseband.samples)
    if per_bit < 2:
        return []
    pulse = np.cos(np.pi / 2 * np.arange(-int(per_bit), int(per_bit) + 1) / per_bit)
    repeated = np.resize(baseband.samples, length + int((LONGEST_BITS + 3) * per_bit))
    filtered = np.convolve(repeated, pulse / np.sqrt(per_bit * (pulse @ pulse)), "same")
    offsets = np.rint(np.arange(LONGEST_BITS + 1) * per_bit).astype(int)
    unturn = (-1j) ** (np.arange(LONGEST_BITS + 1) % 4)
    sync = np.cumprod([1, *(1 if bit == "1" else -1 for bit in SYNC_WORD)])
    match, energy = np.zeros(length, complex), np.zeros(length)
    for offset, weight in zip(offsets, sync * unturn[: len(sync)], strict=False):
        match += weight * filtered[offset : offset + length]
        energy += np.abs(filtered[offset : offset + length]) ** 2
    candidates = np.flatnonzero(np.abs(match) ** 2 > SYNC_SHARE * len(sync) * energy)
    found = []
    for near in np.split(candidates, np.flatnonzero(np.diff(candidates) > per_bit) + 1):
        if len(near):
            start = near[np.abs(match[near]).argmax()]
            symbols = (filtered[start + offsets] * unturn * np.exp(-1j * np.angle(match[start]))).real
            if bits := _checked_length("".join(np.where(symbols[1:] * symbols[:-1] > 0, "1", "0"))):
                found.append(symbols[: bits + 1].astype(np.float32))
    return found


def _checked_length(bits: str) -> int:
    """The packet's length from its sync word, or 0 if it is no test packet. A test packet is not whitened."""
    end = 32 + 16 + 8 * int(bits[40:48][::-1], 2)
    register = CRC_START
    for bit in bits[32:end]:
        register = (register << 1 & 0xFFFFFF) ^ (CRC_TAPS if register >> 23 != int(bit) else 0)
    return end + 24 if bits[:32] == SYNC_WORD and bits[end : end + 24] == f"{register:024b}" else 0
