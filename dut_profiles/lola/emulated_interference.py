"""What the virtual LOLA's receiver makes of an interferer and of a strong signal. All figures are our assumption."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.interference import AddedSamples, received_stretches
from harness.kits.lola.model.simulation import lost_packets
from harness.kits.lola.model.waveform import SAMPLE_RATE_HZ
from harness.virtual.packet_radio import ArrivingBatch, Flags, PacketRadio
from harness.virtual.rack import VirtualRack
from harness.virtual.rf_branches import VirtualInterferer, add_short_route
from harness.virtual.rf_source import Baseband

CHANNEL_EDGE_HZ, CHANNEL_ORDER = 2.1e6, 16  # a Butterworth filter
LEAK_DB, LEAK_CORNER_HZ = -36.0, 8e6  # what gets round it, and falls off as the mixer's output does
FAR_OFF_DB = -52.0
OVERLOAD_DBM = -15.0  # half of the packets are lost here
SHORT_LOSS_DB = 34.0  # 33 dBm of peaks stay under the receiver's maximum of 0 dBm


def install_interference(rack: VirtualRack, radio: PacketRadio) -> None:
    """Gives LOLA a generator on a combiner and a short route. Call it once its route has its monitor."""
    leg, fault = radio.leg, radio.leg.fault
    interferer, undisturbed = VirtualInterferer(rack, leg), radio.demodulate
    meaning = "LOLA rejects an interferer off its own channel by this many dB less"
    leak_db = fault("selectivity", meaning, default=6, low=-60, high=60)
    meaning = "LOLA's level reading is this many dB high"
    radio.rssi_shifts_db.append(fault("rssi-offset", meaning, default=4, low=-100, high=100))
    radio.overload_dbm = OVERLOAD_DBM
    add_short_route(rack, leg, SHORT_LOSS_DB)

    def demodulate(batch: ArrivingBatch) -> Flags:
        if (arriving := interferer.arriving) is None:
            return undisturbed(batch)
        offset_hz = arriving.frequency_hz - (leg.rx_frequency_hz or leg.frequency_hz)
        above_db = (
            arriving.level_dbm - batch.level_dbm + (leak_db() if abs(offset_hz) > CHANNEL_EDGE_HZ else 0)
        )
        interference = AddedSamples(_stretches(arriving.baseband, offset_hz), above_db)
        snr_db = batch.level_dbm - batch.noise_floor_dbm
        return lost_packets(snr_db, batch.packets, batch.seed, echo=batch.echo, interference=interference)

    radio.demodulate = demodulate


def filter_gain(offsets_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The power gain at each offset, from the receiver's connector to its converter."""
    channel = 1 / (1 + (offsets_hz / CHANNEL_EDGE_HZ) ** (2 * CHANNEL_ORDER))
    leak = 10 ** (LEAK_DB / 10) / (1 + (offsets_hz / LEAK_CORNER_HZ) ** 2) + 10 ** (FAR_OFF_DB / 10)
    return np.asarray(channel + (1 - channel) * leak)


@lru_cache(maxsize=4)
def _stretches(baseband: Baseband | None, offset_hz: float) -> NDArray[np.float32]:
    if baseband is None:
        return received_stretches(np.ones(1), SAMPLE_RATE_HZ, offset_hz, filter_gain)
    return received_stretches(baseband.samples, baseband.sample_rate_hz, offset_hz, filter_gain)
