"""IEEE 802.15.4 at 2.4 GHz (ZigBee's PHY): half-sine O-QPSK with 32 chips to 4 bits, sent and received."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.signal
from numpy.typing import ArrayLike, NDArray

from harness.reference.crc import reflected_crc
from harness.reference.prbs import prbs_bytes

CHIP_RATE_HZ = 2e6
SYMBOL_RATE_HZ = CHIP_RATE_HZ / 32
SYNC = bytes([0, 0, 0, 0, 0xA7])  # the preamble and the start-of-frame delimiter
MAX_PAYLOAD_BYTES = 125
# A data frame's control field and number, to every PAN and address, from address 0. No filter drops it.
BROADCAST_HEADER = bytes([0x41, 0x88, 0, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0])

RECEIVER_RATE_HZ = 4e6
SYNC_CORRELATION = 0.3

# Symbols 1 to 7 are symbol 0 delayed by four chips each; 8 to 15 are those with every odd chip inverted.
_FIRST = np.array([1 if chip == "1" else -1 for chip in "11011001110000110101001000101110"], np.float32)
_DELAYED = np.array([np.roll(_FIRST, 4 * symbol) for symbol in range(8)])
CHIPS = np.concatenate([_DELAYED, _DELAYED * np.tile(np.array([1, -1], np.float32), 16)])


@dataclass(frozen=True)
class Frame:
    start_s: float  # of the preamble
    payload: bytes
    crc_ok: bool


def fcs(payload: bytes) -> bytes:
    """The frame check sequence: x¹⁶ + x¹² + x⁵ + 1 from zero, low bit first."""
    return reflected_crc(payload, 0x8408, 0, 2)


def spread(data: bytes, rate_hz: float) -> NDArray[np.complex64]:
    """Bare bytes, low half first, at unit amplitude and any sample rate."""
    octets = np.frombuffer(data, np.uint8)
    return _waveform(CHIPS[np.stack([octets & 15, octets >> 4], axis=1)].ravel(), rate_hz)


def despread(samples: ArrayLike, rate_hz: float) -> bytes:
    """The bytes of samples that start on a byte, at a multiple of 62.5 kS/s. The carrier's phase is not needed."""
    if rate_hz % SYMBOL_RATE_HZ:
        raise ValueError(
            f"Despreading needs a whole number of samples a symbol, which {rate_hz:g} S/s is not."
        )
    templates = _templates(rate_hz)
    signal, width = np.asarray(samples, np.complex64), templates.shape[1]
    rows = signal[: len(signal) // (2 * width) * 2 * width].reshape(-1, width)
    symbols = np.abs(np.einsum("rs,ts->rt", rows, templates.conj())).argmax(axis=1)
    return bytes((symbols[::2] | symbols[1::2] << 4).astype(np.uint8))


def modulate(payload: bytes, rate_hz: float, offset_hz: float = 0.0) -> NDArray[np.complex64]:
    """One frame, `offset_hz` from the centre."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"A frame holds at most {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}.")
    samples = spread(SYNC + bytes([len(payload) + 2]) + payload + fcs(payload), rate_hz)
    return np.asarray(
        samples * np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(len(samples))), np.complex64
    )


def broadcast(payload_bytes: int) -> bytes:
    """What `modulate` takes: that many bytes, of which those after the MAC header are PRBS9."""
    return (BROADCAST_HEADER + prbs_bytes(9, payload_bytes))[:payload_bytes]


def interferer(samples_per_chip: int) -> NDArray[np.complex64]:
    """The symbols of PRBS9, which repeat with a constant envelope: the last chip's end overlaps the first."""
    samples = spread(prbs_bytes(9, 511), samples_per_chip * CHIP_RATE_HZ)
    samples[:samples_per_chip] += samples[-samples_per_chip:]
    return samples[:-samples_per_chip]


def receive(samples: ArrayLike, rate_hz: float) -> list[Frame]:
    """Every whole frame in a band centred on the channel to within 20 kHz, whether or not its CRC holds."""
    _check_rate(rate_hz)
    ratio = Fraction(RECEIVER_RATE_HZ / rate_hz).limit_denominator(10_000)
    templates = _templates(RECEIVER_RATE_HZ)
    width = templates.shape[1]
    if np.size(samples) * ratio < 16 * width:
        return []
    signal = scipy.signal.resample_poly(np.asarray(samples, np.complex64), *ratio.as_integer_ratio())
    signal = np.pad(signal, width // 2)  # so that a frame at either end still makes a peak
    score = _sync_score(signal, templates)
    starts, _ = scipy.signal.find_peaks(score, height=SYNC_CORRELATION, distance=10 * width)
    frames: list[Frame] = []
    busy_until = 0
    for start in starts:
        data = despread(signal[start : start + 2 * width * (len(SYNC) + 128)], RECEIVER_RATE_HZ)
        if start < busy_until or len(data) <= len(SYNC) or data[3:5] != SYNC[3:]:
            continue
        length, body = data[len(SYNC)] & 0x7F, data[len(SYNC) + 1 :]
        if 2 <= length <= len(body):
            payload = body[: length - 2]
            start_s = float((start - width // 2) / RECEIVER_RATE_HZ)
            frames.append(Frame(start_s, payload, body[length - 2 : length] == fcs(payload)))
            if frames[-1].crc_ok:  # its payload may look like a preamble
                busy_until = start + 2 * width * (len(SYNC) + length)
    return frames


def _sync_score(signal: NDArray[np.complex64], templates: NDArray[np.complex64]) -> NDArray[np.float64]:
    """At each start, the mean correlation, from 0 to 1, with the ten symbols of the preamble and delimiter."""
    width = templates.shape[1]
    energy = np.convolve(np.abs(signal) ** 2, np.ones(width), "valid")
    norm = np.sqrt(width * np.maximum(energy, 1e-6 * energy.max() + 1e-30))
    match = {symbol: np.abs(np.correlate(signal, templates[symbol])) / norm for symbol in (0, 7, 10)}
    symbols = [0] * 8 + [7, 10]
    count = len(norm) - 9 * width
    return np.asarray(
        np.mean([match[symbol][i * width :][:count] for i, symbol in enumerate(symbols)], axis=0)
    )


def _templates(rate_hz: float) -> NDArray[np.complex64]:
    return np.array([_waveform(chips, rate_hz)[: round(rate_hz / SYMBOL_RATE_HZ)] for chips in CHIPS])


def _waveform(chips: NDArray[np.float32], rate_hz: float) -> NDArray[np.complex64]:
    """Even chips on I and odd chips on Q, each a half sine that lasts two chips."""
    _check_rate(rate_hz)
    time = np.arange(math.ceil((len(chips) + 1) * rate_hz / CHIP_RATE_HZ)) * CHIP_RATE_HZ / rate_hz
    chip = time.astype(np.int64)
    angle = (np.pi / 2 * (time - chip)).astype(np.float32)
    turned = np.pad(chips * np.resize(np.array([1, 1j], np.complex64), len(chips)), (1, 2))
    return np.asarray(turned[chip + 1] * np.sin(angle) + turned[chip] * np.cos(angle), np.complex64)


def _check_rate(rate_hz: float) -> None:
    if not CHIP_RATE_HZ <= rate_hz < math.inf:
        raise ValueError(f"802.15.4 needs at least 2 MS/s, not {rate_hz / 1e6:g}.")
