"""Counted packet errors through the aligned sample-level chain.

Each packet goes the whole way: random words, CRC, Hamming, interleaver, IFFT, prefix, noise on every sample,
FFT, pilot interpolation, decisions and decoding. `plain.lost_packets` is the twin.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.coding import DEFAULT_CODING, Coding
from harness.kits.lola.model.interference import AddedSamples
from harness.kits.lola.model.plain import response
from harness.kits.lola.model.tuned_coding import MESSAGE_ROWS, Tables, decode, encode, tables_for
from harness.kits.lola.model.tuned_ofdm import SAMPLE_ROWS, decide, modulate, transform
from harness.kits.lola.model.waveform import (
    CODED_BITS,
    FFT_SIZE,
    PACKET_SAMPLES,
    PREFIX_SAMPLES,
    WORD_BITS,
    WORDS_PER_PACKET,
)
from harness.reference.channel import Echo
from harness.reference.lanes import LANES, get, kernel, put, rows
from harness.reference.noise import key_for, next_noise, random_bits, start_streams

TASK_PACKETS = 8192  # some 50 ms: a thread seldom needs the GIL, and Ctrl-C is heard at once
ROUND_TASKS = 32  # for each thread, between two results of `count_lost`


def lost_packets(
    snr_db: float,
    packets: int,
    seed: int,
    *,
    echo: Echo | None = None,
    coding: Coding = DEFAULT_CODING,
    jobs: int = 1,
    first: int = 0,
    interference: AddedSamples | None = None,
) -> NDArray[np.bool_]:
    """Which of `packets` random packets arrive wrong, at the direct ray's Es/N0.

    A packet's words and noise depend only on the seed and its number, counted from `first`.
    """
    if math.isnan(snr_db) or packets < 0 or jobs < 1:
        raise ValueError(f"Cannot simulate {packets} packets at {snr_db} dB on {jobs} threads.")
    deviation = 10 ** (-min(max(snr_db, -200), 200) / 20)
    gains = (response(echo) / math.sqrt(FFT_SIZE)).astype(np.complex64)
    key, tables = key_for(seed), tables_for(coding)
    lost = np.empty(packets, bool)
    added = interference.stretches if interference else rows(0, complex)
    scales = deviation, interference.amplitude if interference else 0.0

    def run(start: int) -> None:
        room = rows(4, int), rows(MESSAGE_ROWS, int), rows(MESSAGE_ROWS, int), rows(CODED_BITS, int)
        air = rows(FFT_SIZE, complex), rows(PACKET_SAMPLES, complex), added
        _simulate(lost[start : start + TASK_PACKETS], key, first + start, scales, gains, tables, room, air)

    starts = range(0, packets, TASK_PACKETS)
    if jobs == 1 or len(starts) < 2:
        for start in starts:
            run(start)
    else:
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(run, starts))
    return lost


def count_lost(
    snr_db: float, packets: int, seed: int, *, coding: Coding = DEFAULT_CODING, jobs: int = 1
) -> Iterator[tuple[int, int]]:
    """(sent, lost) for each part of a run of any length, in bounded memory."""
    size = TASK_PACKETS * ROUND_TASKS * jobs
    for first in range(0, packets, size):
        lost = lost_packets(snr_db, min(size, packets - first), seed, coding=coding, jobs=jobs, first=first)
        yield len(lost), int(np.count_nonzero(lost))


@kernel
def _simulate(
    lost: Any, key: Any, first: int, scales: Any, gains: Any, tables: Tables, room: Any, air: Any
) -> None:
    state, sent, received, bits = room
    transmitted, samples, added = air
    deviation, amplitude = scales
    symbol = samples[PREFIX_SAMPLES:]
    for start in range(0, len(lost), LANES):
        start_streams(state, key, first + start)
        for row in range(WORDS_PER_PACKET):
            put(sent, row, random_bits(state) >> (32 - WORD_BITS))
        encode(sent, tables, bits)
        modulate(bits, gains, transmitted)
        for n in range(PACKET_SAMPLES):
            put(samples, n, get(transmitted, SAMPLE_ROWS[n]) + next_noise(state) * deviation)
        if len(added):  # the interferer keeps no time with the packets, so each meets it at a random sample
            put(received, 0, random_bits(state) >> 1)
            at = received[0, 0] % (len(added) - PACKET_SAMPLES)
            for n in range(PACKET_SAMPLES):
                put(samples, n, get(samples, n) + get(added, at + n) * amplitude)
        transform(symbol)
        decide(symbol, bits)
        wrong = decode(bits, tables, received)
        for row in range(WORDS_PER_PACKET):  # the rare error that a CRC misses is still an error
            wrong |= get(sent, row) ^ get(received, row)
        put(received, 0, wrong)
        for lane in range(min(LANES, len(lost) - start)):
            lost[start + lane] = received[0, lane] != 0
