"""Emulates the Keysight E36312A: channel lists, latching trips, and a low current range."""

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi_supply import SupplyEmulator
from harness.virtual.scpi_syntax import Call
from harness.virtual.world import World

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


class Emulator(SupplyEmulator):
    identity = "Keysight Technologies,E36312A,VIRTUAL,2.1.0-1.0.4-1.12"
    channel_count = 3

    def __init__(self, world: World, name: str, part: dict[int, VirtualRail]) -> None:
        super().__init__(world, name, part)
        self.on("INSTrument:NSELect", lambda call: self.select(call.number(1, 3)))
        self.on("INSTrument:NSELect?", lambda call: f"{self.selected:+d}")
        self.volts = self.knob(f"[SOURce]:VOLTage{LEVEL}", 0.0, lambda c: self._within(c, 0, 6.18, 25.75))
        self.amps = self.knob(f"[SOURce]:CURRent{LEVEL}", 1.0, lambda c: self._within(c, 0.001, 5.15, 1.03))
        self.output = self.flag("OUTPut[:STATe]")
        self.ovp = self.knob(
            "[SOURce]:VOLTage:PROTection[:LEVel]", 27.5, lambda c: self._within(c, 0.5, 6.6, 27.5)
        )
        self.ocp = self.flag("[SOURce]:CURRent:PROTection:STATe")
        self.sense = self.choice("[SOURce]:VOLTage:SENSe[:SOURce]", "INTernal|EXTernal")
        self.on("[SOURce]:VOLTage:PROTection:TRIPped?", lambda call: self.tripped(call, "OV"))
        self.on("[SOURce]:CURRent:PROTection:TRIPped?", lambda call: self.tripped(call, "OC"))
        self.on("OUTPut:PROTection:CLEar", lambda call: self.clear_trip(call, "OV", "OC"))
        self.on("MEASure[:SCALar][:VOLTage][:DC]?", lambda call: [*map(self._voltage, self.channels(call))])
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda call: [*map(self._current, self.channels(call))])
        self.on(
            "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?",
            lambda call: f"{self.regulation(call.suffix):+d}",
        )

    def channels(self, call: Call) -> tuple[int, ...]:
        return self.existing(call.listed or [self.selected])

    def trip(self, channel: int) -> str | None:
        if self.rails[channel].supply_v > self.ovp[channel]:
            return "OV"
        return "OC" if self.ocp[channel] and self.rails[channel].limited else None

    def senses_remotely(self, channel: int) -> bool:
        return self.sense[channel] == "EXT"

    def _within(self, call: Call, low: float, first: float, others: float) -> float:
        return call.number(low, min(first if channel == 1 else others for channel in self.channels(call)))

    def _voltage(self, channel: int) -> float:
        return self.reading(self.rails[channel].supply_v, 2e-4, 1e-4)

    def _current(self, channel: int) -> float:
        current_a = self.rails[channel].current_a
        if current_a < (0.02 if channel == 1 else 0.01):
            return self.reading(current_a, 2e-6, 1e-6)
        return self.reading(current_a, 1e-4, 1e-4)
