"""Emulates the R&S SMB100A with the 6 GHz and pulse options. A value out of range changes nothing."""

import math
from typing import ClassVar

from harness.config.usual_times import SETTLE_S
from harness.virtual.scpi import Knob, ScpiEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.signals import SignalSource
from harness.virtual.world import World

LEVEL = "[SOURce#]:POWer[:LEVel][:IMMediate]"
PULSE = "[SOURce#]:PULM"
DBUV_AT_0_DBM = 106.99
# What a stranger's sweeps, tables and adjustments happen to hold.
SWEEP_START_HZ, SWEEP_START_DBM, LF_SWEEP_START_HZ = 100e6, -30.0, 1e3
CORRECTION_DB = 3.0
ADJUSTMENT = 5e-6
FIXED_RANGE_DB = 20.0  # below the level at which the attenuator was fixed


class Emulator(ScpiEmulator):
    """`hertz` and `dbm` are at the connector. A sweep stays at its start."""

    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/VIRTUAL,4.20.028.58"
    error_format = '{code},"{text}"'
    number_format = ".13g"
    left_by_hand: ClassVar[dict[str, str]] = {
        "a fixed attenuator": "OUTP:AMOD FIX",
        "a level offset": "POW:OFFS -20",
        "volts": "UNIT:POW V",
        "a frequency offset": "FREQ:OFFS 50 kHz",
        "a frequency multiplier": "FREQ:MULT 2",
        "a correction table": "CORR ON",
        "an adjusted reference": "ROSC:ADJ ON",
        "a frequency sweep": "FREQ:MODE SWE",
        "a level sweep": "POW:MODE SWE",
        "a sweep of the AM rate": "LFO:FREQ:MODE SWE",
        "AM by a square": "LFO:SHAP SQU",
        "AM from outside": "AM:SOUR EXT",
        "pulses from outside": "PULM:SOUR EXT;STAT 1",
        "an output on": "OUTP ON",
    }

    def __init__(self, world: World, name: str, part: SignalSource) -> None:
        super().__init__(world, name)
        self._part = part
        self.enabled = self.flag("OUTPut#[:STATe]")
        self.hertz = self.knob("[SOURce#]:FREQuency[:CW]", 1e9, self._frequency)
        self.on("[SOURce#]:FREQuency[:CW]?", lambda call: self._shown_hz(self.hertz.value))
        self.offset_hz = self.number("[SOURce#]:FREQuency:OFFSet", 0, -67e9, 67e9)
        self.multiplier = self.number("[SOURce#]:FREQuency:MULTiplier", 1, 1, 1e4)
        self.adjusted = self.flag("[SOURce]:ROSCillator[:INTernal]:ADJust[:STATe]")
        self.unit = self.choice("UNIT:POWer", "DBM|V|DBUV")
        self.dbm = self.knob(f"{LEVEL}[:AMPLitude]", -30.0, self._level)
        self.on(f"{LEVEL}[:AMPLitude]?", lambda call: self._in_unit(self.dbm.value + self.offset_db.value))
        self.limit_dbm = self.number("[SOURce#]:POWer:LIMit[:AMPLitude]", 30, -145, 30)
        self.corrected = self.flag("[SOURce#]:CORRection[:STATe]")
        self.fixed_dbm: Knob[float | None] = self.store(None)
        self.on("OUTPut#:AMODe", self._attenuator_mode)
        self.offset_db = self.number(f"{LEVEL}:OFFSet", 0, -100, 100)
        self.frequency_mode = self.choice("[SOURce#]:FREQuency:MODE", "CW|FIXed|SWEep")
        self.level_mode = self.choice("[SOURce#]:POWer:MODE", "CW|FIXed|SWEep")
        self.rate_mode = self.choice("[SOURce#]:LFOutput:FREQuency:MODE", "CW|FIXed|SWEep")
        self.shape = self.choice("[SOURce]:LFOutput:SHAPe", "SINE|SQUare")
        self.am = self.flag("[SOURce#]:AM:STATe")
        self.am_source = self.choice("[SOURce#]:AM:SOURce", "INTernal|EXTernal")
        self.depth = self.number("[SOURce#]:AM[:DEPTh][:LINear]", 30, 0, 100)
        self.rate = self.number("[SOURce#]:LFOutput#:FREQuency", 1e3, 0.1, 1e6)
        self.pulsed = self.flag(f"{PULSE}:STATe")
        self.pulse_source = self.choice(f"{PULSE}:SOURce", "INTernal|EXTernal")
        self.pulse_trigger = self.choice(f"{PULSE}:TRIGger:MODE", "AUTO|EXTernal")
        self.choice(f"{PULSE}:MODE", "SINGle")
        self.period = self.number(f"{PULSE}:PERiod", 10e-6, 40e-9, 100)
        self.width = self.number(f"{PULSE}:WIDTh", 2e-6, 20e-9, 100)
        self.on("[SOURce#]:MODulation[:ALL][:STATe]", self._all_modulation)

    def apply(self) -> None:
        level_dbm = SWEEP_START_DBM if self.level_mode.value == "SWE" else self.dbm.value
        level_dbm += CORRECTION_DB * self.corrected.value
        if (fixed_dbm := self.fixed_dbm.value) is not None:
            level_dbm = min(max(level_dbm, fixed_dbm - FIXED_RANGE_DB), fixed_dbm)
        watts = 1e-3 * 10 ** (min(level_dbm, self.limit_dbm.value) / 10)
        frequency_hz = SWEEP_START_HZ if self.frequency_mode.value == "SWE" else self.hertz.value
        pulses = self.pulse_source.value == "INT" and self.pulse_trigger.value == "AUTO"
        self.world.clock.count(SETTLE_S * (self.enabled.value and not self._part.on))
        self._part.update(
            on=self.enabled.value,
            frequency_hz=frequency_hz * (1 + ADJUSTMENT * self.adjusted.value),
            emf_peak_v=(400 * watts) ** 0.5,
            emf_offset_v=0.0,
            am_depth=self.depth.value / 100 if self.am.value and self.am_source.value == "INT" else 0.0,
            am_rate_hz=LF_SWEEP_START_HZ if self.rate_mode.value == "SWE" else self.rate.value,
            am_square=self.shape.value == "SQU",
            burst_s=pulses * self.width.value if self.pulsed.value else None,
            burst_period_s=self.period.value,
        )

    def _shown_hz(self, connector_hz: float) -> float:
        return connector_hz * self.multiplier.value + self.offset_hz.value

    def _frequency(self, call: Call) -> float:
        shown_hz = call.number(self._shown_hz(9e3), self._shown_hz(6e9))
        return (shown_hz - self.offset_hz.value) / self.multiplier.value

    def _in_unit(self, level_dbm: float) -> float:
        level_dbuv = level_dbm + DBUV_AT_0_DBM
        return {"DBM": level_dbm, "DBUV": level_dbuv, "V": 1e-6 * 10 ** (level_dbuv / 20)}[self.unit.value]

    def _level(self, call: Call) -> float:
        """A bare number is in the default unit."""
        unit = "DBM" if call.text().endswith("DBM") else self.unit.value
        level = call.number(1e-12, 1e3) if unit == "V" else call.number(-1e3, 1e3)
        if unit != "DBM":
            level = (20 * math.log10(level / 1e-6) if unit == "V" else level) - DBUV_AT_0_DBM
        if not -145 <= (level_dbm := round(level - self.offset_db.value, 2)) <= 30:
            raise Refusal(-222)
        return float(level_dbm)

    def _attenuator_mode(self, call: Call) -> None:
        self.fixed_dbm[1] = self.dbm.value if call.choice("AUTO|FIXed") == "FIX" else None

    def _all_modulation(self, call: Call) -> None:
        if not call.flag():
            self.am[1] = self.pulsed[1] = False
