"""Demodulates packets whose place and carrier offset are known, on the tuned path.

This is the paper's receiver, with two additions for real radios. The FFT window may start early, and the phase
slope which that causes is undone before the pilots are interpolated. The centre pilot, which a zero-IF radio's
DC notch and LO leakage spoil, is replaced by the mean of its neighbours.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.coding import Coding, Words
from harness.kits.lola.model.tuned_coding import MESSAGE_ROWS, Tables, decode, tables_for
from harness.kits.lola.model.tuned_ofdm import (
    CARRIER_ROWS,
    PILOTS,
    Symbols,
    data_and_channel,
    decide,
    qpsk,
    transform,
)
from harness.kits.lola.model.waveform import (
    CODED_BITS,
    DATA_CARRIERS,
    EDGE_CARRIER,
    FFT_SIZE,
    SAMPLE_RATE_HZ,
    WORD_BITS,
    WORDS_PER_PACKET,
)
from harness.reference.lanes import (
    LANES,
    Vector,
    conj,
    get,
    imag,
    kernel,
    least,
    put,
    real,
    reals,
    rows,
    sqrt,
    step,
)
from harness.reference.noise import phasor

DATA = len(DATA_CARRIERS)
PILOT_LIMIT = 3.0  # times the mean magnitude: two rays never reach it, and a spur that does is held to it
TINY = 1e-20


@dataclass(frozen=True)
class Demodulated:
    """A row for each packet."""

    words: Words
    crc_ok: NDArray[np.bool_]
    pilots: NDArray[np.complex64]
    error_power: NDArray[np.float32]
    """The mean squared distance from each equalised point to its decision."""
    points: NDArray[np.complex64]
    """The equalised data carriers of as many packets as were asked for."""


class Demodulator:
    def __init__(self, coding: Coding) -> None:
        self._tables = tables_for(coding)
        self._room = (
            rows(FFT_SIZE, complex),
            rows(CODED_BITS, int),
            rows(MESSAGE_ROWS, int),
            rows(1, int),
            rows(1, float),
        )

    def __call__(
        self,
        samples: NDArray[np.complex64],
        windows: NDArray[np.int64],
        early: NDArray[np.float64],
        *,
        cfo_hz: float,
        scale: float,
        plotted: int = 0,
    ) -> Demodulated:
        """Each packet's FFT starts at its sample in `windows`, which is `early` samples before its prefix ends."""
        count = len(windows)
        if count and not 0 <= windows.min() <= windows.max() <= len(samples) - FFT_SIZE:
            raise ValueError("An FFT window lies outside the samples.")
        spin = scale * np.exp(-2j * np.pi * cfo_hz / SAMPLE_RATE_HZ * np.arange(FFT_SIZE))
        slopes = np.rint(early * (2**32 / FFT_SIZE)).astype(np.int64).astype(np.int32)
        out = (
            np.empty((count, WORDS_PER_PACKET), np.int32),
            np.empty(count, bool),
            np.empty((count, PILOTS), np.complex64),
            np.empty(count, np.float32),
            np.empty((min(count, plotted), DATA), np.complex64),
        )
        _demodulate(samples, windows, slopes, spin.astype(np.complex64), self._tables, self._room, out)
        return Demodulated(*out)


@step
def _power(z: Vector) -> Vector:
    return real(z) * real(z) + imag(z) * imag(z)


@step
def _level(x: Symbols, slope: Vector) -> None:
    """Undoes a phase slope, given in 2⁻³² of a turn for each carrier, and bridges the centre pilot."""
    for index in range(len(CARRIER_ROWS)):
        row = CARRIER_ROWS[index]
        put(x, row, get(x, row) * phasor(slope * (index - EDGE_CARRIER)))
    neighbours = get(x, CARRIER_ROWS[EDGE_CARRIER - 3]) + get(x, CARRIER_ROWS[EDGE_CARRIER + 3])
    put(x, CARRIER_ROWS[EDGE_CARRIER], neighbours * 0.5)


@step
def _equalise(x: Symbols, bits: Any) -> Vector:
    """Replaces each data carrier by its equalised point, and gives their mean squared error."""
    total = reals(0)
    for index in range(DATA):
        data, channel = data_and_channel(x, index)
        point = data * conj(channel) * (3.0 / (_power(channel) + TINY))
        put(x, CARRIER_ROWS[index + 1 + (index >> 1)], point)
        total += _power(point - qpsk(bits, index))
    return total * (1 / DATA)


@step
def _limit_pilots(x: Symbols) -> None:
    total = reals(0)
    for pilot in range(PILOTS):
        total += sqrt(_power(get(x, CARRIER_ROWS[3 * pilot])))
    limit = total * (PILOT_LIMIT / PILOTS)
    for pilot in range(PILOTS):
        value = get(x, CARRIER_ROWS[3 * pilot])
        magnitude = sqrt(_power(value)) + TINY
        put(x, CARRIER_ROWS[3 * pilot], value * (least(magnitude, limit) / magnitude))


@kernel
def _demodulate(
    samples: Any, windows: Any, slopes: Any, spin: Any, tables: Tables, room: Any, out: Any
) -> None:
    x, bits, message, whole, fraction = room
    words, crc_ok, pilots, error_power, points = out
    for start in range(0, len(windows), LANES):
        used = min(LANES, len(windows) - start)
        for chunk in range(0, FFT_SIZE, 64):  # so that the rows being filled stay in the first-level cache
            for lane in range(used):
                at = np.uint64(windows[start + lane] + chunk)
                for n in range(64):
                    sample = samples[at + np.uint64(n)]
                    x[chunk + n, 0, lane], x[chunk + n, 1, lane] = sample.real, sample.imag
            for n in range(chunk, chunk + 64):
                put(x, n, get(x, n) * spin[n])
        for lane in range(used):
            whole[0, lane] = slopes[start + lane]
        transform(x)
        _level(x, get(whole, 0))
        decide(x, bits)
        put(whole, 0, decode(bits, tables, message))
        put(fraction, 0, _equalise(x, bits))
        _limit_pilots(x)
        for lane in range(used):
            packet = start + lane
            crc_ok[packet], error_power[packet] = whole[0, lane] == 0, fraction[0, lane]
            for row in range(WORDS_PER_PACKET):
                words[packet, row] = np.int32(message[row, lane] << (32 - WORD_BITS)) >> (32 - WORD_BITS)
            for pilot in range(PILOTS):
                row = CARRIER_ROWS[3 * pilot]
                pilots[packet, pilot] = complex(x[row, 0, lane], x[row, 1, lane])
            for index in range(DATA if packet < len(points) else 0):
                row = CARRIER_ROWS[index + 1 + (index >> 1)]
                points[packet, index] = complex(x[row, 0, lane], x[row, 1, lane])
