"""BLE packets out of a compressed stream: one channel's band, reconstructed and received as it arrives."""

import math
from dataclasses import replace

import numpy as np

from harness.kits.sparsdr.model.reconstruct import Band, Reconstructor, Signal
from harness.kits.sparsdr.model.stream import Windows
from harness.reference import ble

WIDTH_HZ = 2e6
BRIDGE_S = 20e-6  # a dropout this short does not end a burst
SETTLING_S = 4e-6  # the receiver's filter needs this much signal after a packet


def channels_in_reach(centre_hz: float, bandwidth_hz: float) -> list[int]:
    """The advertising channels that lie wholly inside a capture."""
    reach_hz = (bandwidth_hz - WIDTH_HZ) / 2
    return [channel for channel, hz in ble.ADVERTISING_HZ.items() if abs(hz - centre_hz) <= reach_hz]


class BleScanner:
    """Finds each packet once, however the stream is cut. A packet's `start_s` counts from tick 0."""

    def __init__(self, channel: int, centre_hz: float, rate_hz: float, fft_size: int) -> None:
        if channel not in channels_in_reach(centre_hz, rate_hz):
            raise ValueError(
                f"Channel {channel} is not an advertising channel within the {rate_hz / 1e6:g} MHz "
                f"around {centre_hz / 1e6:g} MHz."
            )
        self.channel = channel
        self.band = Band.around(ble.ADVERTISING_HZ[channel] - centre_hz, WIDTH_HZ, rate_hz, fft_size)
        self._reconstructor = Reconstructor(self.band)
        self._tick_s = fft_size / 2 / rate_hz
        self._recent = self._reconstructor.flush()
        self._reported_s = -math.inf

    def process(self, windows: Windows) -> list[ble.Packet]:
        if not len(windows):
            return []
        return self._scan(self._reconstructor.process(windows), int(windows.times[-1]))

    def flush(self) -> list[ble.Packet]:
        """The end of the stream."""
        return self._scan(self._reconstructor.flush(), np.iinfo(np.int64).max)

    def _scan(self, fresh: Signal, now: int) -> list[ble.Packet]:
        signal = Signal.join([self._recent, fresh])
        bridge = math.ceil(BRIDGE_S / self._tick_s)
        packets = []
        keep_from = now
        for start, stop in signal.bursts(bridge):
            if stop + bridge >= now:  # it may go on
                keep_from = max(start, stop - math.ceil((ble.LONGEST_S + BRIDGE_S) / self._tick_s))
            if (stop - start) * self._tick_s < ble.SHORTEST_S:
                continue
            for found in ble.receive(signal.between(start, stop), self.band.rate_hz, self.channel):
                packet = replace(found, start_s=found.start_s + start * self._tick_s)
                settled = packet.start_s + packet.duration_s + SETTLING_S < now * self._tick_s
                if settled and packet.start_s > self._reported_s + ble.SHORTEST_S / 2:
                    packets.append(packet)
                    self._reported_s = packet.start_s
        kept = signal.ticks >= keep_from
        self._recent = Signal(signal.ticks[kept], signal.rows[kept])
        return packets
