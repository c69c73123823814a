"""What a capture says about its link, summed over its packets."""

import math

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.tracking import Lock, PacketBatch
from harness.kits.lola.model.waveform import DATA_CARRIERS, PACKET_SAMPLES

MAX_SNR_DB = 60  # single precision can tell no more
MIN_CLOCK_PACKETS = 16


class Quality:
    """Figures over all the packets heard so far, including those that failed their CRC. None where unknown."""

    def __init__(self) -> None:
        self.locks = 0
        """How often the packets were found: once, and again after each gap or deep fade."""
        self.signal_heard = False
        """Whether LOLA's pilots were seen at all, even if nothing could be decoded."""
        self.constellation: NDArray[np.complex64] = np.empty((0, len(DATA_CARRIERS)), np.complex64)
        """The equalised data carriers of the first packets, as many as the receiver was asked to keep."""
        self._packets = 0
        self._cfo_sum_hz = self._error_power = self._signal = self._noise = 0.0
        self._drift = self._drift_weight = 0.0

    def add(self, batch: PacketBatch, heard: NDArray[np.bool_], corrected: Lock) -> None:
        count = int(heard.sum())
        self._packets += count
        self._cfo_sum_hz += count * corrected.cfo_hz
        self._error_power += float(batch.result.error_power[heard].sum())
        # What is the same in two successive packets' pilots is signal, and the rest is noise.
        pairs = heard[:-1] & heard[1:]
        power = batch.pilot_power.astype(float)
        signal = np.abs(batch.advance[pairs]).sum()
        self._signal += float(signal)
        self._noise += float(np.sqrt(power[:-1] * power[1:])[pairs].sum() - signal)
        if count >= MIN_CLOCK_PACKETS:
            numbers = np.flatnonzero(heard)
            centred = numbers - numbers.mean()
            slips = batch.late[heard] + centred * (batch.lock.period - PACKET_SAMPLES)
            self._drift += float(centred @ slips)
            self._drift_weight += float(centred @ centred)
        if len(points := batch.result.points):
            self.constellation = np.concatenate([self.constellation, points[heard[: len(points)]]])

    @property
    def cfo_hz(self) -> float | None:
        """How far the transmitter's carrier lies above the receiver's."""
        return self._cfo_sum_hz / self._packets if self._packets else None

    @property
    def clock_ppm(self) -> float | None:
        """How much faster the transmitter's sample clock runs than the receiver's."""
        return -1e6 * self._drift / self._drift_weight / PACKET_SAMPLES if self._drift_weight else None

    @property
    def evm(self) -> float | None:
        """The RMS distance from equalised point to decision, as a fraction of the points' magnitude."""
        return math.sqrt(self._error_power / self._packets) if self._packets else None

    @property
    def snr_db(self) -> float | None:
        """Es/N0 for a carrier of average strength, with all rays together."""
        if not self._signal:
            return None
        return 10 * math.log10(self._signal / max(self._noise, self._signal * 10 ** (-MAX_SNR_DB / 10)))
