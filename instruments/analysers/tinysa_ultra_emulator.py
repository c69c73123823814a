"""Emulates the tinySA Ultra's shell, as its firmware's source has it, and its one reading at each point."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from harness.config.usual_times import USB_SERIAL
from harness.virtual.emitters import AnalyserInput
from harness.virtual.servers import Peer
from harness.virtual.swept_receiver import SweptReceiver, VirtualSweep
from harness.virtual.world import World

FILTERS_KHZ = (0.2, 1, 3, 10, 30, 100, 300, 600, 850)
NORMAL_TOP_HZ = 900e6  # without the ultra mode
LNA_DB = 20.0
POINT_S = 1.7e-4  # our assumption
MOST_POINTS = 10**6  # the firmware takes more
CHOICES = {  # the first is how it starts
    "output": "off|on",
    "ultra": "off|on",
    "lna": "off|on",
    "spur": "auto|off|on",
    "trigger": "auto|normal|single",
    "caloutput": "off|30|15|10|4|3|2|1",
}


class Emulator:
    address: ClassVar[str] = "{pty}"
    reply_time = USB_SERIAL
    left_by_hand: ClassVar[dict[str, str]] = {
        "an external gain": "ext_gain 20\r",
        "another zero": "zero 128\r",
        "no ultra mode": "ultra off\r",
        "its output on": "mode output\routput on\r",
        "the LNA": "lna on\r",
        "its calibration output on": "caloutput 30\r",
        "half a line": "attenuate 3",
    }

    def __init__(self, world: World, name: str, part: AnalyserInput) -> None:
        self._world, self._input = world, part
        self.receiver = SweptReceiver(
            world.rng(name),
            noise_dbm_per_hz=-145.0,
            compression_dbm=-5.0,
            second_intercept_dbm=lambda hz: 30.0,
            third_intercept_dbm=10.0,
            gain_error_db=-0.4,
            reference_error_ppm=0.5,
        )
        self.chosen = {name: words.partition("|")[0] for name, words in CHOICES.items()}
        self.is_output = False
        self.rbw_khz, self.attenuation_db, self.gain_db, self.zero_db = 850.0, 0.0, 0.0, 174
        self._line = bytearray()
        self.commands: dict[str, Callable[[list[str]], str | bytes]] = {
            "version": lambda words: "tinySA4_v1.4-VIRTUAL\r\nHW Version:V0.4.5.1 \r\n",
            "mode": self._set_mode,
            "rbw": self._set_rbw,
            "attenuate": self._attenuate,
            "ext_gain": self._set_gain,
            "zero": self._set_zero,
            "repeat": lambda words: "",
            "scanraw": self._scan,
        }

    @property
    def is_emitting(self) -> bool:
        return (self.is_output and self.chosen["output"] == "on") or self.chosen["caloutput"] != "off"

    @property
    def left_modes(self) -> list[str]:
        return list(self.left_by_hand)

    def leave(self, mode: str) -> None:
        self.type(self.left_by_hand[mode].encode())

    def serve(self, peer: Peer) -> None:
        while True:
            typed = peer.read(1)
            while not typed.endswith(b"\r") and peer.waiting(0):
                typed += peer.read(1)
            with self._world.lock:
                reply = self.type(typed)
            peer.write(reply)

    def type(self, typed: bytes) -> bytes:
        """Gives the echo, and the replies."""
        shown = bytearray()
        for byte in typed:
            if byte in b"\b\x7f" and self._line:
                self._line.pop()
                shown += b"\b \b"
            elif byte == ord("\r"):
                words, self._line = self._line.decode("latin-1").split(), bytearray()
                reply = self._run(words[0], words[1:]) if words else ""
                shown += b"\r\n" + (reply.encode("latin-1") if isinstance(reply, str) else reply) + b"ch> "
            elif ord(" ") <= byte != 0x7F and len(self._line) < 47:
                self._line.append(byte)
                shown.append(byte)
        return bytes(shown)

    def _run(self, name: str, words: list[str]) -> str | bytes:
        if name in CHOICES:
            if len(words) != 1 or words[0] not in CHOICES[name].split("|"):
                return f"usage: {name} {CHOICES[name]}\r\n"
            self.chosen[name] = words[0]
            return ""
        return self.commands[name](words) if name in self.commands else f"{name}?\r\n"

    def _set_mode(self, words: list[str]) -> str:
        if words[-1:] not in (["input"], ["output"]):
            return "usage: mode [low] input|output\r\n"
        if self.is_output != (words[-1] == "output"):
            self.is_output, self.attenuation_db, self.rbw_khz = not self.is_output, 0.0, 850.0
            self.chosen |= {"output": "off", "lna": "off", "trigger": "auto", "spur": "auto"}
        return ""

    def _set_rbw(self, words: list[str]) -> str:
        if len(words) != 1 or not 0.2 <= (wanted_khz := _number(words[0])) <= 850:
            return f"usage: rbw 0.2..850|auto\r\n{self.rbw_khz:g}kHz\r\n"
        self.rbw_khz = next(khz for khz in FILTERS_KHZ if wanted_khz <= khz)
        return ""

    def _attenuate(self, words: list[str]) -> str:
        if len(words) != 1:
            return f"usage: attenuate 0..31|auto\r\n{self.attenuation_db:4g}\r\n"
        self.attenuation_db = 0.0 if self.chosen["lna"] == "on" else min(max(int(_number(words[0])), 0), 31.5)
        return ""

    def _set_gain(self, words: list[str]) -> str:
        if len(words) != 1:
            return "usage: ext_gain -100.0..+100.0\r\n"
        self.gain_db = _number(words[0])
        return ""

    def _set_zero(self, words: list[str]) -> str:
        if len(words) != 1:
            return f"usage: zero {{level}}\r\n{self.zero_db}dBm\r\n"
        self.zero_db = int(_number(words[0]))
        return ""

    def _scan(self, words: list[str]) -> str | bytes:
        if not 2 <= len(words) <= 4:
            return "usage: scanraw {start(Hz)} {stop(Hz)} [points] [options]\r\n"
        start_hz, stop_hz, points = (int(_number(word)) for word in [*words, "450"][:3])
        if start_hz > stop_hz:
            return "frequency range is invalid\r\n"
        if not 2 <= points <= MOST_POINTS:
            return "scan point count is invalid\r\n"
        step_hz, rbw_hz = (stop_hz - start_hz) // points, 1e3 * self.rbw_khz
        has_substeps = 2 * (step_hz // 100) > rbw_hz / 100
        sweep = VirtualSweep(
            start_hz + step_hz * np.arange(points, dtype=float),
            rbw_hz,
            -LNA_DB if self.chosen["lna"] == "on" else self.attenuation_db,
            (2 * step_hz / rbw_hz if has_substeps else 0.1) / rbw_hz,
            highest=has_substeps,
            pause_s=POINT_S,
        )
        self._world.clock.count(points * (POINT_S + sweep.dwell_s))
        top_hz = np.inf if self.chosen["ultra"] == "on" else NORMAL_TOP_HZ
        heard = [each for each in self._input.present() if each.frequency_hz < top_hz and not self.is_output]
        levels_db = self.receiver.levels_dbm(heard, sweep) - self.gain_db + self.zero_db
        readings = np.zeros(points, [("mark", "u1"), ("level", "<u2")])
        readings["mark"], readings["level"] = ord("x"), np.rint(32 * levels_db).astype(int) & 0xFFFF
        return b"{" + readings.tobytes() + b"}"


def _number(word: str) -> float:
    """What is no number reads as 0."""
    try:
        return float(word) if np.isfinite(float(word)) else 0.0
    except ValueError:
        return 0.0
