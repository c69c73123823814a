"""Emulates a Watlow F4T in a chamber, from the list of SCPI commands in TestEquity's manuals.

Event output 1 runs the chamber. It has no error queue, and passes over what it does not understand.
"""

from typing import ClassVar

from harness.virtual.scpi import ScpiEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.thermal import READING_S, ThermalMass
from harness.virtual.world import ROOM_C, World

LIMITS_C = (-42.0, 130.0)  # as the chamber's maker set them up
LEFT_HOT_C = 85.0  # where a stranger's profile soaks
LOOP = "SOURce:CLOop#"


class Emulator(ScpiEmulator):
    identity = "Watlow Electric,F4T1L2EAA1F9AAA,VIRTUAL,04:07:0012"
    command_s = 0.1  # the pause that it needs between commands
    has_common_commands = False
    number_format = ".3f"
    flag_words = ("OFF", "ON")
    left_by_hand: ClassVar[dict[str, str]] = {
        "a far set point": ":UNIT:TEMP C\n:SOUR:CLO1:SPO 85",
        "Fahrenheit": ":UNIT:TEMP F",
        "a slow ramp": ":SOUR:CLO1:RSCA HOURS\n:SOUR:CLO1:RRAT 1\n:SOUR:CLO1:RACT BOTH",
        "a running profile": ":PROG:NUMB 3\n:PROG:SEL:STAT START",
        "its output off": ":OUTP1:STAT OFF",
    }

    def __init__(self, world: World, name: str, part: ThermalMass) -> None:
        super().__init__(world, name)
        self._mass = part
        self.wanted_c = self.active_c = ROOM_C  # the user's set point, and the one in force
        self.runs_profile = self.sensor_is_open = False
        self.events = {1}
        self.unit = self.choice("UNIT:TEMPerature", "C|F")
        self.choice("UNIT:TEMPerature:DISPlay", "C|F")
        self.ramp = self.choice(f"{LOOP}:RACTion", "OFF|STARtup|SETPoint|BOTH")
        self.ramp_scale = self.choice(f"{LOOP}:RSCAle", "MINutes|HOURS")
        self.ramp_rate = self.number(f"{LOOP}:RRATe", 1, 0, 99_999)
        self.number(f"{LOOP}:RTIMe", 1, 0, 99_999)
        self.number("PROGram:NUMBer", 1, 1, 40)
        self.on("SYSTem:ERRor[:NEXT]?", lambda call: None)
        self.on("PROGram:SELected:STATe", self._command_profile)
        self.on(f"{LOOP}:SPOint", self._take_set_point)
        self.on(f"{LOOP}:SPOint?", lambda call: self._shown(call, self.active_c))
        self.on(f"{LOOP}:PVALue?", self._measure)
        self.on(f"{LOOP}:ERRor?", lambda call: "ERROR" if self.sensor_is_open else "NONE")
        self.on("OUTPut#[:STATe]", self._switch_event)
        self.on("OUTPut#[:STATe]?", lambda call: call.suffix in self.events)

    def leave(self, mode: str) -> None:
        super().leave(mode)
        if mode in ("a far set point", "a running profile"):
            self._mass.leave_at(LEFT_HOT_C)

    def reset(self) -> None:
        """The worst that a restart might do: no source says what a real one keeps."""
        super().reset()
        self.unit[1], self.wanted_c, self.runs_profile, self.events = "F", ROOM_C, False, set()

    def apply(self) -> None:
        if self.runs_profile:
            self.active_c = LEFT_HOT_C
        elif self.ramp.value in ("OFF", "STAR"):
            self.active_c = self.wanted_c

    def _command_profile(self, call: Call) -> None:
        self.runs_profile = {"STAR": True, "STOP": False}.get(
            call.choice("STARt|STOP|PAUSe|RESume"), self.runs_profile
        )

    def _take_set_point(self, call: Call) -> None:
        self.channels(call)
        value = call.number(-99_999, 99_999)
        celsius = (value - 32) * 5 / 9 if self.unit.value == "F" else value
        if self.runs_profile or not LIMITS_C[0] <= celsius <= LIMITS_C[1]:
            raise Refusal(-222)
        self.wanted_c = celsius

    def _switch_event(self, call: Call) -> None:
        (self.events.add if call.flag() else self.events.discard)(call.suffix)

    def _measure(self, call: Call) -> float:
        if not self.runs_profile:
            step_c = self.ramp_rate.value * READING_S / (60 if self.ramp_scale.value == "MIN" else 3600)
            self.active_c += max(-step_c, min(step_c, self.wanted_c - self.active_c))
        self._mass.advance(self.active_c if 1 in self.events else None)
        return self._shown(call, self._mass.air_c + float(self.rng.normal(0, 0.02)))

    def _shown(self, call: Call, celsius: float) -> float:
        self.channels(call)
        return celsius * 9 / 5 + 32 if self.unit.value == "F" else float(celsius)
