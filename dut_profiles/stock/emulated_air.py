"""The cable between two boards with stock firmware: which packets arrive, and at what level."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dut_profiles.stock.emulated_packets import AirPacket, AirPhy
from harness.reference.channel import Echo
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import RadioConditions
from harness.virtual.packet_radio import Flags, PacketRadio, Shifts, total_shift
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath

SENSITIVITY_DB = 18.0  # the attenuation at which the cable's loss puts the usual test's target
RSSI_SPREAD_DB = 0.15
# The rail of every chip, where a supply feeds it. These figures are invented.
RAIL, NOMINAL_V, BROWN_OUT_V = "vdd", 3.3, 1.7
LOADS = {RAIL: (NOMINAL_V, {"idle": 0.005, "rx": 0.015, "tx": 0.040})}


@dataclass(frozen=True)
class Chip:
    """The data sheet's figure sets the receiver's noise, and the usual test sets the cable's loss."""

    rated_packet: AirPacket
    rated_per: float
    rated_dbm: float
    usual_packet: AirPacket
    usual_per: float
    usual_power_dbm: float
    most_power_dbm: float
    channels_hz: tuple[float, float] | None = None  # where its channel 0 is, and their spacing
    name_phy: Callable[[AirPhy], str | None] = lambda phy: None  # as the world's record has it

    @property
    def noise_dbm_per_hz(self) -> float:
        packet = self.rated_packet
        return self.rated_dbm - packet.snr_for(self.rated_per) - _db(packet.phy.symbol_rate_hz)


@dataclass(frozen=True)
class Arrivals:
    """What a receiver made of a run of like packets."""

    packet: AirPacket
    good: int
    damaged: int  # noticed, and failed their CRC
    rssi_dbm: float
    snr_db: float  # in the channel's bandwidth


class PairAir:
    def __init__(self, rack: VirtualRack, name: str, chip: Chip) -> None:
        self._chip = chip
        self._packet = chip.usual_packet
        self._rated_noise_dbm_per_hz = chip.noise_dbm_per_hz
        self._noise_shifts_db: Shifts = []
        self._setting_dbm = chip.usual_power_dbm
        self._sent_phy: AirPhy | None = None
        self._heard_phy: AirPhy | None = None
        needed_dbm = self._floor_dbm + self._packet.snr_for(chip.usual_per)
        self.leg = rack.shared(RfPath).add_leg(
            name,
            self._packet.phy.frequency_hz,
            round(chip.usual_power_dbm - needed_dbm - SENSITIVITY_DB, 2),
            path="cable",
            pad_db=max(0.0, chip.most_power_dbm - 10),
            tx_peak_power_dbm=chip.most_power_dbm,
            rx_max_input_dbm=0,
        )
        meaning = "the receiver has this many dB more noise"
        extra_db = self.leg.fault("rx-noise", meaning, default=3, low=-60, high=60)
        self.rng = rack.world.rng(f"{name}.boards")
        self._radio = PacketRadio(
            self.leg,
            self._lose,
            tx_power_dbm=chip.usual_power_dbm,
            noise_floor_dbm=self._floor_dbm,
            has_preamble=True,
        )
        # On USB power these rails stay off, and then they have no effect.
        self.power = {end: VirtualBoard(LOADS, brown_out=BROWN_OUT_V / NOMINAL_V) for end in ("tx", "rx")}
        conditions = RadioConditions(rack, name, self.power["tx"], self.power["rx"], RAIL)
        conditions.enter_in(self.leg)
        self._output_db = conditions.output_db
        self._noise_shifts_db += [extra_db, conditions.noise_db]
        self._radio.tx_power_shifts_db.append(conditions.output_db)
        self._radio.crystal_shifts_ppm.append(conditions.tx_crystal_ppm)
        self.leg.axes["channel"] = self._channel
        self.leg.axes["phy"] = lambda: chip.name_phy(self._sent_phy) if self._sent_phy else None
        self.leg.axes["tx_setting"] = lambda: self._setting_dbm
        self.leg.rx_axes["phy"] = lambda: chip.name_phy(self._heard_phy) if self._heard_phy else None

    def send_on(self, frequency_hz: float, power_dbm: float, phy: AirPhy | None = None) -> None:
        """A carrier has no PHY."""
        self.leg.frequency_hz, self._sent_phy = frequency_hz, phy
        self._radio.tx_power_dbm = self._setting_dbm = power_dbm

    def listen_on(self, phy: AirPhy | None) -> None:
        self.leg.rx_frequency_hz, self._heard_phy = phy.frequency_hz if phy else None, phy

    def carry(self, packet: AirPacket, power_dbm: float, count: int) -> Arrivals:
        self._packet = packet
        self.send_on(packet.phy.frequency_hz, power_dbm, packet.phy)
        self.listen_on(packet.phy)
        self._radio.noise_floor_dbm = self._floor_dbm
        good = int(self._radio.carry(count).sum())
        level_dbm, damaged = self._radio.level_dbm, 0
        if good < count and math.isfinite(snr_db := level_dbm - self._floor_dbm):
            missed = (1 - packet.noticed_rate(snr_db)) / (packet.error_rate(snr_db) or 1.0)
            damaged = int(self.rng.binomial(count - good, max(0.0, 1 - missed)))
        noise_dbm = self._noise_dbm_per_hz + _db(packet.phy.bandwidth_hz)
        return Arrivals(packet, good, damaged, self.read_rssi(packet.phy, power_dbm), level_dbm - noise_dbm)

    def read_rssi(self, phy: AirPhy, power_dbm: float = -math.inf) -> float:
        """Signal and noise together, while the other end sends with that power."""
        signal_mw = 10 ** ((power_dbm + self._output_db() - self.leg.loss_db) / 10)
        noise_mw = 10 ** (self._noise_dbm_per_hz / 10) * phy.bandwidth_hz
        return _db(signal_mw + noise_mw) + self.rng.normal(0, RSSI_SPREAD_DB)

    def true_sensitivity_db(self, target_per: float) -> float:
        """The attenuation that loses this share of packets like the last that was heard, on a healthy path."""
        needed_dbm = self._floor_dbm + self._packet.snr_for(target_per)
        return self._radio.tx_power_dbm - sum(self.leg.healthy_losses_db) - needed_dbm

    def _channel(self) -> float | None:
        grid_hz = self._chip.channels_hz
        return (self.leg.frequency_hz - grid_hz[0]) / grid_hz[1] if grid_hz else None

    @property
    def _noise_dbm_per_hz(self) -> float:
        return self._rated_noise_dbm_per_hz + total_shift(self._noise_shifts_db)

    @property
    def _floor_dbm(self) -> float:
        """The level at which Es/N0 is 0 dB."""
        return self._noise_dbm_per_hz + _db(self._packet.phy.symbol_rate_hz)

    def _lose(self, snr_db: float, packets: int, seed: int, echo: Echo | None) -> Flags:
        return np.random.default_rng(seed).random(packets) < self._packet.error_rate(snr_db)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
