"""Emulates the Keysight E36312A: channel lists, latching trips, a low current range, tied outputs and delays."""

from typing import ClassVar

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi_supply import LEVEL, SupplyEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.world import World

TWINS = (2, 3)  # the outputs that can track each other, or be put in series or parallel


class Emulator(SupplyEmulator):
    """A list has one step, and runs until it is aborted."""

    identity = "Keysight Technologies,E36312A,VIRTUAL,2.1.0-1.0.4-1.12"
    channel_count = 3
    left_by_hand: ClassVar[dict[str, str]] = {
        "a low protection level, tripped": "VOLT:PROT 0.5,(@1:3);:VOLT 0.8,(@3);:OUTP 1,(@3)",
        "protection off": "VOLT:PROT:STAT 0,(@1:2)",
        "current protection": "CURR:PROT:STAT 1,(@1:3)",
        "remote sense": "VOLT:SENS EXT,(@1:3)",
        "series": "OUTP:PAIR SER",
        "an output on": "VOLT 0.4,(@1);:OUTP 1,(@1)",
        "tracking": "OUTP:TRAC ON",
        "coupling": "OUTP:COUP:CHAN ALL;:VOLT 12,(@2)",
        "a running list": "LIST:VOLT 0.4,(@1:3);:VOLT:MODE LIST,(@1:3);:INIT (@1:3)",
        "a delay before switching on": "OUTP:DEL:RISE 3600,(@1:3)",
        "a delay before switching off": "OUTP:DEL:FALL 3600,(@1:3)",
    }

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
        self.ovp_armed = self.flag("[SOURce]:VOLTage:PROTection:STATe", True)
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
        self._add_modes()
        self._add_timing()
        if world.fault("supply-coupled", "the supplies were left coupled, with 12 V set on channel 2"):
            self.execute("OUTP:COUP:CHAN ALL;:VOLT 12,(@2)")

    def wanted_v(self, channel: int) -> float:
        """A pair runs on output 2's setting."""
        channel = 2 if channel in TWINS and self.pair.value != "OFF" else channel
        return self.list_v[channel] if self.listing[channel] else self.volts[channel]

    def is_live(self, channel: int) -> bool:
        """`output` is the state that was asked for, which the rail takes up only after its delay."""
        wanted = super().is_live(channel)
        is_delayed = (self.rise_s if wanted else self.fall_s)[channel] > 0 and not self._delays_are_over
        return self.rails[channel].on if is_delayed and channel not in self.trips else wanted

    def let_time_pass(self) -> None:
        self._delays_are_over = True
        self.apply()
        self._delays_are_over = False

    def channels(self, call: Call) -> tuple[int, ...]:
        return self.existing(call.listed or [self.selected])

    def trip(self, channel: int) -> str | None:
        if self.ovp_armed[channel] and self.rails[channel].supply_v > self.ovp[channel]:
            return "OV"
        return "OC" if self.ocp[channel] and self.rails[channel].limited else None

    def senses_remotely(self, channel: int) -> bool:
        return self.sense[channel] == "EXT"

    def _add_modes(self) -> None:
        self.coupled: list[int] = []  # a reset leaves it
        self.on("OUTPut[:STATe]:COUPle:CHANnel", self._couple)
        self.on("OUTPut[:STATe]:COUPle:CHANnel?", lambda call: [f"CH{n}" for n in self.coupled] or "NONE")
        self.pair, self.track = self.store("OFF"), self.store(False)
        self.on("OUTPut:PAIR", self._pair)
        self.on("OUTPut:PAIR?", lambda call: self.pair.value)
        self.on("OUTPut:TRACk[:STATe]", self._track)
        self.on("OUTPut:TRACk[:STATe]?", lambda call: self.track.value)
        self.set_together("OUTPut[:STATe]", self.output, lambda call: call.flag(-1), self._switched_with)
        self.set_together(
            f"[SOURce]:VOLTage{LEVEL}",
            self.volts,
            lambda call: self._within(call, 0, 6.18, 25.75),
            lambda channel: TWINS if self.track.value and channel in TWINS else (),
        )

    def _add_timing(self) -> None:
        self._delays_are_over = False
        self.rise_s = self.number("OUTPut[:STATe]:DELay:RISE", 0, 0, 3600)
        self.fall_s = self.number("OUTPut[:STATe]:DELay:FALL", 0, 0, 3600)
        self.list_v = self.knob("[SOURce]:LIST:VOLTage", 0.0, lambda c: self._within(c, 0, 6.18, 25.75))
        self.transient = self.choice("[SOURce]:VOLTage:MODE", "FIXed|LIST")
        self.listing = self.store(False)
        self.on("INITiate[:IMMediate]", lambda call: self._run_lists(call, True))
        self.on("ABORt", lambda call: self._run_lists(call, False))

    def _run_lists(self, call: Call, running: bool) -> None:
        for channel in self.channels(call):
            self.listing[channel] = running and self.transient[channel] == "LIST"

    def _couple(self, call: Call) -> None:
        names = {"ALL": [1, 2, 3], "NONE": [], "CH1": [1], "CH2": [2], "CH3": [3]}
        if call.text() not in names or not set(call.words) <= names.keys():
            raise Refusal(-224)
        self.coupled = sorted({channel for word in call.words for channel in names[word]})

    def _pair(self, call: Call) -> None:
        """No source says which outputs a change of pairing switches off, so this assumes the worst: all."""
        if (pairing := call.choice("OFF|PARallel|SERies")) != self.pair.value:
            self.pair[1] = pairing
            self.output.values.clear()

    def _track(self, call: Call) -> None:
        self.track[1] = call.flag()
        if call.flag():
            self.volts[3] = self.volts[2]

    def _switched_with(self, channel: int) -> set[int]:
        tied = set(self.coupled) if channel in self.coupled else {channel}
        return tied | set(TWINS) if self.pair.value != "OFF" and tied & set(TWINS) else tied

    def _within(self, call: Call, low: float, first: float, others: float) -> float:
        return call.number(low, min(first if channel == 1 else others for channel in self.channels(call)))

    def _voltage(self, channel: int) -> float:
        return self.reading(self.rails[channel].supply_v, 2e-4, 1e-4)

    def _current(self, channel: int) -> float:
        self.rails[channel].note_reading()
        current_a = self.rails[channel].current_a
        if current_a < (0.02 if channel == 1 else 0.01):
            return self.reading(current_a, 2e-6, 1e-6)
        return self.reading(current_a, 1e-4, 1e-4)
