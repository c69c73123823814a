"""Stand-ins for UHD 4.3's programs on an E310: their options, what they print, and what they keep quiet about."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harness.virtual.board import VirtualBoard
from harness.virtual.iq_air import Emission, FrontEnd, IqAir, from_counts, to_counts

EXAMPLES = "/usr/lib/uhd/examples"
BANNER = "[INFO] [UHD] linux; GNU C++ version 9.2.0; Boost_107100; UHD_4.3.0.0\n"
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
STREAMING = "Press Ctrl + C to stop streaming...\n"
Options = dict[str, str]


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
        self._local = local
        self._sends = sends  # whether its Tx connector is the one on the route

    @property
    def streaming(self) -> bool:
        return self.board.state != "idle"

    def run(self, program: str, arguments: list[str], *, busy: bool) -> tuple[str, str]:
        """Its stdout and stderr. A program with no end leaves the radio streaming."""
        options = {} if program in ENDLESS else _parse(program, arguments)
        if program == "uhd_config_info":
            return "UHD 4.3.0.0\n", ""
        if busy:
            raise Failed("RuntimeError: Someone tried to claim this device again")
        if program in ENDLESS:
            self.board.state = "tx"
            if self._sends:
                self.air.leg.key(True)
            return STREAMING, BANNER
        self._letters = ""
        try:
            return getattr(self, f"_{program}")(options), BANNER + self._letters
        except (KeyError, ValueError, ArithmeticError, OSError) as error:
            raise Failed(f"{type(error).__name__}: {getattr(error, 'strerror', error)}") from None

    def stop(self) -> None:
        self.board.state = "idle"
        if self._sends:
            self.air.emission = None
            self.air.leg.key(False)

    def _uhd_usrp_probe(self, options: Options) -> str:
        return f"{SENSORS[options['sensor']]:f}\n" if "sensor" in options else TREE

    def _tx_samples_from_file(self, options: Options) -> str:
        rate_hz, frequency_hz, gain_db, text = _set_up("TX", options, 47e6, 89.75, 0.25)
        data = self._local(options["file"]).read_bytes() + bytes(4 * PAUSE_SAMPLES)
        if "repeat" not in options:
            return f"{text}\nDone!\n"
        self.board.state = "tx"
        if self._sends:
            front_end = FrontEnd(rate_hz, frequency_hz, FULL_POWER_DBM + gain_db - 89.75, self.clock_ppm)
            samples = from_counts(data, LEAKAGE * _lo_in_band(options, rate_hz))
            self.air.emission = Emission(samples, front_end, self.air.now_ns)
            self.air.leg.key(True)
        return text + STREAMING

    def _rx_samples_to_file(self, options: Options) -> str:
        rate_hz, frequency_hz, gain_db, text = _set_up("RX", options, 70e6, 76, 1)
        text += 'Waiting for "lo_locked": ++++++++++ locked.\n'
        if not (count := int(_number(options, "nsamps", 0, MOST_SAMPLES))):
            self.board.state = "rx"
            return text + STREAMING
        self.air.now_ns += round(1e9 * self.air.rng.uniform(1, 2))  # the program starts
        scene = self.air.scene(
            FrontEnd(rate_hz, frequency_hz, 3 - gain_db, self.clock_ppm), NOISE_FIGURE_DB, -66
        )
        dropped = 2000 if self.overflows or rate_hz > MOST_RATE_HZ else 0
        heard = self.air.hear(scene, self.air.now_ns, count + dropped)
        if dropped:  # the file is as long as was asked for all the same
            self.overflows = max(0, self.overflows - 1)
            heard = np.delete(heard, slice(count // 2, count // 2 + dropped))
            self._letters = "OGot an overflow indication. Please consider the following:\n"
        elif self.timeouts:
            self.timeouts -= 1
            heard, text = heard[: count // 2], f"{text}Timeout while streaming\n"
        if "null" not in options:
            (to_counts(heard, DC_COUNTS * _lo_in_band(options, rate_hz)) << 4).tofile(
                self._local(options["file"])
            )
        return f"{text}\nDone!\n"

    def _benchmark_rate(self, options: Options) -> str:
        rate_hz, duration_s = _rate_hz(options, "rx_rate"), _number(options, "duration", 10)
        dropped = round(max(0, rate_hz - MOST_RATE_HZ) * duration_s)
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
        rate_hz, runs = _rate_hz(options, "rate"), int(_number(options, "nruns", 1000, 100_000))
        within_s = _number(options, "rtt", 0.001)
        turns_s = _number(options, "nsamps", 100) / rate_hz + TURN_S * self.air.rng.lognormal(
            0, TURN_SCATTER, runs
        )
        acks = int((turns_s <= within_s).sum())
        return (
            f"Actual TX Rate: {rate_hz / 1e6:f} Msps...\nActual RX Rate: {rate_hz / 1e6:f} Msps...\n{'.' * runs}\n"
            f"Summary\n================\nNumber of runs:   {runs}\nRTT value tested: {1e3 * within_s:g} ms\n"
            f"ACKs received:    {acks}/{runs}\nUnderruns:        0\nLate packets:     {runs - acks}\n"
            "Other errors:     0\n"
        )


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


def _rate_hz(options: Options, name: str) -> float:
    """The nearest whole fraction of the master clock."""
    args = dict(pair.partition("=")[::2] for pair in options.get("args", "").split(","))
    clock_hz = min(max(_number(args, "master_clock_rate", 16e6), 220e3), 61.44e6)
    return clock_hz / max(1, round(clock_hz / _number(options, name, 1e6)))


def _set_up(
    side: str, options: Options, least_hz: float, most_db: float, step_db: float
) -> tuple[float, float, float, str]:
    """What is out of range is coerced, never refused."""
    rate_hz, frequency_hz = _rate_hz(options, "rate"), min(max(_number(options, "freq", 0), least_hz), 6e9)
    gain_db = min(round(_number(options, "gain", 0) / step_db) * step_db, most_db)
    text = (
        f"Actual {side} Rate: {rate_hz / 1e6:f} Msps...\n\nActual {side} Freq: {frequency_hz / 1e6:f} MHz...\n\n"
        f"Actual {side} Gain: {gain_db:f} dB...\n\n"
    )
    return rate_hz, frequency_hz, gain_db, text


def _lo_in_band(options: Options, rate_hz: float) -> bool:
    return _number(options, "lo-offset", 0) < rate_hz / 2
