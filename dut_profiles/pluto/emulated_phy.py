"""The Pluto's AD9363 as its Linux driver shows it: ranges, rounding, and what depends on the FIR filter."""

import math
import re
from collections.abc import Callable

from harness.virtual.iiod_context import Attribute, IioChannel, IioDevice, IioRefusal, constant, number

LO_HZ = 325_000_000, 3_800_000_000
TOP_RATE_HZ = 61_440_000
LEAST_CONVERTER_HZ = 25_000_000
MODES = ("manual", "fast_attack", "slow_attack", "hybrid")
XO_HZ = 40_000_159  # as calibrated at the factory
# Only the first port of each list is wired to a connector.
RX_PORTS = ("A_BALANCED", "B_BALANCED", "C_BALANCED", "TX_MONITOR1")
TX_PORTS = ("A", "B")
TRACKING = ("quadrature", "rf_dc_offset", "bb_dc_offset")
USUAL_FIR_GAIN_DB = {"RX": -6, "TX": 0}
BIST_TX, BIST_RX = 1, 2  # where a test signal replaces the samples


class Phy:
    """`changed` is called after each write.

    Gain control is not modelled: the gain stays as it was. Of a FIR filter, only the GAIN of its header acts.
    """

    def __init__(
        self, changed: Callable[[], None], rssi: Callable[[], float], warmer_c: Callable[[], float]
    ) -> None:
        self._changed = changed
        self.reset()
        rate = {
            "sampling_frequency": self._setting("rate_hz", self._round_rate),
            "sampling_frequency_available": Attribute(lambda: f"[{self._least_rate_hz} 1 {TOP_RATE_HZ}]"),
        }
        receiver = {
            "gain_control_mode": self._setting("gain_mode", _one_of(*MODES)),
            "gain_control_mode_available": constant(" ".join(MODES)),
            "hardwaregain": self._setting("rx_gain_db", self._round_rx_gain, "{:.6f} dB"),
            "hardwaregain_available": constant("[-3 1 71]"),
            "rssi": Attribute(lambda: f"{rssi():.2f} dB"),
            "rf_port_select": self._port("rx", RX_PORTS),
            **{f"{name}_tracking_en": self._setting(name, _switch) for name in TRACKING},
        }
        transmitter = {
            "hardwaregain": self._setting(
                "tx_gain_db", lambda t: math.ceil(4 * number(t, -89.75, 0)) / 4, "{:.6f} dB"
            ),
            "hardwaregain_available": constant("[-89.750000 0.250000 0.000000]"),
            "rf_port_select": self._port("tx", TX_PORTS),
        }
        channels = [
            IioChannel("altvoltage0", True, self._oscillator("rx"), "RX_LO"),
            IioChannel("altvoltage1", True, self._oscillator("tx"), "TX_LO"),
            IioChannel("voltage0", False, receiver | rate | self._bandwidth("rx", 56_000_000)),
            IioChannel("voltage0", True, transmitter | rate | self._bandwidth("tx", 40_000_000)),
            IioChannel("out", False, {"voltage_filter_fir_en": self._setting("fir_on", self._switch_fir)}),
            IioChannel("temp0", False, {"input": Attribute(lambda: round(36842 + 1000 * warmer_c()))}),
        ]
        attributes = {
            "filter_fir_config": self._setting("fir", _parse_fir, "FIR Rx: {0[0]},{0[1]} Tx: {0[0]},{0[1]}"),
            "tx_path_rates": Attribute(self._path_rates),
            "ensm_mode": self._setting("ensm_mode", _one_of("sleep", "wait", "alert", "fdd")),
            "calib_mode": self._setting("calib_mode", _one_of("auto", "manual", "manual_tx_quad")),
            "trx_rate_governor": self._setting("governor", _one_of("nominal", "highest_osr")),
            "xo_correction": self._setting(
                "xo_hz", lambda text: int(number(text, XO_HZ - 8000, XO_HZ + 8000))
            ),
        }
        debug = {
            "loopback": self._setting("loopback", lambda text: int(number(text, 0, 2))),
            "bist_prbs": self._bist("bist_prbs", words=1),
            "bist_tone": self._bist("bist_tone", words=4),
            "adi,rx-rf-port-input-select-lock-enable": self._setting("rx_port_locked", _switch),
            "adi,tx-rf-port-input-select-lock-enable": self._setting("tx_port_locked", _switch),
        }
        self.device = IioDevice("ad9361-phy", channels, attributes, debug)

    def reset(self) -> None:
        self.rx_lo_hz, self.tx_lo_hz = 2_400_000_000, 2_450_000_000
        self.rx_lo_down = self.tx_lo_down = self.fir_on = self.loopback = 0
        self.rate_hz = 30_720_000
        self.rx_bandwidth_hz = self.tx_bandwidth_hz = 18_000_000
        self.gain_mode, self.ensm_mode = "slow_attack", "fdd"
        self.rx_gain_db, self.tx_gain_db = 71.0, -10.0
        self.fir = 0, 0, 0, 0  # taps, decimation, and the dB by which Rx and Tx are above the usual gain
        self.rx_port, self.tx_port = RX_PORTS[0], TX_PORTS[0]
        self.rx_port_locked = self.tx_port_locked = 1
        self.quadrature = self.rf_dc_offset = self.bb_dc_offset = 1
        self.calib_mode, self.governor, self.xo_hz = "auto", "nominal", XO_HZ
        self.bist = self.bist_prbs = self.bist_tone = 0

    @property
    def fir_gains_db(self) -> tuple[int, int]:
        """How far the FIR filter's gain is above the usual, for Rx and for Tx."""
        return self.fir[2:] if self.fir_on else (0, 0)

    @property
    def correction_ppm(self) -> float:
        """Told that its crystal is faster than it is, the chip runs slow."""
        return 1e6 * (XO_HZ / self.xo_hz - 1)

    @property
    def _least_rate_hz(self) -> int:
        return LEAST_CONVERTER_HZ // (12 * (self.fir[1] if self.fir_on else 1))

    def _setting(self, name: str, parse: Callable[[str], object], shown: str = "{}") -> Attribute:
        def write(text: str) -> None:
            setattr(self, name, parse(text))
            self._changed()

        return Attribute(lambda: shown.format(getattr(self, name)), write)

    def _oscillator(self, side: str) -> dict[str, Attribute]:
        return {
            "frequency": self._setting(f"{side}_lo_hz", _round_lo),
            "frequency_available": constant("[{} 1 {}]".format(*LO_HZ)),
            "powerdown": self._setting(f"{side}_lo_down", _switch),
        }

    def _port(self, side: str, ports: tuple[str, ...]) -> Attribute:
        def choose(text: str) -> str:
            if getattr(self, f"{side}_port_locked") and text != getattr(self, f"{side}_port"):
                raise IioRefusal
            return _one_of(*ports)(text)

        return self._setting(f"{side}_port", choose)

    def _bist(self, name: str, words: int) -> Attribute:
        """The tone and the PRBS share a register, so the last write decides. Each reads as its first word."""

        def choose(text: str) -> int:
            if len(text.split()) != words:
                raise IioRefusal
            self.bist = int(number(text.split()[0], 0, BIST_RX))
            return self.bist

        return self._setting(name, choose)

    def _bandwidth(self, side: str, most_hz: int) -> dict[str, Attribute]:
        def clamp(text: str) -> int:
            return int(min(max(number(text, 0, 2**32), 200_000), most_hz))

        return {
            "rf_bandwidth": self._setting(f"{side}_bandwidth_hz", clamp),
            "rf_bandwidth_available": constant(f"[200000 1 {most_hz}]"),
        }

    def _round_rate(self, text: str) -> int:
        """The baseband PLL is a fractional multiple of 40 MHz, divided down."""
        rate_hz = int(number(text, self._least_rate_hz, TOP_RATE_HZ))
        return _synthesised(rate_hz, 1.43e9, 40e6 / 2_088_960)

    def _round_rx_gain(self, text: str) -> float:
        if self.gain_mode != "manual":
            raise IioRefusal
        return float(int(number(text, -3, 71)))

    def _switch_fir(self, text: str) -> int:
        on = _switch(text)
        if (on and not self.fir[0]) or (not on and self.rate_hz < LEAST_CONVERTER_HZ // 12):
            raise IioRefusal
        return on

    def _path_rates(self) -> str:
        filter_hz = self.rate_hz * (self.fir[1] if self.fir_on else 1)
        dac_hz = 4 * filter_hz
        return f"BBPLL:{8 * dac_hz} DAC:{dac_hz} T2:{dac_hz} T1:{2 * filter_hz} TF:{filter_hz} TXSAMP:{self.rate_hz}"


def _one_of(*words: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in words:
            raise IioRefusal
        return text

    return parse


def _switch(text: str) -> int:
    return int(number(text, 0, 1))


def _round_lo(text: str) -> int:
    return _synthesised(int(number(text, *LO_HZ)), 12e9, 80e6 / 8_388_593)


def _synthesised(wanted_hz: int, top_hz: float, step_hz: float) -> int:
    divider = 2 ** int(math.log2(top_hz / wanted_hz))
    return int(round(wanted_hz * divider / step_hz) * step_hz / divider + 1e-3)


def _parse_fir(text: str) -> tuple[int, int, int, int]:
    taps = len(re.findall(r"^-?\d+(,-?\d+)?$", text, re.MULTILINE))
    decimation = re.search(r"^RX \d GAIN -?\d+ DEC ([124])$", text, re.MULTILINE)
    if not decimation or taps not in range(16, 129, 16):
        raise IioRefusal
    gains_db = USUAL_FIR_GAIN_DB | {
        side: int(gain) for side, gain in re.findall(r"^([RT]X) \d GAIN (-?\d+)", text, re.MULTILINE)
    }
    rx_db, tx_db = (gains_db[side] - usual_db for side, usual_db in USUAL_FIR_GAIN_DB.items())
    return taps, int(decimation[1]), rx_db, tx_db
