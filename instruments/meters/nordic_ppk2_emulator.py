"""Emulates the Nordic PPK2, as Nordic's Power Profiler app expects it to behave."""

import os
import select
import struct
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from harness.config.usual_times import SETTLE_S, USB_SERIAL
from harness.virtual.rails import VirtualRail
from harness.virtual.servers import Peer
from harness.virtual.timed_load import TimedLoad
from harness.virtual.world import World

RATE_HZ = 100_000
BLOCK = 1024  # samples that are made at a time
BLOCK_PAUSE_S = 0.0005  # so its time runs some 15 times as fast as the host's
AMPERE_METER, SOURCE_METER = 1, 2
SWITCH_POINTS_A = np.array([48e-6, 480e-6, 4.8e-3, 48e-3])
# This unit's calibration. A blank cell reads -nan, and the app then takes its default.
UNIT = {
    "R": (1002.1, 100.94, 10.27, 0.9712, 0.0551),
    "GS": (0.0, 104.5, 17.2, 2.31, 0.081),
    "GI": (np.nan, 0.972, 0.963, 0.955, 0.96),
    "O": (109.5, 77.25, 66.0, 52.5, 84.75),
    "S": (5.1e-8, 6.2e-7, 5.5e-6, 6.0e-5, 2.7e-3),
    "I": (-1.1e-7, -1.5e-6, 3.1e-5, -3.5e-4, -8.8e-3),
}
# Our assumptions: what each range is still out by, and what follows a change of range.
GAIN_ERRORS = np.array([1.01, 0.99, 1.015, 0.99, 1.03])
SPIKE_COUNTS = (700, 350, 100)
NOISE_COUNTS = 1.5
LOST_SAMPLES = 5


class Emulator:
    """The board's rail is on VOUT. For the ampere meter, give `vin` to a supply's emulator."""

    address = "{pty}"
    reply_time = USB_SERIAL

    def __init__(self, world: World, name: str, part: VirtualRail) -> None:
        self.rails = {1: part}
        self.vin = VirtualRail(lambda: part.demand_a() * self._passes, watchers=[self._connect])
        self.mode, self.millivolts, self.is_on, self.is_streaming = SOURCE_METER, 3000, False, False
        self.user_gains = [1.0] * 5
        self.streams = 0
        self.loses_in: set[int] = set()  # the streams that lose samples
        self.commands: dict[int, tuple[str, Callable[..., object]]] = {
            0x06: ("", self._start),
            0x07: ("", lambda: setattr(self, "is_streaming", False)),
            0x0C: ("?", lambda on: setattr(self, "is_on", on)),
            0x0D: (">H", lambda millivolts: setattr(self, "millivolts", min(max(millivolts, 800), 5000))),
            0x11: ("B", lambda mode: setattr(self, "mode", mode)),
            0x19: ("", lambda: self._unsent.extend(self._metadata())),
            0x25: ("<Bf", self.user_gains.__setitem__),
        }
        self._world, self._rail, self._rng = world, part, world.rng(name)
        self._unsent = bytearray()
        self._left = {
            "user gains": b"".join(struct.pack("<BBf", 0x25, index, 1.09) for index in range(5)),
            "the ampere meter": b"\x11\x01",
            "5 V on its output": b"\x11\x02\x0d\x13\x88\x0c\x01",
            "a stream": b"\x06",
        }
        self.left_modes = list(self._left)
        part.limit_a = 1e3  # it has none
        if at := world.fault("lost-samples", "a PPK2 loses samples in this capture", default=12, low=1):
            self.loses_in.add(round(at))

    def leave(self, mode: str) -> None:
        data = bytearray(self._left[mode])

        def read(count: int) -> bytes:
            return bytes(data.pop(0) for _ in range(count))

        while data:
            self._obey(read)

    def serve(self, peer: Peer) -> None:
        """While the host does not read, its time stands still, where a real kit would lose samples."""
        while True:
            if self._unsent:
                select.select([peer.descriptor], [peer.descriptor], [], 0.2)
            if peer.waiting(0 if self._unsent else BLOCK_PAUSE_S if self.is_streaming else 0.2):
                self._obey(peer.read)
            elif self.is_streaming and not self._unsent:
                with self._world.lock:
                    self._unsent += self._block()
            if self._unsent:
                with suppress(BlockingIOError):
                    del self._unsent[: os.write(peer.descriptor, self._unsent)]

    def _obey(self, read: Callable[[int], bytes]) -> None:
        layout, action = self.commands.get(read(1)[0], ("", lambda: None))
        arguments = struct.unpack(layout, read(struct.calcsize(layout)))
        with self._world.lock:
            action(*arguments)
            self._connect()

    @property
    def _passes(self) -> bool:
        return self.is_on and self.mode == AMPERE_METER

    def _connect(self) -> None:
        feeds = self.is_on and self.mode == SOURCE_METER
        output = (True, self.millivolts / 1e3) if feeds else (self._passes and self.vin.on, self.vin.supply_v)
        if output != (self._rail.on, self._rail.set_v):
            self._world.clock.count(SETTLE_S * (output[0] and not self._rail.on))
            self._rail.on, self._rail.set_v = output
            self._rail.changed()

    def _metadata(self) -> bytes:
        def rows(*names: str) -> list[str]:
            cells = UNIT | {"UG": self.user_gains}
            return [f"{n}{index}: {value:.9f}" for n in names for index, value in enumerate(cells[n])]

        settings = [f"VDD: {self.millivolts}", 'HW: "VIRTUAL"', f"mode: {self.mode}"]
        lines = ["Calibrated: 0", *rows("R", "GS", "GI", "O"), *settings, *rows("S", "I", "UG"), "IA: 56"]
        return "\n".join([*lines, "END", ""]).replace("nan", "-nan").encode()

    def _start(self) -> None:
        """Each block has the same noise, so a seed gives one figure however many pass before an event."""
        self.is_streaming, self.streams = True, self.streams + 1
        self._rail.note_reading()
        self._sent, self._recent = 0, np.zeros(0, int)
        self._began_s, self._counter = self._rng.uniform(0, 1), int(self._rng.integers(64))
        self._noise = self._rng.normal(0, NOISE_COUNTS, BLOCK)
        if isinstance(self._rail.shape, TimedLoad):
            self._rail.shape.begin(self._began_s)

    def _block(self) -> bytes:
        numbers = self._sent + np.arange(BLOCK)
        self._sent += BLOCK
        self._world.clock.count(BLOCK / RATE_HZ)
        amperes = self._rail.current_over(self._began_s + numbers / RATE_HZ)
        if isinstance(self._rail.shape, TimedLoad):
            self._rail.shape.now_s = self._began_s + self._sent / RATE_HZ
        ranges = np.searchsorted(SWITCH_POINTS_A, amperes)
        counts = self._counts(amperes * GAIN_ERRORS[ranges], ranges) + self._noise + self._spikes(ranges)
        words = np.clip(counts.round(), 0, 2**14 - 1).astype(int) | ranges << 14
        words |= (self._counter + numbers) % 64 << 18
        if self.streams in self.loses_in and self._sent == BLOCK:
            words = np.delete(words, slice(100, 100 + LOST_SAMPLES))
        return bytes(words.astype("<u4").tobytes())

    def _counts(self, amperes: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        """The app's formula, solved for the converter's code."""
        r, gs, gi, o, s, i = (np.nan_to_num(row, nan=1.0)[ranges] for row in map(np.array, UNIT.values()))
        wanted_a = amperes - s * self._rail.set_v - i
        plain_a = 2 * wanted_a / (gi + np.sqrt(gi**2 + 4 * gs * wanted_a))
        return np.asarray((plain_a * r * 163840 / 1.8 + o) / 4)

    def _spikes(self, ranges: np.ndarray) -> np.ndarray:
        lead = len(SPIKE_COUNTS)
        joined = np.concatenate([self._recent if len(self._recent) else ranges[:1].repeat(lead), ranges])
        self._recent = ranges[-lead:]
        return np.convolve(np.diff(joined) != 0, SPIKE_COUNTS, "valid")
