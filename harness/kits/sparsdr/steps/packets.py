"""BLE advertisements from the source, counted after reconstruction."""

import math
from dataclasses import replace

import numpy as np

from harness.kits.sparsdr.model.fidelity import all_but
from harness.kits.sparsdr.model.scanner import BleScanner, channels_in_reach
from harness.kits.sparsdr.model.stream import Windows
from harness.kits.sparsdr.steps.sensor import CENTRE_HZ, CLEAR_MARGIN_DB, SpectrumSensor
from harness.kits.sparsdr.steps.source import PDUS, SourceRadio, advertisements, packet_period_s
from harness.reference import ble
from harness.stats.counts import PacketCount
from harness.stats.uncertainty import Reading

BESIDE_HZ = 12e6  # from the centre, for a channel that the usual tuning does not reach
MOST_PACKETS = 1000  # at once: two clocks 50 ppm apart then slip by a twentieth of a period


class PacketCounter:
    """The source repeats at a known period, so the sensor's own clock says how many packets were sent."""

    def __init__(
        self, sensor: SpectrumSensor, source: SourceRadio, channel: int, packet_rate_hz: float
    ) -> None:
        self._sensor, self._source, self._channel = sensor, source, channel
        self._waveform, self._period_s = (
            advertisements(channel, packet_rate_hz),
            packet_period_s(packet_rate_hz),
        )
        reached = channel in channels_in_reach(CENTRE_HZ, sensor.facts.bandwidth_hz)
        self.centre_hz = CENTRE_HZ if reached else ble.ADVERTISING_HZ[channel] - BESIDE_HZ
        # As a gateway would, it listens to every advertising channel in reach.
        bands = [self._scanner(c).band for c in channels_in_reach(self.centre_hz, sensor.facts.bandwidth_hz)]
        masked = np.all([all_but(band.centre_bin, band.bins, band.fft_size) for band in bands], axis=0)
        noise = sensor.survey_noise(self.centre_hz)
        self._settings = noise.thresholds(replace(sensor.settings, masked=masked), CLEAR_MARGIN_DB)
        self.overflows = 0
        self._bits, self._seconds = Reading(0.0), 0.0

    @property
    def backhaul_bit_s(self) -> Reading:
        """Over all that has been counted."""
        return self._bits / self._seconds

    def count(self, packets: int) -> PacketCount:
        """What an overflow loses counts as lost."""
        return self._sensor.dut.attempt(lambda: self._count(min(packets, MOST_PACKETS)))

    def _count(self, packets: int) -> PacketCount:
        sensor, period_s = self._sensor, self._period_s
        with self._source.sending(self._waveform, ble.ADVERTISING_HZ[self._channel]):
            ticks = math.ceil((packets + 1) * period_s / sensor.tick_s)
            recording = sensor.record(self._settings, ticks, self.centre_hz)
        scanner = self._scanner(self._channel)
        found = scanner.process(Windows.join([piece.windows for piece in recording.pieces])) + scanner.flush()
        starts_s = np.array([packet.start_s for packet in found if packet.crc_ok and packet.pdu in PDUS])
        self.overflows += recording.overflows
        self._bits += sensor.backhaul(recording) * (ticks * sensor.tick_s)
        self._seconds += ticks * sensor.tick_s
        if not len(starts_s):
            return PacketCount(packets, packets)
        # Number the packets so that the first to start within the recording is 0.
        first = math.ceil((recording.times.start * sensor.tick_s - starts_s[0]) / period_s)
        numbers = np.unique(np.rint((starts_s - starts_s[0]) / period_s)) - first
        return PacketCount(packets, packets - int(np.count_nonzero((numbers >= 0) & (numbers < packets))))

    def _scanner(self, channel: int) -> BleScanner:
        return BleScanner(channel, self.centre_hz, self._sensor.facts.rate_hz, self._sensor.facts.fft_size)
