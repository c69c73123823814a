"""Emulates the Rigol DG1022Z: settings that clamp, volts that follow the load setting, and AM at half level."""

import math
from typing import ClassVar

from harness.config.usual_times import SETTLE_S
from harness.virtual.scpi import Knob, ScpiEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.signals import SignalSource
from harness.virtual.world import World

LEVEL = "[SOURce#]:VOLTage[:LEVel][:IMMediate]"
BURST = "[SOURce#]:BURSt"
AM = "[SOURce#][:MOD]:AM"
HARMONIC_VPP = 1.2647  # of the second, which alone is on by default
SUMMED = (1e3, 0.1)  # by default: hertz, and amplitude against the carrier's
SWEEP_START_HZ = 100.0


class Emulator(ScpiEmulator):
    """`part` is on channel 1. Put another in `outputs[2]` to wire channel 2. It makes only sines.

    A sweep stays at its start, and nothing is on its rear connectors, so a gate never opens.
    """

    identity = "Rigol Technologies,DG1022Z,VIRTUAL,03.01.12"
    channel_count = 2
    error_format = '{code},"{text}"'
    number_format = ".6E"
    flag_words = ("OFF", "ON")
    shares_replies = True
    left_by_hand: ClassVar[dict[str, str]] = {
        "a load of 50 ohms": ":OUTP1:IMP 50",
        "volts rms": ":SOUR1:VOLT:UNIT VRMS",
        "an inverted output": ":OUTP1:POL INV",
        "a gated output": ":OUTP1:MODE GAT",
        "a suppressed carrier": ":SOUR1:AM:DSSC ON",
        "AM by a square": ":SOUR1:AM:INT:FUNC SQU",
        "AM from outside": ":SOUR1:AM:SOUR EXT",
        "a sweep": ":SOUR1:SWE:STAT ON",
        "harmonics": ":SOUR1:HARM ON",
        "a summed wave": ":SOUR1:SUM ON",
        "bursts that wait for a key": ":SOUR1:BURS:TRIG:SOUR MAN;:SOUR1:BURS ON",
        "coupling": ":COUP ON",
        "tracking": ":SOUR1:TRACK ON",
        "an output on": ":OUTP1 ON",
    }

    def __init__(self, world: World, name: str, part: SignalSource) -> None:
        super().__init__(world, name)
        self.outputs = {1: part}
        self.enabled = self.flag("OUTPut#[:STATe]")
        self.load = self.knob("OUTPut#:IMPedance", 9.9e37, _load)
        self.hertz = self.number("[SOURce#]:FREQuency[:FIXed]", 1e3, 1e-6, 25e6, clamp=True)
        self.vpp = self.knob(f"{LEVEL}[:AMPLitude]", 5.0, self._amplitude)
        self.offset = self.knob(f"{LEVEL}:OFFSet", 0.0, self._offset)
        self.unit = self.choice("[SOURce#]:VOLTage:UNIT", "VPP|VRMS")
        self.on("[SOURce#]:APPLy:SINusoid", self._apply_sine)
        self.on("[SOURce#]:APPLy?", self._applied)
        self.mode: Knob[str] = self.store("")  # AM, sweep and burst exclude each other
        for header, mode in (
            (AM, "AM"),
            ("[SOURce#]:MOD", "AM"),
            ("[SOURce#]:SWEep", "SWE"),
            (BURST, "BURS"),
        ):
            self._add_mode(f"{header}:STATe" if header == AM else f"{header}[:STATe]", mode)
        self.depth = self.number(f"{AM}[:DEPTh]", 100, 0, 120, clamp=True)
        self.rate = self.number(f"{AM}:INTernal:FREQuency", 100, 2e-3, 1e6, clamp=True)
        self.am_source = self.choice(f"{AM}:SOURce", "INTernal|EXTernal")
        self.am_shape = self.choice(f"{AM}:INTernal:FUNCtion", "SINusoid|SQUare")
        self.suppressed = self.flag(f"{AM}:DSSC")
        self.burst_mode = self.choice(f"{BURST}:MODE", "TRIGgered|INFinity|GATed")
        self.trigger = self.choice(f"{BURST}:TRIGger:SOURce", "INTernal|EXTernal|MANual")
        self.cycles = self.number(f"{BURST}:NCYCles", 1, 1, 1e6, clamp=True)
        self.period = self.number(f"{BURST}:INTernal:PERiod", 0.01, 3e-6, 500, clamp=True)
        self.number(f"{BURST}:PHASe", 0, 0, 0)
        self.choice(f"{BURST}:IDLE", "FPT|CENTER")
        self.polarity = self.choice("OUTPut#:POLarity", "NORMal|INVerted")
        self.gating = self.choice("OUTPut#:MODE", "NORMal|GATed")
        self.harmonics = self.flag("[SOURce#]:HARMonic[:STATe]")
        self.summed = self.flag("[SOURce#]:SUM[:STATe]")
        self.coupled = self.flag("COUPling[:STATe]")
        self.track = self.choice("[SOURce#]:TRACK", "OFF|ON|INVerted")
        self._first = (self.hertz[1], self.vpp[1])

    def apply(self) -> None:
        self._tie_channels()
        for n, source in self.outputs.items():
            modulated = self.mode[n] == "AM"
            emf = 1 / self._division(n)
            peak_v = self.vpp[n] * (0.5 if self.unit[n] == "VPP" else math.sqrt(2)) * emf
            burst_s = None
            if self.mode[n] == "BURS":
                fires = self.trigger[n] == "INT" and self.burst_mode[n] == "TRIG"
                burst_s = fires * self.cycles[n] / self.hertz[n]
            added = [(2 * self.hertz[n], HARMONIC_VPP / self.vpp[n])] * self.harmonics[n]
            added += [SUMMED] * (self.summed[n] and not self.mode[n])
            on = self.enabled[n] and self.gating[n] == "NORM"
            self.world.clock.count(SETTLE_S * (on and not source.on))
            source.update(
                on=on,
                frequency_hz=SWEEP_START_HZ if self.mode[n] == "SWE" else self.hertz[n],
                added=tuple(added),
                inverted=(self.polarity[n] == "INV") != (n == 2 and self.track.value == "INV"),
                am_square=self.am_shape[n] == "SQU",
                am_suppressed=self.suppressed[n],
                emf_peak_v=peak_v / 2 if modulated else peak_v,
                emf_offset_v=self.offset[n] * emf,
                am_depth=self.depth[n] / 100 if modulated and self.am_source[n] == "INT" else 0.0,
                am_rate_hz=self.rate[n],
                burst_s=burst_s,
                burst_period_s=self.period[n],
            )

    def _tie_channels(self) -> None:
        """Tracking copies all but the output's switch. Coupling has a ratio of 1, and either channel leads."""
        if self.track.value != "OFF":
            for knob in self._knobs:
                if knob is not self.enabled:
                    knob[2] = knob[1]
        elif self.coupled.value:
            leader, follower = (2, 1) if self._first == (self.hertz[1], self.vpp[1]) else (1, 2)
            self.hertz[follower], self.vpp[follower] = self.hertz[leader], self.vpp[leader]
        self._first = (self.hertz[1], self.vpp[1])

    def _add_mode(self, header: str, mode: str) -> None:
        def switch(call: Call) -> None:
            (n,) = self.channels(call)
            if call.flag() and mode != "BURS" and self.harmonics[n]:
                raise Refusal(-221)
            if call.flag() or self.mode[n] == mode:
                self.mode[n] = mode if call.flag() else ""

        self.on(header, switch)
        self.on(f"{header}?", lambda call: self.mode[call.suffix] == mode)

    def _division(self, channel: int) -> float:
        return self.load[channel] / (self.load[channel] + 50)

    def _amplitude(self, call: Call, index: int = 0) -> float:
        share = self._division(call.suffix)
        most = 10 if self.hertz[call.suffix] > 10e6 else 20
        return float(f"{call.number(0.002 * share, most * share, index, clamp=True):.4g}")

    def _offset(self, call: Call, index: int = 0) -> float:
        room = max(0.0, 10 * self._division(call.suffix) - self.vpp[call.suffix] / 2)
        return float(call.number(-room, room, index, clamp=True))

    def _apply_sine(self, call: Call) -> None:
        (n,) = self.channels(call)
        self.hertz[n] = float(call.number(1e-6, 25e6, clamp=True))
        self.vpp[n] = self._amplitude(call, 1)
        self.offset[n] = self._offset(call, 2)

    def _applied(self, call: Call) -> str:
        (n,) = self.channels(call)
        return f'"SIN,{self.show([self.hertz[n], self.vpp[n], self.offset[n], 0.0])}"'


def _load(call: Call) -> float:
    return 9.9e37 if call.text().startswith("INF") else float(call.number(1, 1e4, clamp=True))
