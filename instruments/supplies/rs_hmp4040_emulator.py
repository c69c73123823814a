"""Emulates the R&S HMP4040: one selected channel for all clients, a general output, a fuse and sequences."""

from typing import ClassVar

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi import Knob, Value
from harness.virtual.scpi_supply import LEVEL, SupplyEmulator
from harness.virtual.scpi_syntax import Call
from harness.virtual.world import World


class Emulator(SupplyEmulator):
    """`sense_leads` holds the channels whose sense inputs are wired. A sequence stays at its first step."""

    identity = "HAMEG,HMP4040,VIRTUAL,HW50020001/SW2.41"
    channel_count = 4
    error_format = '{code}, "{text}"'
    number_format = ".3f"
    left_by_hand: ClassVar[dict[str, str]] = {
        "a low protection level, tripped": "INST:NSEL 3;:VOLT:PROT 0.5;:OUTP ON",
        "the fuse": "INST:NSEL 1;:FUSE ON",
        "an output on": "INST:NSEL 1;:VOLT 0.4;:OUTP ON",
        "a running sequence": "ARB:DATA 0.4,1,60;TRAN 1;STAR 1",
        "a lit channel key": "OUTP:GEN 0;:INST:NSEL 2;:VOLT 12;:OUTP:SEL 1",
    }

    def __init__(self, world: World, name: str, part: dict[int, VirtualRail]) -> None:
        super().__init__(world, name, part)
        self.sense_leads: set[int] = set()
        self.on("INSTrument:NSELect", lambda call: self.select(call.number(1, 4)))
        self.on("INSTrument:NSELect?", lambda call: self.selected)
        self.volts = self.number(f"[SOURce]:VOLTage{LEVEL}", 1, 0, 32.05)
        self.amps = self.number(f"[SOURce]:CURRent{LEVEL}", 1, 0.001, 10.01)
        self.on(f"[SOURce]:CURRent{LEVEL}?", lambda call: f"{self.amps[self.selected]:.4f}")
        self.output = self.flag("OUTPut:SELect")
        self.general = self.store(False)
        self.on("OUTPut:GENeral", lambda call: self.general.values.update({1: call.flag()}))
        self.on("OUTPut:GENeral?", lambda call: self.general.value)
        self.on("OUTPut[:STATe]", self._switch)
        self.on("OUTPut[:STATe]?", lambda call: self.is_live(self.selected))
        self.ovp = self.number("VOLTage:PROTection[:LEVel]", 32.5, 0.1, 32.5)
        self.on("VOLTage:PROTection:TRIPped?", lambda call: self.tripped(call, "OV"))
        self.on("VOLTage:PROTection:CLEar", lambda call: self.clear_trip(call, "OV"))
        self.fuse = self.flag("FUSE[:STATe]")
        self.on("FUSE:TRIPped?", lambda call: self.tripped(call, "OC"))
        self.on("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?", lambda c: self.regulation(c.suffix))
        self.add_meters(2e-4, "{:.3f}".format, _amps)
        self.edited_v = self.knob("ARBitrary:DATA", 1.0, lambda call: float(call.number(0, 32.05)))
        self.sequence_v, self.running = self.store(1.0), self.store(False)
        self.on(
            "ARBitrary:TRANsfer", lambda call: self._put(self.sequence_v, call, self.edited_v[self.selected])
        )
        self.on("ARBitrary:STARt", lambda call: self._put(self.running, call, True))
        self.on("ARBitrary:STOP", lambda call: self._put(self.running, call, False))

    def wanted_v(self, channel: int) -> float:
        return self.sequence_v[channel] if self.running[channel] else self.volts[channel]

    def is_live(self, channel: int) -> bool:
        return self.general.value and super().is_live(channel)

    def senses_remotely(self, channel: int) -> bool:
        return channel in self.sense_leads

    def trip(self, channel: int) -> str | None:
        rail = self.rails[channel]
        if rail.supply_v > self.ovp[channel]:
            return "OV"
        return "OC" if self.fuse[channel] and rail.limited else None

    def _put(self, knob: Knob[Value], call: Call, value: Value) -> None:
        """These commands name their channel by a bare number."""
        knob[int(call.number(1, 4))] = value

    def _switch(self, call: Call) -> None:
        self.output[self.selected] = call.flag()
        if call.flag():
            self.general[1] = True
            self.clear_trip(call, "OC")


def _amps(amps: float) -> str:
    step = 2e-4 if amps < 1 else 1e-3
    return f"{round(amps / step) * step:.4f}"
