"""Emulates the Rigol DP832: 10 mA steps, YES and NO, tracking, timers, and a trip's clearing that switches on."""

from typing import ClassVar

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi_supply import LEVEL, SupplyEmulator
from harness.virtual.scpi_syntax import Call
from harness.virtual.world import World


class Emulator(SupplyEmulator):
    """`timer_v` is the voltage of the step that a running timer has reached.

    A running delayer's next step switches the output on. The monitor watches only for a current above its value.
    """

    identity = "RIGOL TECHNOLOGIES,DP832,VIRTUAL,00.01.14"
    command_s = 0.03  # the pause that it needs between commands
    channel_count = 3
    error_format = '{code},"{text}"'
    number_format = ".3f"
    flag_words = ("OFF", "ON")
    shares_replies = True
    left_by_hand: ClassVar[dict[str, str]] = {
        "a low protection level, tripped": ":OUTP:OVP:VAL CH3,0.5;:OUTP:OVP CH3,ON;:SOUR3:VOLT 1;:OUTP CH3,ON",
        "current protection": ":OUTP:OCP:VAL CH1,0.01;:OUTP:OCP CH1,ON",
        "the monitor": ":INST:NSEL 2;:MONI:CURR 0.01;:MONI ON",
        "an output on": ":SOUR1:VOLT 0.4;:OUTP CH1,ON",
        "tracking": ":SOUR2:VOLT 12;:OUTP:TRAC CH1,ON;:OUTP:TRAC CH2,ON",
        "the timer": ":INST:NSEL 2;:TIME ON",
        "the delayer": ":INST:NSEL 3;:DELAY ON",
    }

    def __init__(self, world: World, name: str, part: dict[int, VirtualRail]) -> None:
        super().__init__(world, name, part)
        self.on("*OPT?", lambda call: "0,0,0,0,0")
        self.on("INSTrument:NSELect", lambda call: self.select(call.number(1, 3)))
        self.volts = self.knob(f"[SOURce#]:VOLTage{LEVEL}", 0.0, lambda c: self._volts(c, 0.0, 32.0, 5.3))
        self.track, self.timer, self.timer_v = self.flag("OUTPut:TRACk"), self.flag("TIMEr[:STATe]"), 1.0
        self.set_together(
            f"[SOURce#]:VOLTage{LEVEL}",
            self.volts,
            lambda call: self._volts(call, 0.0, 32.0, 5.3),
            lambda channel: (1, 2) if channel != 3 and self.track[channel] else (),
        )
        self.amps = self.number(f"[SOURce#]:CURRent{LEVEL}", 3, 0, 3.2)
        self.output = self.flag("OUTPut[:STATe]")
        self.ovp = self.knob("OUTPut:OVP:VALue", 33.0, lambda c: self._volts(c, 0.01, 33.0, 5.5))
        self.ocp = self.number("OUTPut:OCP:VALue", 3.3, 0.001, 3.3)
        self.armed = {kind: self.flag(f"OUTPut:{kind}P[:STATe]") for kind in ("OV", "OC")}
        self.delayer, self.monitor = self.flag("DELAY[:STATe]"), self.flag("MONItor[:STATe]")
        self.monitor_a = self.number("MONItor:CURRent[:VALue]", 1.5, 0, 3.2)
        self._add_protection("OV", "VOLTage")
        self._add_protection("OC", "CURRent")
        self.on("OUTPut:MODE?", lambda call: ("UR", "CC", "CV")[self.regulation(*self.channels(call))])
        self.add_meters(0.003, lambda volts: f"{round(volts, 2):.3f}", lambda amps: f"{round(amps, 2):.4f}")

    def channels(self, call: Call) -> tuple[int, ...]:
        return self.existing([call.suffix]) if call.has_suffix else super().channels(call)

    def wanted_v(self, channel: int) -> float:
        return self.timer_v if self.timer[channel] else self.volts[channel]

    def apply(self) -> None:
        super().apply()
        for channel, rail in self.rails.items():
            if self.monitor[channel] and rail.current_a > self.monitor_a[channel]:
                self.output[channel] = False
        super().apply()

    def let_time_pass(self) -> None:
        self.output.values |= {channel: True for channel in self.rails if self.delayer[channel]}
        self.apply()

    def trip(self, channel: int) -> str | None:
        rail = self.rails[channel]
        over = {"OV": rail.supply_v > self.ovp[channel], "OC": rail.current_a > self.ocp[channel]}
        return next((kind for kind in over if over[kind] and self.armed[kind][channel]), None)

    def _volts(self, call: Call, low: float, high: float, third: float) -> float:
        return round(call.number(low, third if self.channels(call) == (3,) else high, -1), 2)

    def _add_protection(self, kind: str, quantity: str) -> None:
        def clear_and_switch_on(call: Call) -> None:
            self.clear_trip(call, kind)
            self.output[self.channels(call)[0]] = True

        self.on(f"OUTPut:{kind}P:QUES?", lambda call: "YES" if self.tripped(call, kind)[0] else "NO")
        self.on(f"OUTPut:{kind}P:CLEAR", lambda call: self.clear_trip(call, kind))
        self.on(f"[SOURce#]:{quantity}:PROTection:CLEar", clear_and_switch_on)
