"""The twin of `coding`, for 16 packets at once: one in each lane.

A message is 11 rows: ten words, then the CRC in the top of an eleventh. Coded bits take a row each.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.coding import Coding, crc
from harness.kits.lola.model.waveform import CODEWORDS, CRC_BITS, PAYLOAD_BITS, WORD_BITS, WORDS_PER_PACKET
from harness.reference.lanes import Vector, get, ints, put, step

MESSAGE_ROWS = WORDS_PER_PACKET + 1
NIBBLES = WORD_BITS // 4

Rows = NDArray[np.int32]
Tables = tuple[Rows, Rows, Rows]


@lru_cache(maxsize=32)
def tables_for(coding: Coding) -> Tables:
    """The CRC's table, the Hamming matrix as masks, and the interleaver.

    Whatever its settings, a CRC is that of zeros (the table's last entry) XOR one entry for each set bit.
    """
    crcs = crc(np.eye(PAYLOAD_BITS + 1, PAYLOAD_BITS), coding)
    crcs[:-1] ^= crcs[-1]
    return (
        (crcs << (WORD_BITS - CRC_BITS)).astype(np.int32),
        -np.array(coding.hamming_parity, np.int32),
        coding.positions.reshape(CODEWORDS, 7).astype(np.int32),
    )


@step
def _crc(message: Rows, table: Rows) -> Vector:
    total = ints(table[PAYLOAD_BITS])
    for row in range(WORDS_PER_PACKET):
        word = get(message, row)
        for bit in range(WORD_BITS):
            total ^= (0 - ((word >> (WORD_BITS - 1 - bit)) & 1)) & table[WORD_BITS * row + bit]
    return total


@step
def _parity(data: Any, masks: Rows, row: int) -> Vector:
    d1, d2, d3, d4 = data
    return (d1 & masks[row, 0]) ^ (d2 & masks[row, 1]) ^ (d3 & masks[row, 2]) ^ (d4 & masks[row, 3])


@step
def encode(message: Rows, tables: Tables, bits: Rows) -> None:
    crc_table, masks, positions = tables
    put(message, WORDS_PER_PACKET, _crc(message, crc_table))
    for w in range(CODEWORDS):
        nibble = get(message, w // NIBBLES) >> (WORD_BITS - 4 - 4 * (w % NIBBLES))
        data = (nibble >> 3) & 1, (nibble >> 2) & 1, (nibble >> 1) & 1, nibble & 1
        for j in range(4):
            put(bits, positions[w, j], (nibble >> (3 - j)) & 1)
        for j in range(3):
            put(bits, positions[w, 4 + j], _parity(data, masks, j))


@step
def decode(bits: Rows, tables: Tables, message: Rows) -> Vector:
    """Fills the message. The result is zero in each lane whose CRC holds."""
    crc_table, masks, positions = tables
    for row in range(MESSAGE_ROWS):
        put(message, row, ints(0))
    for w in range(CODEWORDS):
        data = (
            get(bits, positions[w, 0]),
            get(bits, positions[w, 1]),
            get(bits, positions[w, 2]),
            get(bits, positions[w, 3]),
        )
        s1 = _parity(data, masks, 0) ^ get(bits, positions[w, 4])
        s2 = _parity(data, masks, 1) ^ get(bits, positions[w, 5])
        s3 = _parity(data, masks, 2) ^ get(bits, positions[w, 6])
        nibble = (data[0] << 3) | (data[1] << 2) | (data[2] << 1) | data[3]
        for j in range(4):
            is_wrong = (s1 ^ ~masks[0, j]) & (s2 ^ ~masks[1, j]) & (s3 ^ ~masks[2, j]) & 1
            nibble ^= is_wrong << (3 - j)
        row = w // NIBBLES
        put(message, row, get(message, row) | (nibble << (WORD_BITS - 4 - 4 * (w % NIBBLES))))
    return _crc(message, crc_table) ^ get(message, WORDS_PER_PACKET)
