"""Emulates the Siglent SPD3303X: a status word in hex, bare error text, and one command to a line."""

from typing import ClassVar

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi_supply import SupplyEmulator
from harness.virtual.scpi_syntax import Call
from harness.virtual.world import World

TRACKING_BITS = {"0": 0b0100, "1": 0b1100, "2": 0b1000}  # independent, series, parallel


class Emulator(SupplyEmulator):
    """It refuses in silence: channel 2's commands in series or parallel, and a setting while a timer runs.

    `timer_v` is the voltage of the step that a running timer has reached. With SPD3303X-E in its
    `identity`, it sets and reads in steps of 10 mV and 10 mA.
    """

    identity = "Siglent Technologies,SPD3303X,VIRTUAL,1.01.01.02.05,V3.0"
    command_s = 0.1  # the pause that it needs between commands
    channel_count = 2
    error_format = "{code}  {text}"
    number_format = ".3f"
    has_common_commands = False
    shares_replies = True
    left_by_hand: ClassVar[dict[str, str]] = {
        "an output on": "CH1:VOLT 0.4\nOUTP CH1,ON",
        "parallel": "OUTP:TRACK 2",
        "the timer": "TIMER CH2,ON",  # which it ignores in parallel
    }

    def __init__(self, world: World, name: str, part: dict[int, VirtualRail]) -> None:
        super().__init__(world, name, part)
        self.on("INSTrument", lambda call: self.select(*self.channels(call)))
        self.on("INSTrument?", lambda call: f"CH{self.selected}")
        self.volts = self.number("[CH#]:VOLTage", 0, 0, 32)
        self.amps = self.knob("[CH#]:CURRent", 3.2, lambda call: self._in_steps(call.number(0, 3.2, -1)))
        self.output = self.store(False)
        self.timer, self.timer_v = self.store(False), 1.0
        self.on("[CH#]:VOLTage", self._set_volts)
        self.on("OUTPut", lambda call: self.output.values.update({self.channels(call)[0]: call.flag(1)}))
        self.on("TIMEr", self._set_timer)
        self.tracking = self.store("0")
        self.on("OUTPut:TRACK", lambda call: self.tracking.values.update({1: call.choice("0|1|2")}))
        self.on("SYSTem:STATus?", self._status)
        self.add_meters(5e-4, self._shown, self._shown)

    def channels(self, call: Call) -> tuple[int, ...]:
        return self.existing([call.suffix]) if call.has_suffix else super().channels(call)

    def wanted_v(self, channel: int) -> float:
        return self.timer_v if self.timer[channel] else self.volts[channel]

    def apply(self) -> None:
        if self.tracking.value != "0":  # channel 2 follows, and keeps those settings afterwards
            self.volts[2], self.amps[2], self.output[2] = self.volts[1], self.amps[1], self.output[1]
        super().apply()

    def execute(self, line: str) -> bytes | None:
        return super().execute(line.partition(";")[0])

    def _in_steps(self, value: float) -> float:
        return round(float(value), 2 if "SPD3303X-E" in self.identity else 3)

    def _shown(self, reading: float) -> str:
        return f"{self._in_steps(reading):.3f}"

    def _set_volts(self, call: Call) -> None:
        if not self.timer[channel := self.channels(call)[0]]:
            self.volts[channel] = self._in_steps(call.number(0, 32, -1))

    def _set_timer(self, call: Call) -> None:
        if self.tracking.value == "0":
            self.timer[self.channels(call)[0]] = call.flag(1)

    def _status(self, call: Call) -> str:
        word = 0x200 | TRACKING_BITS[self.tracking.value]
        for index, rail in enumerate(self.rails.values()):
            word |= rail.limited << index | rail.on << 4 + index | self.timer[index + 1] << 6 + index
        return f"0x{word:04X}"
