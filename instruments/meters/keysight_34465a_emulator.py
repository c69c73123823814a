"""Emulates the Keysight 34465A in a rail: shunts that change with the range, overloads, and timed bursts."""

import math
from typing import Any, ClassVar

import numpy as np

from harness.virtual.rails import VirtualRail
from harness.virtual.scpi import Knob, ScpiEmulator, block
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.timed_load import TimedLoad
from harness.virtual.world import World

SHUNTS_OHM = {
    1e-6: 1e3,
    1e-5: 1e3,
    1e-4: 1e3,
    1e-3: 100.0,
    0.01: 2.2,
    0.1: 2.2,
    1.0: 0.55,
    3.0: 0.55,
    10.0: 0.03,
}
RANGES = {"CURR": tuple(SHUNTS_OHM)[:-1], "VOLT": (0.1, 1.0, 10.0, 100.0, 1000.0)}
MAINS_HZ = 50
APERTURE_STEP_S = 2e-6
LONGEST_CONVERSION_S = 0.02  # a longer aperture is several equal conversions, so its steps are coarser
POLL_S = 0.004  # that pass in a capture each time that it is asked how far it has got


class Function:
    """The settings of one measuring function."""

    def __init__(self, meter: "Emulator", header: str, ranges: tuple[float, ...]) -> None:
        self.ranges = ranges
        self._meter = meter
        self.auto = meter.flag(f"{header}:RANGe:AUTO", True)
        self.range = meter.knob(f"{header}:RANGe", ranges[-1], self.fix)
        self.by_aperture = meter.flag(f"{header}:APERture:ENABled")
        self.nplc = meter.knob(f"{header}:NPLCycles", 10.0, self._cycles)
        self.aperture = meter.knob(f"{header}:APERture", 0.1, self._aperture)
        meter.on(
            f"{header}:APERture?",
            lambda call: call.number(self._least_s, 1.0) if call.words else self.aperture.value,
        )
        self.is_nulled = meter.flag(f"{header}:NULL[:STATe]")
        self.null = meter.number(f"{header}:NULL:VALue", 0, -1200, 1200)
        self.autozero = meter.flag(f"{header}:ZERO:AUTO", True)
        meter.on(f"{header}:RESolution?", lambda call: self.range.value * 1e-7)

    def fix(self, call: Call) -> float:
        wanted = abs(call.number(-self.ranges[-1], self.ranges[-1]))
        self.auto[1] = False
        return next(full for full in self.ranges if wanted <= full)

    @property
    def window_s(self) -> float:
        return self.aperture.value if self.by_aperture.value else self.nplc.value / MAINS_HZ

    @property
    def cycle_s(self) -> float:
        """The least time from one reading to the next."""
        return round(self.window_s * (1 + self.autozero.value) + 2e-6 * self.by_aperture.value, 6)

    @property
    def _least_s(self) -> float:
        return 20e-6 if self._meter.digitises else 200e-6

    def _cycles(self, call: Call) -> float:
        cycles = float(call.number(0.001 if self._meter.digitises else 0.02, 100))
        self.by_aperture[1] = False
        return cycles

    def _aperture(self, call: Call) -> float:
        wanted_s = call.number(self._least_s, 1)
        step_s = APERTURE_STEP_S * math.ceil(wanted_s / LONGEST_CONVERSION_S)
        self.by_aperture[1] = True
        return round(math.floor(wanted_s / step_s + 0.5 + 1e-9) * step_s, 6)


class Emulator(ScpiEmulator):
    """The rail runs through its current jack. With `shunt_ohm` set, its voltage input is across that instead.

    No source at hand says that CONFigure clears the null and the scaling, so this assumes the worst: it does not.
    """

    identity = "Keysight Technologies,34465A,VIRTUAL,A.03.01-03.15-03.01-00.52-03-02"
    left_by_hand: ClassVar[dict[str, str]] = {
        "a microamp range": "FUNC 'CURR';:CURR:RANG 1e-6",
        "the 10 A jack": "CURR:TERM 10",
        "a short aperture": "CURR:APER 200e-6",
        "a null": "CURR:NULL:VAL 0.005;STAT ON;:VOLT:NULL:VAL 0.005;STAT ON",
        "scaling": "CALC:SCAL:GAIN 2;STAT ON",
        "binary replies": "FORM REAL,64",
        "several readings at a time": "SAMP:COUN 5",
        "a wait for a trigger": "TRIG:SOUR BUS;:INIT",
    }

    def __init__(self, world: World, name: str, part: VirtualRail) -> None:
        super().__init__(world, name)
        self.shunt_ohm = 0.0
        self.options = ["0", "0", "0"]
        self._rail = part
        self._memory: list[float] = []
        self._armed = False
        self._began_s: float | None = None  # of a capture of a timed load, which is read when it is fetched
        self.functions = {
            "CURR": Function(self, "[SENSe]:CURRent[:DC]", RANGES["CURR"]),
            "VOLT": Function(self, "[SENSe]:VOLTage[:DC]", RANGES["VOLT"]),
        }
        self.function = self.knob("[SENSe]:FUNCtion[:ON]", "VOLT", _function)
        self.on("[SENSe]:FUNCtion[:ON]?", lambda call: f'"{self.function.value}"')
        self.jack = self.knob("[SENSe]:CURRent[:DC]:TERMinals", 3, lambda call: int(call.choice("3|10")))
        self.on("CONFigure:CURRent[:DC]", lambda call: self._configure("CURR", call))
        self.on("CONFigure[:VOLTage][:DC]", lambda call: self._configure("VOLT", call))
        self.trigger = self.choice("TRIGger:SOURce", "IMMediate|BUS|EXTernal")
        self.number("TRIGger:COUNt", 1, 1, 1)
        self.number("TRIGger:DELay", 0, 0, 3600)
        self.count = self.knob("SAMPle:COUNt", 1, lambda call: int(call.number(1, 50_000)))
        self.knob("SAMPle:COUNt:PRETrigger", 0, lambda call: int(call.number(0, 0)))
        self.pacing = self.choice("SAMPle:SOURce", "IMMediate|TIMer")
        self.timer = self.knob("SAMPle:TIMer", 1.0, lambda call: round(float(call.number(20e-6, 3600)), 6))
        self.on("SAMPle:TIMer?", lambda call: self._active.cycle_s if call.words else self.timer.value)
        self.form = self.choice("FORMat[:DATA]", "ASCii|REAL")
        self.is_scaled = self.flag("CALCulate:SCALe[:STATe]")
        self.gain = self.number("CALCulate:SCALe:GAIN", 1, -1e15, 1e15)
        self.knob("DISPlay:TEXT", "", lambda call: " ".join(call.words))
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("*TRG", self._bus_trigger)
        self.on("ABORt", lambda call: setattr(self, "_armed", False))
        self.on("DATA:POINts?", self._count_points)
        self.on("FETCh?", self._fetch)
        self.on("READ?", self._read)
        self.on("*OPT?", lambda call: self.options)
        self.on("SYSTem:LFRequency?", lambda call: f"{MAINS_HZ:+d}")

    def apply(self) -> None:
        burden_ohm = 0.0 if self.shunt_ohm else SHUNTS_OHM[self._range("CURR", self._rail.current_a)]
        if burden_ohm != self._rail.burden_ohm:
            self._rail.burden_ohm = burden_ohm
            self._rail.changed()

    def reset(self) -> None:
        super().reset()
        self._memory, self._armed, self._began_s = [], False, None

    @property
    def digitises(self) -> bool:
        return "DIG" in self.options or self.identity.split(",")[3] >= "A.03"

    @property
    def _active(self) -> Function:
        return self.functions[self.function.value]

    @property
    def _step_s(self) -> float:
        return self.timer.value if self.pacing.value == "TIM" else self._active.cycle_s

    def _range(self, name: str, value: float) -> float:
        function = self.functions[name]
        if name == "CURR" and self.jack.value == 10:
            return 10.0
        if function.auto.value and self.function.value == name:
            return next((full for full in function.ranges if abs(value) <= 1.2 * full), function.ranges[-1])
        return function.range.value

    def _configure(self, name: str, call: Call) -> None:
        fixed = self.functions[name].fix(call) if call.words and call.text() not in ("AUTO", "DEF") else None
        kept: list[Knob[Any]] = [self.form, self.is_scaled, self.gain]
        kept += [knob for function in self.functions.values() for knob in (function.is_nulled, function.null)]
        values = [knob.value for knob in kept]
        self.reset()
        for knob, value in zip(kept, values, strict=True):
            knob[1] = value
        self.function[1] = name
        if fixed:
            self.functions[name].range[1], self.functions[name].auto[1] = fixed, False

    def _initiate(self, call: Call) -> None:
        if self.pacing.value == "TIM" and self.count.value > 1 and self.timer.value < self._active.cycle_s:
            raise Refusal(-221)
        self._memory, self._armed = [], True
        if self.trigger.value != "IMM":
            return
        if isinstance(load := self._rail.shape, TimedLoad) and self.count.value > 1:
            self._began_s = self.rng.uniform(0, 1)
            load.begin(self._began_s)
        else:
            self._sample()

    def _count_points(self, call: Call) -> int:
        if self._began_s is None or not isinstance(load := self._rail.shape, TimedLoad):
            return len(self._memory)
        load.now_s += POLL_S
        return min(self.count.value, int((load.now_s - self._began_s) / self._step_s))

    def _bus_trigger(self, call: Call) -> None:
        if not (self._armed and self.trigger.value == "BUS"):
            raise Refusal(-211)
        self._sample()

    def _fetch(self, call: Call) -> list[float] | bytes:
        if self._began_s is not None:
            self._sample()
        if not self._memory:
            raise Refusal(-230)
        return (
            block(np.array(self._memory, ">f8").tobytes(), 8) if self.form.value == "REAL" else self._memory
        )

    def _read(self, call: Call) -> list[float] | bytes:
        self._initiate(call)
        return self._fetch(call)

    def _sample(self) -> None:
        """Each reading is the mean over its aperture, and a short aperture is a noisy one."""
        self._rail.note_reading()
        name, function, count = self.function.value, self._active, self.count.value
        self.world.clock.count((count - 1) * self._step_s + function.cycle_s)
        began_s, self._began_s = self._began_s, None
        if function.window_s >= 1 / MAINS_HZ and count == 1:
            amperes = np.array([self._rail.current_a])
        else:
            slices = min(max(8, 400_000 // count), max(8, round(function.window_s / 1e-6)))
            within = (np.arange(slices) + 0.5) * function.window_s / slices
            began_s = self.rng.uniform(0, 1) if began_s is None else began_s
            times_s = began_s + np.add.outer(np.arange(count) * self._step_s, within)
            amperes = self._rail.current_over(times_s.ravel()).reshape(count, -1).mean(axis=1)
        values = amperes * (self.shunt_ohm if name == "VOLT" else not self.shunt_ohm)
        full = self._range(name, float(np.abs(values).max()))
        values = values + self.rng.normal(0, full * 4e-7 / function.window_s**0.5, count)
        over = np.abs(values) > full * (1 if full in (3.0, 10.0) and name == "CURR" else 1.2)
        shown = np.round(values / full, 7) * full - function.null.value * function.is_nulled.value
        shown *= self.gain.value if self.is_scaled.value else 1
        self._memory = np.where(over, np.sign(values) * 9.9e37, shown).tolist()
        self._armed = False


def _function(call: Call) -> str:
    return Call((call.text().removesuffix(":DC"),)).choice("VOLTage|CURRent")
