"""A stock Pluto behind its iiod: the chip, the two streaming cores, USB, and a 5 V input."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dut_profiles.pluto.emulated_adc import AdcStream
from dut_profiles.pluto.emulated_dac import Dac
from dut_profiles.pluto.emulated_leftovers import leave_modes
from dut_profiles.pluto.emulated_phy import BIST_RX, BIST_TX, RX_PORTS, TX_PORTS, XO_HZ, Phy
from dut_profiles.pluto.emulated_trim import IqTrim
from harness.capabilities.iq import Samples
from harness.config.usual_times import IIO, PLUTO_BOOT_S
from harness.virtual.board import VirtualBoard
from harness.virtual.clock import BackgroundDelay
from harness.virtual.conditions import REGULATED_CURRENT_SLOPE, REGULATED_OUTPUT_SLOPE, RadioConditions
from harness.virtual.foreign import ForeignSignal
from harness.virtual.iiod import Iiod
from harness.virtual.iiod_context import (
    Attribute,
    Context,
    IioChannel,
    IioDevice,
    IioRefusal,
    constant,
    number,
)
from harness.virtual.iq_air import Emission, FrontEnd, IqAir, Scene
from harness.virtual.rack import AS_FOUND, VirtualRack
from harness.virtual.servers import Hangup

# Nothing was measured on a Pluto. The USB rate and the output power are published, and the rest is assumed.
USB_BYTES_PER_S = 20.4 * 2**20
FULL_POWER_DBM = 7.0
LOADS = {"usb": (5.0, {"idle": 0.33, "rx": 0.36, "tx": 0.42})}
LOADS_AT_DBM = -20.0  # the mean power at which they hold
NOISE_FIGURE_DB = 3.0
CONVERTER_NOISE_DBFS = -62.0
TURN_NS = 150_000  # from the host's request to the start of a transfer, on average
UNTRACKED_IMAGE, UNTRACKED_DC = 0.05, 0.25  # of the signal and of full scale, with the chip's tracking off
UNCALIBRATED_IMAGE = 0.05  # of the transmitter, when it is not calibrated after tuning
XADC_MILLI_C = 123.040771484  # for each count
STATUS_REGISTER, OVERFLOW = 0x8000_0088, 4
TEST_TONE = np.exp(2j * np.pi * np.arange(32) / 32).astype(np.complex64) / 2  # it stands for the PRBS too


class VirtualPluto:
    """An image with more in it adds to `context`, wraps `adc.open`, and adds to `board.on_boot`."""

    def __init__(self, rack: VirtualRack, air: IqAir, name: str, *, clock_ppm: float, sends: bool) -> None:
        self.air = air
        self.clock_ppm = clock_ppm
        self.noise_figure_db = NOISE_FIGURE_DB
        self.usb_bytes_per_s = USB_BYTES_PER_S
        self.planted_usb_rate: Callable[[], float] = lambda: 0.0  # in MS/s, where it is not 0
        self.foreign: list[ForeignSignal] = []  # at its Rx connector
        self._sends = sends  # whether its Tx connector is the one on the route
        self.board = VirtualBoard(LOADS, REGULATED_CURRENT_SLOPE)
        self.phy = Phy(self.radiate, self._read_rssi, lambda: rack.world.warmer_c)
        self.dac = Dac(self._start_sending, self._core_rate("tx"))
        self._trim = IqTrim(self.radiate, "calibscale", "calibphase", "calibbias")
        streams = [
            IioChannel(
                f"voltage{i}", False, self._core_rate("rx") | self._trim.attributes(i), format="le:S12/16>>0"
            )
            for i in range(2)
        ]
        register = {"direct_reg_access": Attribute(self._read_register, self._write_register)}
        self.adc = IioDevice(
            "cf-ad9361-lpc", streams, debug=register, open=lambda opening: AdcStream(self, opening)
        )
        zynq = {
            "raw": Attribute(lambda: round(2700 + 1000 * rack.world.warmer_c / XADC_MILLI_C)),
            "offset": constant(-2219),
            "scale": constant(XADC_MILLI_C),
        }
        told = {
            "hw_model": "Analog Devices PlutoSDR Rev.C (Z7010-AD9363A)",
            "hw_serial": f"VIRTUAL-{name}",
            "fw_version": "v0.32",
            "ad9361-phy,model": "ad9363a",
            "ad9361-phy,xo_correction": str(XO_HZ),
        }
        devices = [
            self.phy.device,
            IioDevice("xadc", [IioChannel("temp0", False, zynq)]),
            self.dac.device,
            self.adc,
        ]
        self.context = Context("Linux pluto VIRTUAL armv7l", told, devices)
        self.server = rack.tcp(Iiod(rack.world, self.context, self._arrive).serve, IIO)
        self.uri = f"ip:127.0.0.1:{self.server.port}"
        self.receiving = False
        self.shows_overflow = True
        self.boot = BackgroundDelay(rack.world.clock, PLUTO_BOOT_S)
        self.board.on_boot += [self._reset, self.boot.begin]
        self.as_found = bool(rack.world.fault("as-found", AS_FOUND))
        if self.as_found:  # after each boot, since a run begins by cutting the rails
            self.board.on_boot.append(lambda: leave_modes(self.context, 1500 if sends else -500))
        self.board.on_down += [self.server.drop_clients, self._reset]
        self._reset()

    def scene(self) -> Scene:
        """What the receiver would hear now. Its full scale is 0 dBm at 0 dB of gain."""
        phy = self.phy
        gain_db, clock_ppm = phy.rx_gain_db + phy.fir_gains_db[0], self.clock_ppm + phy.correction_ppm
        front_end = FrontEnd(self._rate_hz("rx"), phy.rx_lo_hz, -gain_db, clock_ppm)
        scene = self.air.scene(front_end, self.noise_figure_db, CONVERTER_NOISE_DBFS)
        if phy.loopback:  # the DAC's samples never leave the chip
            looped = Emission(self.dac.samples(front_end.rate_hz), front_end, self._since_ns)
            return Scene(looped, 0, None, front_end, 0)
        deaf = phy.rx_lo_down or phy.ensm_mode != "fdd" or phy.rx_port != RX_PORTS[0]
        return replace(scene, emission=None) if deaf else replace(scene, foreign=tuple(self.foreign))

    def hear(self, scene: Scene, start_ns: int, count: int) -> Samples:
        """What the receive core makes of the scene, before it is rounded."""
        phy, samples = self.phy, self.air.hear(scene, start_ns, count)
        if not phy.quadrature:
            samples += UNTRACKED_IMAGE * samples.conj()
        if not (phy.rf_dc_offset and phy.bb_dc_offset):
            samples += UNTRACKED_DC
        return self._trim.apply(np.resize(TEST_TONE, count) if phy.bist == BIST_RX else samples)

    @property
    def usb_now_bytes_per_s(self) -> float:
        return 4e6 * self.planted_usb_rate() or self.usb_bytes_per_s

    def transfer(self, size: int) -> None:
        """Counts the time that so many bytes take over USB."""
        turn_ns = TURN_NS * self.air.rng.uniform(0.5, 1.5)
        self.air.now_ns += round(turn_ns + 1e9 * size / self.usb_now_bytes_per_s)

    def radiate(self) -> None:
        """Brings the air and the supply current up to date with the settings."""
        phy, dac = self.phy, self.dac
        on = self.board.powered and not phy.tx_lo_down and phy.ensm_mode == "fdd"
        keyed = on and (dac.is_sending or phy.bist == BIST_TX)
        self.board.state = "tx" if keyed else "rx" if self.receiving else "idle"
        if self._sends:
            power_dbm = FULL_POWER_DBM + phy.tx_gain_db + phy.fir_gains_db[1]
            front_end = FrontEnd(
                self._rate_hz("tx"), phy.tx_lo_hz, power_dbm, self.clock_ppm + phy.correction_ppm
            )
            cyclic = dac.pushed is None or bool(dac.opening and dac.opening.cyclic)
            self.air.emission = None
            if on and phy.tx_port == TX_PORTS[0]:
                self.air.emission = Emission(self._sent(front_end.rate_hz), front_end, self._since_ns, cyclic)
            self.air.key(keyed)

    def _sent(self, rate_hz: float) -> Samples:
        samples = TEST_TONE if self.phy.bist == BIST_TX else self.dac.samples(rate_hz)
        return samples if self.phy.calib_mode == "auto" else samples + UNCALIBRATED_IMAGE * samples.conj()

    def _reset(self) -> None:
        self.phy.reset()
        self.dac.reset()
        self._trim.reset()
        self._dividers = {"rx": 1, "tx": 1}
        self._register = 0
        self.overflowed = False
        self._start_sending(0)

    def _arrive(self) -> None:
        if not self.board.running:
            raise Hangup
        self.boot.finish()

    def _start_sending(self, size: int) -> None:
        if size:
            self.transfer(size)
        self._since_ns = self.air.now_ns
        self.radiate()

    def _rate_hz(self, side: str) -> int:
        return self.phy.rate_hz // self._dividers[side]

    def _core_rate(self, side: str) -> dict[str, Attribute]:
        """The FPGA can divide the chip's rate by eight."""

        def choose(text: str) -> None:
            rates = {self.phy.rate_hz // divider: divider for divider in (1, 8)}
            if (rate_hz := int(number(text, 1, 1e9))) not in rates:
                raise IioRefusal
            self._dividers[side] = rates[rate_hz]
            self.radiate()

        return {
            "sampling_frequency": Attribute(lambda: self._rate_hz(side), choose),
            "sampling_frequency_available": Attribute(lambda: f"{self.phy.rate_hz} {self.phy.rate_hz // 8} "),
        }

    def _read_rssi(self) -> float:
        """The chip's RSSI in dB. A larger value means a weaker signal."""
        scene = self.scene()
        self.air.note("level")
        signal = (
            scene.gain**2 * float(np.mean(np.abs(scene.emission.samples) ** 2)) if scene.emission else 0.0
        )
        return round(4 * (self.phy.rx_gain_db - 10 * math.log10(signal + scene.noise_power + 1e-12))) / 4

    def _read_register(self) -> str:
        flagged = self._register == STATUS_REGISTER and self.overflowed and self.shows_overflow
        return f"0x{OVERFLOW if flagged else 0:X}"

    def _write_register(self, text: str) -> None:
        """An address selects, and an address with a value writes. A status bit is cleared by writing it."""
        try:
            self._register, *value = (int(word, 0) for word in text.split())
        except ValueError:
            raise IioRefusal from None
        if self._register == STATUS_REGISTER and value and value[0] & OVERFLOW:
            self.overflowed = False


def follow_conditions(rack: VirtualRack, tx: VirtualPluto, rx: VirtualPluto) -> None:
    conditions = RadioConditions(rack, tx.air.leg.name, tx.board, rx.board, "usb", REGULATED_OUTPUT_SLOPE)
    tx.air.follow(conditions, LOADS_AT_DBM)
