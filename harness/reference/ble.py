"""Bluetooth Low Energy advertising packets on the 1 Mbit/s PHY, sent and received, and the test packet."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import scipy.signal
import scipy.special
from numpy.typing import ArrayLike, NDArray

from harness.reference.crc import reflected_crc
from harness.reference.prbs import prbs, prbs_bytes

ADVERTISING_HZ = {37: 2402e6, 38: 2426e6, 39: 2480e6}
BIT_RATE_HZ = 1e6
MODULATION_INDEX = 0.5
BANDWIDTH_TIME = 0.5
SYNC = bytes([0xAA]) + (0x8E89BED6).to_bytes(4, "little")  # the preamble and the advertising access address
# The Core Specification's Vol 6, Part F, 4.1: a test packet's sync word, and each payload's type and byte.
TEST_SYNC = bytes([0x55]) + (0x71764129).to_bytes(4, "little")
TEST_PATTERNS = {"prbs9": (0, None), "11110000": (1, 0x0F), "10101010": (2, 0x55)}
HEADER_BYTES, CRC_BYTES = 2, 3
SHORTEST_S = 8 * (len(SYNC) + HEADER_BYTES + CRC_BYTES) / BIT_RATE_HZ
LONGEST_S = SHORTEST_S + 8 * 255 / BIT_RATE_HZ
RAMP_BITS = 2  # the carrier rises before a packet and falls after it

SAMPLES_PER_BIT = 4  # inside the receiver
CHANNEL_CUTOFF_HZ = 600e3
SYNC_CORRELATION = 0.75


@dataclass(frozen=True)
class Packet:
    start_s: float  # of the preamble
    channel: int
    pdu: bytes  # the header and the payload
    crc_ok: bool
    cfo_hz: float

    @property
    def duration_s(self) -> float:
        return 8 * (len(SYNC) + len(self.pdu) + CRC_BYTES) / BIT_RATE_HZ

    @property
    def address(self) -> bytes:
        """The advertiser's, in the order in which it is written."""
        return self.pdu[2:8][::-1]

    @property
    def data(self) -> bytes:
        return self.pdu[8:]


def advertisement(address: bytes, data: bytes = b"") -> bytes:
    """The PDU of a non-connectable advertisement (ADV_NONCONN_IND) from a random address."""
    if len(address) != 6 or len(data) > 31:
        raise ValueError("An advertisement has an address of 6 bytes and at most 31 bytes of data.")
    return bytes([0x42, 6 + len(data)]) + address[::-1] + data


def crc(pdu: bytes) -> bytes:
    """x²⁴ + x¹⁰ + x⁹ + x⁶ + x⁴ + x³ + x + 1 from 0x555555, both mirrored since bytes go low bit first."""
    return reflected_crc(pdu, 0xDA6000, 0xAAAAAA, CRC_BYTES)


def whiten(data: bytes, channel: int) -> bytes:
    """Its own inverse."""
    return np.packbits(
        _bits(data) ^ np.resize(_whitening(channel), 8 * len(data)), bitorder="little"
    ).tobytes()


def gfsk(bits: ArrayLike, rate_hz: float) -> NDArray[np.complex64]:
    """Unit amplitude, at any sample rate. Bit k lasts from k to k + 1 µs."""
    if not 2 * BIT_RATE_HZ <= rate_hz < math.inf:
        raise ValueError(f"BLE needs at least 2 MS/s, not {rate_hz / 1e6:g}.")
    levels = np.pad(2.0 * np.asarray(bits) - 1, 2)
    time = np.arange(math.ceil((len(levels) - 4) * rate_hz / BIT_RATE_HZ)) * (BIT_RATE_HZ / rate_hz)
    bit = time.astype(np.int64)
    # Bits more than two back have turned the phase in full; the five nearest, in part.
    turned = np.append(0, np.cumsum(levels))[bit]
    grid = np.linspace(-2, 3, 2561)
    pulse = _smoothed_ramp(grid) - _smoothed_ramp(grid - 1)
    for back in range(-2, 3):
        turned += levels[bit + 2 - back] * np.interp(time - bit + back, grid, pulse)
    return np.asarray(np.exp(1j * np.pi * MODULATION_INDEX * turned), np.complex64)


def modulate(pdu: bytes, channel: int, rate_hz: float, offset_hz: float = 0.0) -> NDArray[np.complex64]:
    """One packet of unit amplitude, `offset_hz` from the centre. Its preamble starts after `RAMP_BITS` µs."""
    if len(pdu) < HEADER_BYTES or pdu[1] != len(pdu) - HEADER_BYTES:
        raise ValueError("The PDU's second byte must be the length of its payload.")
    samples = _burst(SYNC + whiten(pdu + crc(pdu), channel), rate_hz)
    turn = np.exp(2j * np.pi * offset_hz * (np.arange(len(samples)) / rate_hz))
    return np.asarray(samples * turn, np.complex64)


def dtm_packet(payload_bytes: int = 37, pattern: str = "prbs9", megabits: int = 1) -> bytes:
    """The packet that Direct Test Mode counts, on LE 1M or LE 2M, as it is sent. It is not whitened."""
    kind, byte = TEST_PATTERNS[pattern]
    payload = prbs_bytes(9, payload_bytes) if byte is None else bytes([byte]) * payload_bytes
    pdu = bytes([kind, payload_bytes]) + payload
    return TEST_SYNC[:1] * megabits + TEST_SYNC[1:] + pdu + crc(pdu)


def modulate_bytes(packet: bytes, rate_hz: float, megabits: int = 1) -> NDArray[np.complex64]:
    """A whole packet at unit amplitude, with the carrier's ramps. LE 2M is LE 1M at twice the speed."""
    return np.asarray(_burst(packet, rate_hz / megabits), np.complex64)


def interferer(samples_per_bit: int) -> NDArray[np.complex64]:
    """GFSK by PRBS15, which repeats with no step in its phase: one more zero balances its ones."""
    bits = np.pad(np.append(prbs(15), 0), 2, mode="wrap")
    return gfsk(bits, samples_per_bit * BIT_RATE_HZ)[2 * samples_per_bit : -2 * samples_per_bit]


def _burst(packet: bytes, rate_hz: float) -> NDArray[np.complex128]:
    samples = gfsk(np.pad(_bits(packet), RAMP_BITS, mode="reflect"), rate_hz)
    time_s = np.arange(len(samples)) / rate_hz
    rise = np.minimum(np.minimum(time_s, time_s[::-1]) * BIT_RATE_HZ / RAMP_BITS, 1)
    return np.asarray(samples * np.sin(np.pi / 2 * rise))


def receive(samples: ArrayLike, rate_hz: float, channel: int) -> list[Packet]:
    """Every whole advertising packet in a band centred on the channel, whether or not its CRC holds."""
    if np.size(samples) < SHORTEST_S * rate_hz:
        return []
    turns, turns_rate_hz = _discriminate(np.asarray(samples, np.complex64), rate_hz)
    # The preamble is left out: a threshold or a receiver's gain control often eats it.
    address = 2.0 * _bits(SYNC[1:]) - 1
    score = _correlation(turns, address)
    starts, _ = scipy.signal.find_peaks(score, height=SYNC_CORRELATION, distance=8 * SAMPLES_PER_BIT)
    packets: list[Packet] = []
    busy_until = 0
    for peak in starts[starts > 0]:
        if peak < busy_until:
            continue
        before, top, after = score[peak - 1 : peak + 2]
        start = peak + 0.5 * (before - after) / min(before - 2 * top + after, -1e-9)
        positions = start + np.arange(8 * (4 + HEADER_BYTES + 255 + CRC_BYTES)) * (
            turns_rate_hz / BIT_RATE_HZ
        )
        span = np.arange(peak - 1, min(len(turns), int(positions[-1]) + 2))
        soft = np.interp(positions[positions <= span[-1]], span, turns[span])
        _, offset = np.polyfit(address, soft[:32], 1)
        whole_bytes = np.packbits(soft[32 : len(soft) // 8 * 8] > offset, bitorder="little").tobytes()
        body = whiten(whole_bytes, channel)
        if len(body) < HEADER_BYTES or len(body) < (length := HEADER_BYTES + body[1]) + CRC_BYTES:
            continue
        pdu, crc_ok = body[:length], body[length : length + CRC_BYTES] == crc(body[:length])
        start_s = float(start / turns_rate_hz - 8 / BIT_RATE_HZ)
        packets.append(Packet(start_s, channel, pdu, crc_ok, float(offset / (2 * np.pi) * BIT_RATE_HZ)))
        if crc_ok:  # its payload may hold the access address
            busy_until = peak + 8 * (4 + length) * SAMPLES_PER_BIT
    return packets


def _discriminate(samples: NDArray[np.complex64], rate_hz: float) -> tuple[NDArray[np.float64], float]:
    """The turn of phase over the bit that starts at each sample, at about 4 MS/s, and that exact rate."""
    up, down, taps = _channel_filter(rate_hz)
    if up == down:  # resample_poly would skip the filter
        filtered = np.convolve(samples, taps, "same")
    else:
        filtered = scipy.signal.resample_poly(samples, up, down, window=taps)
    turns = np.angle(filtered[SAMPLES_PER_BIT:] * filtered[:-SAMPLES_PER_BIT].conj())
    return turns.astype(np.float64), rate_hz * up / down


@cache
def _channel_filter(rate_hz: float) -> tuple[int, int, NDArray[np.float32]]:
    if not 1.5 * BIT_RATE_HZ <= rate_hz <= 1e9:
        raise ValueError(f"The BLE receiver needs from 1.5 to 1000 MS/s, not {rate_hz / 1e6:g}.")
    up, down = Fraction(SAMPLES_PER_BIT * BIT_RATE_HZ / rate_hz).limit_denominator(1000).as_integer_ratio()
    taps = scipy.signal.firwin(
        2 * round(3 * rate_hz * up / BIT_RATE_HZ) + 1, CHANNEL_CUTOFF_HZ, fs=rate_hz * up
    )
    return up, down, taps.astype(np.float32)


def _correlation(turns: NDArray[np.float64], pattern: NDArray[np.float64]) -> NDArray[np.float64]:
    """Pearson's coefficient at each start, which neither amplitude nor carrier offset moves."""
    comb, centred = np.zeros((2, (len(pattern) - 1) * SAMPLES_PER_BIT + 1))
    comb[::SAMPLES_PER_BIT], centred[::SAMPLES_PER_BIT] = 1, pattern - pattern.mean()
    spread = np.correlate(turns**2, comb) - np.correlate(turns, comb) ** 2 / len(pattern)
    return np.asarray(np.correlate(turns, centred) / np.sqrt(np.maximum(spread, 1e-3) * (centred @ centred)))


def _smoothed_ramp(time: NDArray[np.float64]) -> NDArray[np.float64]:
    """max(time, 0) through the Gaussian filter."""
    sigma = math.sqrt(math.log(2)) / (2 * math.pi * BANDWIDTH_TIME)
    bell = np.exp(-((time / sigma) ** 2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray(time * scipy.special.ndtr(time / sigma) + sigma * bell)


@cache
def _whitening(channel: int) -> NDArray[np.uint8]:
    """One period of x⁷ + x⁴ + 1, started from a one and the channel's number."""
    if not 0 <= channel <= 39:
        raise ValueError(f"BLE channels run from 0 to 39, not {channel}.")
    register, bits = 0x40 | channel, []
    for _ in range(127):
        bits.append(register & 1)
        register = register >> 1 ^ (0x44 if register & 1 else 0)
    return np.array(bits, np.uint8)


def _bits(data: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
