"""One Bluetooth board on USB power, and an SMBV100A. Ask for it with --platform ble-generator."""

from dut_profiles.ble_dtm.emulated_air import FIRST_CHANNEL_HZ, PHY_NAMES, SPACING_HZ, LeRadio
from dut_profiles.ble_dtm.emulated_radio import Radio
from dut_profiles.ble_dtm.generator.emulated_demodulator import count_good
from harness.virtual.iq_air import THERMAL_DBM_PER_HZ
from harness.virtual.rack import VirtualRack
from harness.virtual.rf_source import RfSource, SourceOutput
from harness.virtual.true_calibration import ROUTE_VSWR
from harness.virtual.world import World

BY_DEFAULT = False
NAME = "ble-generator"
CABLE_DB, PAD_DB = 1.2, 10.0
NOISE_FIGURE_DB = 10.0  # our assumption
PULL_IN_HZ = 150e3  # the carrier error that the specification allows a transmitter
BIT_RATES_HZ = {1: 1e6, 2: 2e6}  # by the PHY's number


class GeneratorCable:
    """Brings each counted send of the source to a board, if that is in a receiver test on its channel."""

    def __init__(self, world: World, source: RfSource, rx: LeRadio, loss_db: float) -> None:
        self._loss_db = loss_db
        self._more_loss_db = world.corner_fault(
            "cable-loss", "a cable loses this many dB more", self._corner, default=2
        )
        self._more_noise_db = world.corner_fault(
            "rx-noise", "the receiver has this many dB more noise", self._corner, default=3, low=-60, high=60
        )
        self._rng, self._rx, self._good = world.rng(f"{NAME}.noise"), rx, 0
        source.listeners.append(self._hear)
        rx.take_count, rx.has_heard = self._take_count, lambda: bool(self._good)

    @property
    def _tuned_hz(self) -> float:
        return FIRST_CHANNEL_HZ + SPACING_HZ * self._rx.channel

    def _corner(self) -> dict[str, str | float]:
        rx = self._rx
        return {"frequency_hz": self._tuned_hz, "channel": rx.channel, "phy": PHY_NAMES.get(rx.phy, "")}

    def _hear(self, output: SourceOutput, periods: int) -> None:
        rx, bit_rate_hz = self._rx, BIT_RATES_HZ.get(self._rx.phy)
        is_tuned = abs(output.frequency_hz - self._tuned_hz) <= PULL_IN_HZ
        if rx.power.running and rx.power.state == "rx" and is_tuned and bit_rate_hz and output.baseband:
            density_dbm = THERMAL_DBM_PER_HZ + NOISE_FIGURE_DB + self._more_noise_db()
            level_dbm = output.level_dbm - self._loss_db - self._more_loss_db()
            ebn0 = 10 ** ((level_dbm - density_dbm) / 10) / bit_rate_hz
            self._good += count_good(output.baseband, bit_rate_hz, ebn0, periods, self._rng)

    def _take_count(self) -> int:
        good, self._good = self._good, 0
        return good


class GeneratorBench:
    """Get it with `rack.shared(GeneratorBench)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self.source, self.radio = RfSource(), Radio(rack.world)
        GeneratorCable(rack.world, self.source, self.radio, CABLE_DB + PAD_DB)
        rack.add_instrument("vector-generator", "rs-smbv100a", self.source, settle=0, max_level="-10 dBm")
        usb = self.radio.power.rails["vdd"]
        usb.set_v, usb.on = 3.0, True
        usb.changed()
        parts = [{"name": "cable", "loss": CABLE_DB}, {"name": "pad", "loss": PAD_DB}]
        rack.bench["duts"][NAME] = {
            "profile": "ble-dtm",
            "rx": {"address": str(rack.pty(NAME, self.radio.serve).path), "timeout": 3},
            "source": {"instrument": "vector-generator", "loss_uncertainty": 0.2},
            "route": {
                "path": "cable",
                "tx_peak_power": -10,
                "rx_max_input": -10,
                "vswr": ROUTE_VSWR,
                "parts": parts,
            },
            "link": {"model": {"curve": "bpsk", "packet_bits": 368, "noise_floor": -104}},  # in 1 MHz
            "settings": {"phy": {"values": {"2M": {"link": {"model": {"noise_floor": -101}}}}}},
            "limits": {"sensitivity": {"tolerance": "1.5 dB"}},  # the generator's level is known to 1 dB
        }


def install(rack: VirtualRack) -> None:
    rack.shared(GeneratorBench)
