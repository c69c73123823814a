"""The second radio, and the signals that it repeats."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from harness.capabilities.iq import IqRadio, Samples, Tuning
from harness.reference import ble

RATE_HZ = 7.68e6
LO_OFFSET_HZ = 1.92e6  # tones and packets lie this far above the LO, whose leakage then misses their bins
TONE_SAMPLES = 2**12
BAND_SAMPLES = 2**15
ADDRESS = bytes.fromhex("c0dec0dec0de")
PDUS = tuple(
    ble.advertisement(ADDRESS, bytes((index * 67 + 29 * i) % 256 for i in range(31))) for index in range(2)
)


@dataclass(frozen=True)
class Waveform:
    samples: Samples
    offset_hz: float  # of the signal's centre from the LO

    @property
    def mean_power(self) -> float:
        """As a share of its peak power."""
        powers = np.abs(self.samples) ** 2
        return float(powers.mean() / powers.max())


@dataclass(frozen=True)
class SourceRadio:
    radio: IqRadio
    peak_dbm: float

    def sending(self, waveform: Waveform, frequency_hz: float) -> AbstractContextManager[None]:
        tuning = Tuning(frequency_hz - waveform.offset_hz, RATE_HZ)
        return self.radio.transmitting(waveform.samples, tuning, self.peak_dbm)


def tone() -> Waveform:
    turns = LO_OFFSET_HZ / RATE_HZ * np.arange(TONE_SAMPLES)
    return Waveform(np.exp(2j * np.pi * turns).astype(np.complex64), LO_OFFSET_HZ)


def flat_band(width_hz: float) -> Waveform:
    """Equal tones of random phase, which come close to Gaussian noise."""
    inside = np.abs(np.fft.fftfreq(BAND_SAMPLES, 1 / RATE_HZ)) < width_hz / 2
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(BAND_SAMPLES))
    return Waveform(np.fft.ifft(inside * phases).astype(np.complex64), 0.0)


def packet_period_s(packet_rate_hz: float) -> float:
    """The packet period, rounded down to a multiple of four samples, as a radio's DMA needs."""
    return 4 * math.floor(RATE_HZ / packet_rate_hz / 4) / RATE_HZ


def advertisements(channel: int, packet_rate_hz: float) -> Waveform:
    """The longest advertisements, evenly spaced."""
    rows = np.zeros((len(PDUS), round(packet_period_s(packet_rate_hz) * RATE_HZ)), np.complex64)
    for row, pdu in zip(rows, PDUS, strict=True):
        packet = ble.modulate(pdu, channel, RATE_HZ, LO_OFFSET_HZ)
        if len(packet) > len(row):
            raise ValueError(
                f"Packets of {len(packet) / RATE_HZ * 1e6:.0f} µs overlap at {packet_rate_hz:g} a second."
            )
        row[: len(packet)] = packet
    return Waveform(rows.ravel(), LO_OFFSET_HZ)
