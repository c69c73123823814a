"""Emulates the R&S FSV-30 in its spectrum mode: coupled settings, trace modes, units and overload flags."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from harness.config.usual_times import ANALYSER_RETRACE_S
from harness.virtual.emitters import AnalyserInput, Floats
from harness.virtual.scpi import Knob, ScpiEmulator, block
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.swept_receiver import SweptReceiver, VirtualSweep
from harness.virtual.world import World

TOP_HZ = 30e9
FILTERS_HZ = [digit * 10**power for power in range(7) for digit in (1, 2, 3, 5)] + [10**7]
PRESELECTED_FROM_HZ = 7e9  # above it a YIG filter keeps the fundamental from the mixer
OVERLOAD_DBM = 0.0  # at the mixer
IF_HEADROOM_DB = 10.0  # above the reference level
PREAMPLIFIER_DB = 20.0
DBUV_AT_0_DBM = 106.99
TRACE = "DISPlay[:WINDow#]:TRACe#"


class Emulator(ScpiEmulator):
    identity = "Rohde&Schwarz,FSV-30,VIRTUAL,3.40"
    error_format = '{code},"{text}"'
    number_format = ".12g"
    left_by_hand: ClassVar[dict[str, str]] = {
        "a level offset": "DISP:TRAC:Y:RLEV:OFFS 30",
        "a frequency offset": "FREQ:OFFS 1MHZ",
        "dBuV": "UNIT:POW DBUV",
        "the preamplifier": "INP:GAIN:STAT ON",
        "no attenuation": "INP:ATT 0",
        "a sweep that is too fast": "SWE:TIME 1MS",
        "max hold": "DISP:TRAC:MODE MAXH",
        "a frozen trace": "INIT\nDISP:TRAC:MODE VIEW",
        "a trigger from outside": "TRIG:SOUR EXT",
        "a reference from outside": "ROSC:SOUR EXT",
        "binary replies": "FORM REAL,32",
        "the IQ analyser": "INST:SEL IQ",
    }

    def __init__(self, world: World, name: str, part: AnalyserInput) -> None:
        super().__init__(world, name)
        self._input = part
        self.receiver = SweptReceiver(
            self.rng,
            noise_dbm_per_hz=-150.0,
            compression_dbm=3.0,
            second_intercept_dbm=lambda hz: 80.0 if 2 * hz > PRESELECTED_FROM_HZ else 45.0,
            third_intercept_dbm=15.0,
            gain_error_db=0.05,
            reference_error_ppm=0.02,
        )
        self.has_reference_cable = False
        self.reference = "INT"  # it outlives a reset
        self.on("[SENSe]:ROSCillator:SOURce", self._choose_reference)
        self.on("[SENSe]:ROSCillator:SOURce?", lambda call: self.reference)
        self.mode = self.choice("INSTrument[:SELect]", "SANalyzer|IQ")
        self._add_frequencies()
        self.reference_dbm = self.number(f"{TRACE}:Y[:SCALe]:RLEVel", -10, -130, 30)
        self.offset_db = self.number(f"{TRACE}:Y[:SCALe]:RLEVel:OFFSet", 0, -200, 200)
        self.preamplifier = self.flag("INPut:GAIN:STATe")
        self.attenuation_db = self._coupled(
            "INPut:ATTenuation",
            lambda call: 5 * round(call.number(0, 75) / 5),
            lambda: max(10, 5 * math.ceil(self.reference_dbm.value / 5) + 20),
        )
        self.rbw_hz = self._coupled(
            "[SENSe]:BANDwidth[:RESolution]",
            lambda call: _filter_near(call.number(1, 1e7)),
            lambda: _filter_near(min(self.span_hz.value / 100, 3e6) or 3e6),
        )
        self._coupled("[SENSe]:BANDwidth:VIDeo", lambda call: call.number(1, 4e7), self.rbw_hz)
        self.sweep_s = self._coupled(
            "[SENSe]:SWEep:TIME", lambda call: call.number(1e-6, 16e3), self._least_s
        )
        self.points = self.knob("[SENSe]:SWEep:POINts", 691, lambda call: int(call.number(101, 32001)))
        self.choice("[SENSe]:SWEep:TYPE", "AUTO|SWEep|FFT")
        self.detector = self.choice("[SENSe]:DETector#[:FUNCtion]", "APEak|POSitive|RMS|SAMPle")
        self.trace_mode = self.choice(f"{TRACE}:MODE", "WRITe|MAXHold|MINHold|AVERage|VIEW")
        self.unit = self.choice("UNIT:POWer", "DBM|DBUV")
        self.form = self.choice("FORMat[:DATA]", "ASCii|REAL")
        self.trigger = self.choice("TRIGger[:SEQuence]:SOURce", "IMMediate|EXTernal")
        self.free_run = self.flag("INITiate:CONTinuous", True)
        self._trace: Knob[Floats | None] = self.store(None)
        self._overload_bits = self.store(0)
        self.on("INITiate[:IMMediate]", lambda call: self._sweep(afresh=True))
        self.on("INITiate:CONMeas", lambda call: self._sweep(afresh=False))
        self.on("TRACe#[:DATA]?", self._read_trace)
        self.on("STATus:QUEStionable:POWer:CONDition?", lambda call: self._overload_bits.value)
        self.on("STATus:QUEStionable:FREQuency:CONDition?", lambda call: 2 * self._is_unlocked)
        self._marker_hz = self.number("CALCulate:MARKer#:X", TOP_HZ / 2, 0, TOP_HZ)
        self.flag("CALCulate:MARKer#[:STATe]")
        self.on("CALCulate:MARKer#:MAXimum[:PEAK]", self._mark_peak)
        self.on("CALCulate:MARKer#:Y?", self._read_marker)

    def _add_frequencies(self) -> None:
        """A centre or a span that does not fit moves the other, in silence."""
        self.centre_hz, self.span_hz = self.store(TOP_HZ / 2), self.store(TOP_HZ)
        self.offset_hz = self.number("[SENSe]:FREQuency:OFFSet", 0, -1e11, 1e11)

        def tune(start_hz: float, stop_hz: float) -> None:
            self.centre_hz[1], self.span_hz[1] = (start_hz + stop_hz) / 2, stop_hz - start_hz

        def set_centre(hz: float) -> None:
            half_hz = min(self.span_hz.value / 2, hz, TOP_HZ - hz)
            tune(hz - half_hz, hz + half_hz)

        def set_span(hz: float) -> None:
            start_hz = min(max(self.centre_hz.value - hz / 2, 0), TOP_HZ - hz)
            tune(start_hz, start_hz + hz)

        def add(node: str, write: Callable[[float], None], read: Callable[[], float]) -> None:
            self.on(f"[SENSe]:FREQuency:{node}", lambda call: write(call.number(0, TOP_HZ)))
            self.on(f"[SENSe]:FREQuency:{node}?", lambda call: float(read()))

        add("CENTer", set_centre, lambda: self.centre_hz.value)
        add("SPAN", set_span, lambda: self.span_hz.value)
        add("STARt", lambda hz: tune(hz, max(hz, self._axis_hz()[-1])), lambda: self._axis_hz()[0])
        add("STOP", lambda hz: tune(min(hz, self._axis_hz()[0]), hz), lambda: self._axis_hz()[-1])

    def _coupled(
        self, header: str, read: Callable[[Call], float], coupled: Callable[[], float]
    ) -> Callable[[], float]:
        """A setting that follows others until it is given a value. The function gives what is in force."""
        is_auto, held = self.flag(f"{header}:AUTO", True), self.store(0.0)

        def hold(call: Call) -> None:
            held[1], is_auto[1] = read(call), False

        def in_force() -> float:
            return float(coupled() if is_auto.value else held.value)

        self.on(header, hold)
        self.on(f"{header}?", lambda call: in_force())
        return in_force

    def _choose_reference(self, call: Call) -> None:
        self.reference = call.choice("INTernal|EXTernal")

    @property
    def _is_unlocked(self) -> bool:
        return self.reference == "EXT" and not self.has_reference_cable

    def _least_s(self) -> float:
        return min(max(1e-3, self.span_hz.value / self.rbw_hz() ** 2), 16e3)

    def _axis_hz(self, points: int = 0) -> Floats:
        return self.centre_hz.value + self.span_hz.value * np.linspace(-0.5, 0.5, points or self.points.value)

    def _sweep(self, *, afresh: bool) -> None:
        if self.mode.value != "SAN" or self.trigger.value != "IMM" or self.trace_mode.value == "VIEW":
            return
        self.world.clock.count(ANALYSER_RETRACE_S + self.sweep_s())
        emitters, detector = self._input.present(), self.detector.value
        sweep = VirtualSweep(
            (self._axis_hz() - self.offset_hz.value) * (1 + 8e-6 * self._is_unlocked),
            self.rbw_hz(),
            self.attenuation_db() - PREAMPLIFIER_DB * self.preamplifier.value,
            1e-9 if detector == "SAMP" else self.sweep_s() / self.points.value,
            highest=detector in ("APE", "POS"),
        )
        levels_dbm = self.receiver.levels_dbm(emitters, sweep)
        if self.span_hz.value:  # a filter that is swept too fast does not settle
            levels_dbm -= 10 * math.log10(max(1, self._least_s() / self.sweep_s()))
        at_mixer = self.receiver.mixer_dbm(emitters, sweep.attenuation_db) > OVERLOAD_DBM
        at_if = levels_dbm.max() > self.reference_dbm.value + IF_HEADROOM_DB
        self._overload_bits[1] = int(at_mixer) + 4 * int(at_if)
        before = self._trace.value
        if not afresh and before is not None and len(before) == len(levels_dbm):
            both = np.array([before, levels_dbm])
            kept = {"MAXH": both.max(axis=0), "MINH": both.min(axis=0), "AVER": both.mean(axis=0)}
            levels_dbm = kept.get(self.trace_mode.value, levels_dbm)
        self._trace[1] = levels_dbm

    def _shown(self) -> Floats:
        if self.free_run.value:
            self._sweep(afresh=False)
        if self._trace.value is None or self.mode.value != "SAN":
            raise Refusal(-230)
        return self._trace.value + self.offset_db.value + DBUV_AT_0_DBM * (self.unit.value == "DBUV")

    def _read_trace(self, call: Call) -> bytes:
        call.choice("TRACE1")
        if self.form.value == "REAL":
            data = self._shown().astype("<f4").tobytes()
            return block(data, len(str(len(data))))
        return ",".join(f"{level:.3f}" for level in self._shown().tolist()).encode()

    def _mark_peak(self, call: Call) -> None:
        levels = self._shown()
        self._marker_hz[1] = float(self._axis_hz(len(levels))[levels.argmax()])

    def _read_marker(self, call: Call) -> float:
        levels = self._shown()
        return float(np.interp(self._marker_hz.value, self._axis_hz(len(levels)), levels))


def _filter_near(bandwidth_hz: float) -> float:
    return float(min(FILTERS_HZ, key=lambda hz: abs(math.log(hz / bandwidth_hz))))
