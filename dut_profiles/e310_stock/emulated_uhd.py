"""Stand-ins for UHD 4.3's programs on an E310: their options, what they print, and what they keep quiet about.

The stock image of UHD 4 has no DDC or DUC (e310_rfnoc_image_core.yml). So the chip's clock is the sample rate, and
nothing shifts an LO offset back (multi_usrp_rfnoc.cpp). UHD 3's image has both.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.config.usual_times import COPY_BYTES_PER_S, PROGRAM_START_S
from harness.virtual.board import VirtualBoard
from harness.virtual.iq_air import Emission, FrontEnd, IqAir, from_counts, to_counts

EXAMPLES = "/usr/lib/uhd/examples"
BANNER = "[INFO] [UHD] linux; GNU C++ version 9.2.0; Boost_107100; UHD_{}\n"
TREE = """  _____________________________________________________
 /
|       Device: E300-Series Device
|     _____________________________________________________
|    /
|   |       Mboard: ni-e31x-VIRTUAL
|   |   MPM Version: 4.2
|   |   FPGA Version: 6.0
|   |   Sensors: ref_locked, gps_locked, temp_fpga, temp_mb
"""
SENSORS = {"/mboards/0/sensors/temp_fpga": 54.75, "/mboards/0/sensors/temp_mb": 41.0}
STREAM = "args rate freq gain lo-offset type file"
OPTIONS = {
    "uhd_config_info": "version!",  # those with a ! take no value
    "uhd_usrp_probe": "args sensor",
    "tx_samples_from_file": f"{STREAM} repeat!",
    "rx_samples_to_file": f"{STREAM} nsamps null!",
    "benchmark_rate": "args rx_rate duration",
    "latency_test": "args rate nsamps nruns rtt",
}
# These stand in only for a transmitter that someone left running, and take any options.
ENDLESS = ("tx_waveforms", "tx_samples_c", "rfnoc_replay_samples_from_file", "rfnoc_radio_loopback")
# Nothing was measured on an E310. The rate that reaches its processor is published, and the rest is assumed.
MOST_RATE_HZ = 10e6
FULL_POWER_DBM = 10.0
NOISE_FIGURE_DB = 8.0
LEAKAGE, DC_COUNTS = 0.003, 4 + 1j
PAUSE_SAMPLES = 1500  # between two repeats of a file
TURN_S, TURN_SCATTER = 0.6e-3, 0.15
MOST_SAMPLES = 2**24
CHIP_CLOCKS_HZ = 220e3, 61.44e6
STREAMING = "Press Ctrl + C to stop streaming...\n"
Options = dict[str, str]


@dataclass(frozen=True)
class SdImage:
    version: str
    has_ddc: bool  # and a DUC
    least_clock_hz: float


UHD_4 = SdImage("4.3.0.0", has_ddc=False, least_clock_hz=220e3)
UHD_3 = SdImage("3.14.1.1", has_ddc=True, least_clock_hz=10e6)  # its FPGA's clock manager locks to no less


@dataclass(frozen=True)
class ChipSetup:
    rate_hz: float
    frequency_hz: float  # that the middle of the samples' band is at
    gain_db: float
    lo_in_band: bool
    printed: str


class Failed(Exception):
    def __init__(self, text: str, status: int = 255) -> None:
        super().__init__(f"Error: {text}" if status == 255 else text)
        self.status = status


class Uhd:
    def __init__(
        self, air: IqAir, board: VirtualBoard, local: Callable[[str], Path], *, clock_ppm: float, sends: bool
    ) -> None:
        self.air, self.board, self.clock_ppm = air, board, clock_ppm
        self.overflows = self.timeouts = 0  # so many captures to come will suffer one
        self.planted_overflow: Callable[[], bool] = lambda: False  # each is asked once for a capture
        self.planted_timeout: Callable[[], bool] = lambda: False
        self.image = UHD_4
        self.transmissions = 0  # programs that have sent samples from a file
        self._local = local
        self._sends = sends  # whether its Tx connector is the one on the route

    @property
    def streaming(self) -> bool:
        return self.board.state != "idle"

    def run(self, program: str, arguments: list[str], *, busy: bool) -> tuple[str, str]:
        """Runs a program, and gives its stdout and stderr. One that never ends leaves the radio streaming."""
        options = {} if program in ENDLESS else _parse(program, arguments)
        if program == "uhd_config_info":
            return f"UHD {self.image.version}\n", ""
        banner = BANNER.format(self.image.version)
        if busy:
            raise Failed("RuntimeError: Someone tried to claim this device again")
        if program in ENDLESS:
            self.board.state = "tx"
            if self._sends:
                self.air.key(True)
            return STREAMING, banner
        self._letters = ""
        try:
            return getattr(self, f"_{program}")(options), banner + self._letters
        except (KeyError, ValueError, ArithmeticError, OSError) as error:
            raise Failed(f"{type(error).__name__}: {getattr(error, 'strerror', error)}") from None

    def stop(self) -> None:
        self.board.state = "idle"
        if self._sends:
            self.air.emission = None
            self.air.key(False)

    def _uhd_usrp_probe(self, options: Options) -> str:
        return f"{SENSORS[options['sensor']] + self.air.world.warmer_c:f}\n" if "sensor" in options else TREE

    def _tx_samples_from_file(self, options: Options) -> str:
        chip = self._set_up("TX", options, 47e6, 89.75, 0.25)
        try:
            data = b"" if options["file"] == "/dev/null" else self._local(options["file"]).read_bytes()
        except OSError:  # the program never asks whether its file opened, and waits for its end for ever
            self.board.state = "tx"
            return chip.printed + STREAMING * ("repeat" in options)
        self.transmissions += bool(data)
        self.air.world.clock.count(PROGRAM_START_S + len(data) / COPY_BYTES_PER_S)
        if "repeat" not in options:
            return f"{chip.printed}\nDone!\n"
        self.board.state = "tx"
        if self._sends and data:
            full_scale_dbm = FULL_POWER_DBM + chip.gain_db - 89.75
            front_end = FrontEnd(chip.rate_hz, chip.frequency_hz, full_scale_dbm, self.clock_ppm)
            samples = from_counts(data + bytes(4 * PAUSE_SAMPLES), LEAKAGE * chip.lo_in_band)
            self.air.emission = Emission(samples, front_end, self.air.now_ns)
            self.air.key(True)
        return chip.printed + STREAMING

    def _rx_samples_to_file(self, options: Options) -> str:
        chip = self._set_up("RX", options, 70e6, 76, 1)
        text = chip.printed + 'Waiting for "lo_locked": ++++++++++ locked.\n'
        if not (count := int(_number(options, "nsamps", 0, MOST_SAMPLES))):
            self.board.state = "rx"
            return text + STREAMING
        self.air.now_ns += round(1e9 * self.air.rng.uniform(1, 2))  # about PROGRAM_START_S
        scene = self.air.scene(
            FrontEnd(chip.rate_hz, chip.frequency_hz, 3 - chip.gain_db, self.clock_ppm), NOISE_FIGURE_DB, -66
        )
        dropped = 2000 if self.overflows or self.planted_overflow() or chip.rate_hz > MOST_RATE_HZ else 0
        heard = self.air.hear(scene, self.air.now_ns, count + dropped)
        self.air.world.clock.count(count / chip.rate_hz + 4 * count / COPY_BYTES_PER_S)
        if dropped:  # the file is as long as was asked for all the same
            self.overflows = max(0, self.overflows - 1)
            heard = np.delete(heard, slice(count // 2, count // 2 + dropped))
            self._letters = "OGot an overflow indication. Please consider the following:\n"
        elif self.timeouts or self.planted_timeout():
            self.timeouts = max(0, self.timeouts - 1)
            heard, text = heard[: count // 2], f"{text}Timeout while streaming\n"
        if "null" not in options:
            with suppress(OSError):  # nor does this one ask whether it could write
                (to_counts(heard, DC_COUNTS * chip.lo_in_band) << 4).tofile(self._local(options["file"]))
        return f"{text}\nDone!\n"

    def _benchmark_rate(self, options: Options) -> str:
        rate_hz, duration_s = self._rates_hz(options, "rx_rate")[0], _number(options, "duration", 10)
        dropped = round(max(0, rate_hz - MOST_RATE_HZ) * duration_s)
        self.air.world.clock.count(PROGRAM_START_S + duration_s)
        counts = {
            "received samples": round(rate_hz * duration_s) - dropped,
            "dropped samples": dropped,
            "overruns detected": math.ceil(dropped / 100_000),
        }
        quiet = ("transmitted samples", "sequence errors (Tx)", "sequence errors (Rx)", "underruns detected")
        counts |= dict.fromkeys((*quiet, "late commands", "timeouts (Tx)", "timeouts (Rx)"), 0)
        self._letters = "O" * min(counts["overruns detected"], 1000)
        lines = "".join(f"  {f'Num {label}:':<26}{count}\n" for label, count in counts.items())
        return f"Benchmark rate summary:\n{lines}\nDone!\n"

    def _latency_test(self, options: Options) -> str:
        rate_hz, told_hz = self._rates_hz(options, "rate")
        runs = int(_number(options, "nruns", 1000, 100_000))
        within_s = _number(options, "rtt", 0.001)
        turns_s = _number(options, "nsamps", 100) / rate_hz + TURN_S * self.air.rng.lognormal(
            0, TURN_SCATTER, runs
        )
        acks = int((turns_s <= within_s).sum())
        return (
            f"Actual TX Rate: {told_hz / 1e6:f} Msps...\nActual RX Rate: {told_hz / 1e6:f} Msps...\n{'.' * runs}\n"
            f"Summary\n================\nNumber of runs:   {runs}\nRTT value tested: {1e3 * within_s:g} ms\n"
            f"ACKs received:    {acks}/{runs}\nUnderruns:        0\nLate packets:     {runs - acks}\n"
            "Other errors:     0\n"
        )

    def _rates_hz(self, options: Options, name: str) -> tuple[float, float]:
        """The rate that the samples have, and the one that UHD calls actual."""
        args = dict(pair.partition("=")[::2] for pair in options.get("args", "").split(","))
        clock_hz, asked_hz = _number(args, "master_clock_rate", 16e6), _number(options, name, 1e6)
        if not self.image.least_clock_hz <= clock_hz <= CHIP_CLOCKS_HZ[1]:
            raise Failed(f"RuntimeError: the master clock cannot run at {clock_hz / 1e6:.2f} MHz")
        if self.image.has_ddc:
            rate_hz = clock_hz / max(1, round(clock_hz / asked_hz))
            return rate_hz, rate_hz
        # The chip is clocked anew, within its range, and MPM answers with the request (ad936x_db.py).
        return min(max(asked_hz, CHIP_CLOCKS_HZ[0]), CHIP_CLOCKS_HZ[1]), asked_hz

    def _set_up(
        self, side: str, options: Options, least_hz: float, most_db: float, step_db: float
    ) -> ChipSetup:
        """What is out of range is coerced, never refused."""
        rate_hz, told_hz = self._rates_hz(options, "rate")
        asked_hz, offset_hz = _number(options, "freq", 0), float(options.get("lo-offset", 0))
        lo_hz = min(max(asked_hz + offset_hz, least_hz), 6e9)
        frequency_hz = min(max(asked_hz, least_hz), 6e9) if self.image.has_ddc else lo_hz
        gain_db = min(round(_number(options, "gain", 0) / step_db) * step_db, most_db)
        printed = (
            f"Actual {side} Rate: {told_hz / 1e6:f} Msps...\n\n"
            f"Setting {side} Freq: {asked_hz / 1e6:f} MHz...\nSetting {side} LO Offset: {offset_hz / 1e6:f} MHz...\n"
            f"Actual {side} Freq: {frequency_hz / 1e6:f} MHz...\n\nActual {side} Gain: {gain_db:f} dB...\n\n"
        )
        return ChipSetup(rate_hz, frequency_hz, gain_db, abs(lo_hz - frequency_hz) < rate_hz / 2, printed)


def _parse(program: str, arguments: list[str]) -> Options:
    if program not in OPTIONS:
        raise Failed(f"sh: {program}: not found", 127)
    known, words, options = OPTIONS[program].split(), iter(arguments), {}
    for word in words:
        name, equals, value = word.removeprefix("--").partition("=")
        if not word.startswith("--") or (name not in known and f"{name}!" not in known):
            raise Failed(f"unrecognised option '{word}'")
        options[name] = next(words, "") if name in known and not equals else value
    if options.get("type", "short") != "short":
        raise Failed("this virtual radio takes only --type short")
    return options


def _number(options: Options, name: str, default: float, most: float = 1e12) -> float:
    if not 0 <= (value := float(options.get(name, default))) <= most:
        raise ValueError(f"the argument for option '--{name}' is invalid")
    return value
