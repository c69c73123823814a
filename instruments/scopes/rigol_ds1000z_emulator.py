"""Emulates the Rigol DS1054Z: a STOP that lingers, shared memory, small blocks, and an origin in counts."""

from typing import ClassVar

import numpy as np

from harness.virtual.scpi import block
from harness.virtual.scpi_scope import Record, ScopeEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.servers import Peer
from harness.virtual.signals import Signal
from harness.virtual.world import World

SCREEN_POINTS = 1200
MIDDLE = 127
PREAMBLE = ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence")


class Emulator(ScopeEmulator):
    """With firmware 00.04.02 in its `identity`, it serves only the first of the commands that arrive together."""

    identity = "RIGOL TECHNOLOGIES,DS1054Z,VIRTUAL,00.04.03.SP1"
    command_s = 0.02  # the pause that it needs between commands
    error_format = '{code},"{text}"'
    number_format = ".6e"
    counts_per_division = 25
    shares_replies = True
    left_by_hand: ClassVar[dict[str, str]] = {
        "a channel's delay": ":CHAN1:TCAL 1e-7;:CHAN2:TCAL -1e-7",
        **ScopeEmulator.left_by_hand,
        "a bandwidth limit": ":CHAN1:BWL 20M",
        "a filter on the trigger": ":TRIG:COUP HFR",
        "words": ":WAV:FORM WORD",
        "a part of the memory": ":WAV:STAR 500;STOP 600",
    }

    def __init__(self, world: World, name: str, part: dict[int, Signal]) -> None:
        super().__init__(world, name, part)
        self.state = self.store("RUN")  # or SINGLE, while it waits, or STOP
        self._stale_stops = 0
        self.time_scale = self.number("TIMebase[:MAIN]:SCALe", 1e-6, 5e-9, 50)
        self.time_offset = self.number("TIMebase[:MAIN]:OFFSet", 0, -500, 500)
        self.skew_s = self.knob("CHANnel#:TCAL", 0.0, self._delay)
        self.bandwidth = self.choice("CHANnel#:BWLimit", "OFF|20M")
        self.trigger_coupling = self.choice("TRIGger:COUPling", "DC|AC|HFReject")
        self.depth = self.knob("ACQuire:MDEPth", 12_000, self._depth)
        self.form = self.choice("WAVeform:FORMat", "BYTE|WORD")
        self.mode = self.choice("WAVeform:MODE", "NORMal|RAW")
        self.first = self.knob("WAVeform:STARt", 1, lambda call: int(call.number(1, 24e6)))
        self.last = self.knob("WAVeform:STOP", SCREEN_POINTS, lambda call: int(call.number(1, 24e6)))
        self.on("RUN", lambda call: self._start("RUN"))
        self.on("SINGle", lambda call: self._start("SINGLE"))
        self.on("STOP", self._stop)
        self.on("TFORce", lambda call: self._try(forced=True))
        self.on("TRIGger:STATus?", self._status)
        self.on("WAVeform:DATA?", self._data)
        self.on("WAVeform:PREamble?", lambda call: self._preamble())
        self.on("WAVeform:POINts?", lambda call: self._preamble()[2])
        for index, field in enumerate(PREAMBLE, 4):
            self._add_field(field, index)

    def centre_v(self, channel: int) -> float:
        step_v = self.scale[channel] / self.counts_per_division
        return -round(self.offset_v(channel) / step_v) * step_v

    def is_band_limited(self, channel: int) -> bool:
        return self.bandwidth[channel] == "20M"

    def trigger_filter(self) -> str:
        return self.trigger_coupling.value

    def take_line(self, peer: Peer) -> str:
        line = super().take_line(peer)
        if ",00.04.02" in self.identity:
            peer.discard()
        return line

    def _delay(self, call: Call) -> float:
        if self.time_scale.value > 10e-6:
            raise Refusal(-221)
        return float(call.number(-100e-9, 100e-9))

    def _add_field(self, field: str, index: int) -> None:
        self.on(f"WAVeform:{field}?", lambda call: self._preamble()[index])

    @property
    def _sharing(self) -> int:
        shown = sum(map(self.is_shown, range(1, 5)))
        return 4 if shown > 2 else max(shown, 1)

    def _depth(self, call: Call) -> int:
        if self.state.value == "STOP":
            raise Refusal(-221)
        total = int(call.number(1, 24e6)) * self._sharing
        if total not in (12e3, 120e3, 1.2e6, 12e6, 24e6):
            raise Refusal(-224)
        return total

    def _start(self, state: str) -> None:
        self._stale_stops = int(self.state.value == "STOP")
        self.state[1] = state

    def _stop(self, call: Call) -> None:
        self.state[1] = "STOP"

    def _try(self, *, forced: bool = False) -> None:
        screen_s = 12 * self.time_scale.value
        points = max(1, round(min(self.depth.value, 1e9 * screen_s) / self._sharing))
        start_s = self.time_offset.value - screen_s / 2
        if self.state.value != "STOP" and self.acquire(start_s, screen_s, points, forced=forced):
            self.state[1] = "STOP" if self.state.value == "SINGLE" else "RUN"

    def _status(self, call: Call) -> str:
        if self._stale_stops:
            self._stale_stops -= 1
            return "STOP"
        if self.state.value == "SINGLE":
            self._try()
        return {"SINGLE": "WAIT"}.get(self.state.value, self.state.value)

    def _chosen(self) -> Record | None:
        if self.state.value == "RUN" and not self.record:
            self._try()
        if not (record := self.record) or self.mode.value == "RAW":
            return record if self.state.value == "STOP" else None
        picks = np.arange(SCREEN_POINTS) * len(record.counts) // SCREEN_POINTS
        interval_s = record.interval_s * len(record.counts) / SCREEN_POINTS
        return Record(record.counts[picks], record.start_s, interval_s, record.step_v, record.centre_v)

    def _preamble(self) -> list[float]:
        record = self._chosen() or Record(np.zeros(0, np.int16), 0.0, 1e-9, 0.04, 0.0)
        kind = [int(self.form.value == "WORD"), 2 * (self.mode.value == "RAW"), len(record.counts), 1]
        origin = round(-record.centre_v / record.step_v)
        return [*kind, record.interval_s, record.start_s, 0, record.step_v, origin, MIDDLE]

    def _data(self, call: Call) -> bytes:
        record = self._chosen()
        kind = np.dtype("<u2" if self.form.value == "WORD" else "u1")
        if not record or (self.last.value - self.first.value + 1) * kind.itemsize > 250_000:
            return block(b"", 9)
        codes = record.counts[self.first.value - 1 : self.last.value] + MIDDLE
        return block(codes.clip(0, 255).astype(kind).tobytes(), 9)
