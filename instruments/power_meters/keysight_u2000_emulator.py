"""Emulates the Keysight U2000A: a noise floor, averaging, corrections, and a zero that a live input spoils."""

import math
import struct
from collections.abc import Callable
from typing import ClassVar

from harness.config.usual_times import POWER_READING_S, SETTLE_S
from harness.virtual.scpi import ScpiEmulator, block
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.world import World

NOISE_W = 2e-10  # of one reading
SCATTER = 2e-3  # of one reading, as a fraction
UPPER_RANGE_NOISE_W = 1e-6  # of one reading, on the path for strong signals
TABLE_OFFSET_DB = 1.5  # what a stranger's table of offsets happens to hold


class Emulator(ScpiEmulator):
    """`part` gives the dBm at its input, or -inf. The real one has only USB."""

    identity = "Agilent Technologies,U2000A,VIRTUAL,A1.03.05"
    shares_replies = True
    left_by_hand: ClassVar[dict[str, str]] = {
        "an offset": "CORR:GAIN2 10",
        "a duty cycle": "CORR:DCYC 10",
        "a table of offsets": "CORR:CSET2:STAT ON",
        "an offset in the result": "CALC:GAIN 6",
        "relative readings": "CALC:REL:AUTO ONCE",
        "watts": "UNIT:POW W",
        "the upper range": "POW:AC:RANG 1",
        "no wait for its filter": "TRIG:DEL:AUTO OFF",
        "a trigger from outside": "TRIG:SOUR EXT",
        "fast readings": "MRAT FAST",
        "binary replies": "FORM REAL",
    }

    def __init__(self, world: World, name: str, part: Callable[[], float]) -> None:
        super().__init__(world, name)
        self._input_dbm = part
        self.free_run = self.flag("INITiate#:CONTinuous", True)
        self.trigger = self.choice("TRIGger#[:SEQuence]:SOURce", "IMMediate|EXTernal|BUS|HOLD")
        self.unit = self.choice("UNIT#:POWer", "DBM|W")
        self.number("[SENSe#]:FREQuency[:CW]", 50e6, 1e3, 1e12)
        self.averages = self.knob("[SENSe#]:AVERage:COUNt", 4, self._count)
        self.offset_db = self._correction("[SENSe#]:CORRection:GAIN2", 0, -100, 100)
        self.duty_percent = self._correction("[SENSe#]:CORRection:DCYCle", 100, 0.001, 99.999)
        self.result_db = self._correction("CALCulate#:GAIN", 0, -100, 100)
        self.has_table = self.flag("[SENSe#]:CORRection:CSET2:STATe")
        self.is_relative, self.reference_w = self.flag("CALCulate#:RELative:STATe"), self.store(1e-3)
        self.on("CALCulate#:RELative[:MAGNitude]:AUTO", self._take_reference)
        self.auto_range = self.flag("[SENSe#]:POWer:AC:RANGe:AUTO", True)
        self.upper_range = self.knob("[SENSe#]:POWer:AC:RANGe", True, self._hold_range)
        self.settles = self.flag("TRIGger#[:SEQuence]:DELay:AUTO", True)
        self.rate = self.choice("[SENSe#]:MRATe", "NORMal|DOUBle|FAST")
        self.form = self.choice("FORMat[:READings][:DATA]", "ASCii|REAL")
        self.choice("[SENSe#]:DETector:FUNCtion", "AVERage")
        self.zeroing = self.choice("CALibration#:ZERO:TYPE", "INTernal|EXTernal")
        self.on(
            "CALibration#[:ALL]?", lambda call: int(self.zeroing.value == "EXT" and self._input_dbm() > -50)
        )
        self.on("READ#[:SCALar][:POWer][:AC]?", self._read)
        self.on("FETCh#[:SCALar][:POWer][:AC]?", self._fetch)

    def _correction(self, header: str, neutral: float, low: float, high: float) -> Callable[[], float]:
        """Entering its value switches it on. The function gives the value that is in force."""
        is_on = self.flag(f"{header}:STATe")

        def enter(call: Call) -> float:
            entered = float(call.number(low, high))
            is_on[1] = True
            return entered

        value = self.knob(header, float(neutral), enter)
        return lambda: value.value if is_on.value else neutral

    def _count(self, call: Call) -> int:
        if self.rate.value == "FAST":
            raise Refusal(-221)
        return int(call.number(1, 1024))

    def _hold_range(self, call: Call) -> bool:
        upper = call.flag()
        self.auto_range[1] = False
        return upper

    def _take_reference(self, call: Call) -> None:
        call.choice("ONCE")
        self.reference_w[1] = max(10 ** (self._input_dbm() / 10) / 1000, NOISE_W)
        self.is_relative[1] = True

    def _read(self, call: Call) -> float | bytes:
        if self.free_run.value or self.trigger.value != "IMM":
            raise Refusal(-213)
        return self._measure()

    def _fetch(self, call: Call) -> float | bytes:
        if not self.free_run.value:
            raise Refusal(-230)
        return self._measure()

    def _measure(self) -> float | bytes:
        watts = 10 ** (self._input_dbm() / 10) / 1000
        floor_w = UPPER_RANGE_NOISE_W if self.upper_range.value and not self.auto_range.value else NOISE_W
        readings = self.averages.value if self.settles.value and self.rate.value != "FAST" else 1
        self.world.clock.count(SETTLE_S + readings * POWER_READING_S)
        watts = float(self.rng.normal(watts, math.hypot(floor_w, SCATTER * watts) / readings**0.5))
        gain_db = self.offset_db() + self.result_db() + TABLE_OFFSET_DB * self.has_table.value
        watts *= 10 ** (gain_db / 10) / (self.duty_percent() / 100)
        if self.is_relative.value:
            watts *= 1e-3 / self.reference_w.value
        shown = watts if self.unit.value == "W" else 10 * math.log10(abs(watts)) + 30
        return block(struct.pack(">d", shown), 1) if self.form.value == "REAL" else shown
