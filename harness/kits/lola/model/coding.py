"""Words to coded bits and back: CRC, Hamming (7, 4) and interleaver, written to be read.

Bits are arrays of 0 and 1, first bit first, along the last axis. Any axes before it count packets.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.lola.model.waveform import (
    CODED_BITS,
    CODEWORDS,
    CRC_BITS,
    PAYLOAD_BITS,
    WORD_BITS,
    WORDS_PER_PACKET,
)

Bits = NDArray[np.uint8]
Words = NDArray[np.int32]


@dataclass(frozen=True)
class Coding:
    """What the paper leaves open, and a profile may override. `Coding(**table)` takes a TOML table."""

    crc_polynomial: int = 0x8005
    crc_initial: int = 0xFFFF
    crc_reflect_in: bool = False
    crc_reflect_out: bool = False
    crc_final_xor: int = 0
    hamming_parity: tuple[tuple[int, ...], ...] = ((1, 1, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1))
    """A row for each of p1, p2 and p3, which marks the data bits d1 to d4 that it sums."""
    interleaver: int | tuple[int, ...] = CODEWORDS
    """How many codewords are interleaved at a time (1 is none), or the position of each of the 448 bits."""

    def __post_init__(self) -> None:
        for name in ("crc_polynomial", "crc_initial", "crc_final_xor"):
            value = getattr(self, name)
            if type(value) is not int or not 0 <= value <= 0xFFFF:
                raise ValueError(f"{name} must be a whole number from 0 to 0xFFFF, not {value!r}.")
        if self.crc_polynomial % 2 == 0:
            raise ValueError("crc_polynomial must be odd: write it unreflected and without x^16, as 0x8005.")
        for name in ("crc_reflect_in", "crc_reflect_out"):
            if type(getattr(self, name)) is not bool:
                raise ValueError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        object.__setattr__(self, "hamming_parity", _checked_parity(self.hamming_parity))
        object.__setattr__(self, "interleaver", _checked_interleaver(self.interleaver))

    @property
    def positions(self) -> NDArray[np.intp]:
        """Where the interleaver puts each bit: bit j of codeword w goes to `positions[7 * w + j]`."""
        if isinstance(self.interleaver, tuple):
            return np.array(self.interleaver, np.intp)
        word, bit = np.divmod(np.arange(CODED_BITS), 7)
        block, word = np.divmod(word, self.interleaver)
        return np.asarray((7 * block + bit) * self.interleaver + word, np.intp)


def _checked_parity(rows: Any) -> tuple[tuple[int, ...], ...]:
    try:
        columns = sorted(zip(*rows, strict=True))
    except (TypeError, ValueError):
        columns = []
    if columns != [(0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1)]:
        raise ValueError(
            "hamming_parity must be 3 rows of 4 bits whose columns are 011, 101, 110 and 111 in some order, "
            "or it cannot correct every single error."
        )
    return tuple(tuple(int(bit) for bit in row) for row in rows)


def _checked_interleaver(value: Any) -> int | tuple[int, ...]:
    if type(value) is int and value > 0 and CODEWORDS % value == 0:
        return value
    is_list = isinstance(value, list | tuple) and all(type(position) is int for position in value)
    if is_list and sorted(value) == list(range(CODED_BITS)):
        return tuple(value)
    raise ValueError(
        f"interleaver must be a depth that divides {CODEWORDS}, "
        f"or a list that holds each position from 0 to {CODED_BITS - 1} once."
    )


DEFAULT_CODING = Coding()


def checked_words(words: ArrayLike) -> Words:
    """The words as one row for each packet."""
    array = np.asarray(words)
    limit = 1 << (WORD_BITS - 1)
    if array.size and (array.dtype.kind not in "iu" or array.min() < -limit or array.max() >= limit):
        raise ValueError(f"Audio words must be whole numbers from {-limit} to {limit - 1}.")
    if array.size % WORDS_PER_PACKET:
        raise ValueError(f"{array.size} words do not fill packets of {WORDS_PER_PACKET}.")
    return np.ascontiguousarray(array, np.int32).reshape(-1, WORDS_PER_PACKET)


def to_bits(values: ArrayLike, width: int = WORD_BITS) -> Bits:
    """The values along the last axis, in two's complement, most significant bit first."""
    bits = (np.asarray(values, np.int64)[..., None] >> np.arange(width - 1, -1, -1)) & 1
    return _ungrouped(bits.astype(np.uint8))


def to_words(bits: ArrayLike) -> Words:
    """The inverse of `to_bits` for signed 24-bit words."""
    weights = 1 << np.arange(WORD_BITS - 1, -1, -1)
    weights[0] *= -1
    return np.asarray(_grouped(bits, WORD_BITS) @ weights, np.int32)


def crc(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> NDArray[np.int64]:
    """The CRC of whole bytes, as a number."""
    octets = _grouped(bits, 8)
    stream = _ungrouped(octets[..., ::-1] if coding.crc_reflect_in else octets)
    register = np.full(stream.shape[:-1], coding.crc_initial, np.int64)
    for bit in np.moveaxis(stream, -1, 0):
        feedback = (register >> 15) ^ bit
        register = ((register << 1) & 0xFFFF) ^ (feedback * coding.crc_polynomial)
    if coding.crc_reflect_out:
        register = to_bits(register[..., None], CRC_BITS) @ (1 << np.arange(CRC_BITS))
    return np.asarray(register ^ coding.crc_final_xor)


def append_crc(payload: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    check = to_bits(crc(payload, coding)[..., None], CRC_BITS)
    return np.concatenate([np.asarray(payload, np.uint8), check], axis=-1)


def hamming_encode(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    """Each d1 d2 d3 d4 becomes d1 d2 d3 d4 p1 p2 p3."""
    data = _grouped(bits, 4)
    parity = data @ np.array(coding.hamming_parity, np.uint8).T % 2
    return _ungrouped(np.concatenate([data, parity], axis=-1))


def hamming_decode(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    """The data bits, with one error in each codeword corrected."""
    codewords = _grouped(bits, 7)
    columns = np.array(coding.hamming_parity, np.uint8).T
    syndrome = (codewords[..., :4] @ columns + codewords[..., 4:]) % 2
    wrong = (syndrome[..., None, :] == columns).all(axis=-1)
    return _ungrouped(codewords[..., :4] ^ wrong)


def interleave(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    return np.asarray(bits, np.uint8)[..., np.argsort(coding.positions)]


def deinterleave(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    return np.asarray(bits, np.uint8)[..., coding.positions]


def encode(words: ArrayLike, coding: Coding = DEFAULT_CODING) -> Bits:
    """Ten words to 448 bits."""
    return interleave(hamming_encode(append_crc(to_bits(words), coding), coding), coding)


def decode(bits: ArrayLike, coding: Coding = DEFAULT_CODING) -> tuple[Words, NDArray[np.bool_]]:
    """448 bits to ten words, and whether their CRC holds."""
    message = hamming_decode(deinterleave(bits, coding), coding)
    payload = message[..., :PAYLOAD_BITS]
    return to_words(payload), np.asarray((append_crc(payload, coding) == message).all(axis=-1))


def _grouped(bits: ArrayLike, size: int) -> Bits:
    array = np.asarray(bits, np.uint8)
    return array.reshape(*array.shape[:-1], array.shape[-1] // size, size)


def _ungrouped(groups: Bits) -> Bits:
    return groups.reshape(*groups.shape[:-2], groups.shape[-2] * groups.shape[-1])
