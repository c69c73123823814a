"""The Rohde & Schwarz FSV and FSL spectrum analysers."""

import math
import re
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.analyser import AnalyserTrace, SweepSettings
from harness.capabilities.device import DriverContext
from harness.errors import RackError
from harness.formats.quantities import Dbm, Decibels
from harness.formats.toml import Table
from harness.transport.scpi_values import number, to_floats
from instruments.analysers.sweep_limits import points_for, refuse_beyond
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

TOP_GHZ = {"FSV-3": 3.6, "FSV-4": 4, "FSV-7": 7, "FSV-13": 13.6, "FSV-30": 30, "FSV-40": 40}
TOP_GHZ |= {"FSL-3": 3, "FSL-6": 6, "FSL-18": 18}
ACCURACY_DB = {  # up to each frequency
    "FSV": {3.6e9: 0.3, 7e9: 0.4, 13.6e9: 1.0, math.inf: 1.7},
    "FSL": {3e9: 0.5, 6e9: 0.8, math.inf: 1.2},
}
STEP_DB = 5  # of the attenuator
MIXER_DBM = -10.0  # for a signal at the reference level
NOISE_BANDWIDTH = 1.065  # of a Gaussian filter, over its 3 dB bandwidth
LEAST_POINTS, TIME_POINTS, MOST_POINTS = 101, 2001, 32001
OVERLOAD_BITS = 0b101  # of the mixer and of the IF. Bit 1 is an underload.
FAULTY_REFERENCE_BITS = 0b10  # the local oscillator is unlocked


class FsvSettings(ScpiSettings):
    model: Literal["FSV-3", "FSV-4", "FSV-7", "FSV-13", "FSV-30", "FSV-40", "FSL-3", "FSL-6", "FSL-18"]
    """The analyser's model, which decides the range of frequency."""
    max_input_dbm: Dbm = Field(10, le=30)
    """The highest power that its input may get with no attenuation. The default is cautious: see your data
    sheet."""
    accuracy_db: Decibels | None = Field(None, gt=0)
    """The accuracy of a level at any frequency. By default 0.3 to 1.7 dB, by model and band."""
    external_reference: bool = False
    """True if it locks to 10 MHz at its rear input."""
    reference_ppm: float = Field(2.0, ge=0, le=1000)
    """The largest error of its frequency reference, including ageing."""


class RsFsv(ScpiInstrument):
    Settings: ClassVar[type[Table]] = FsvSettings
    socket_port = 5025
    max_sweep_s = 16_000.0

    def __init__(self, settings: FsvSettings, site: DriverContext) -> None:
        super().__init__(settings, site)
        self.model, self._family = settings.model, settings.model[:3]
        self.model_pattern = rf"{re.escape(self.model)}\b"
        self.frequency_range_hz = (9e3, TOP_GHZ[self.model] * 1e9)
        self.max_input_dbm = settings.max_input_dbm
        self.reference_accuracy_ppm = settings.reference_ppm
        self.level_accuracy_db = self._accuracy_at(0)
        is_fsv = self._family == "FSV"
        self.max_attenuation_db = 70.0 if is_fsv else 30.0
        bandwidths_hz = [digit * 10.0**power for power in range(1, 8) for digit in (1, 3)]
        self.resolution_bandwidths_hz = tuple(
            hz for hz in bandwidths_hz if (10 if is_fsv else 300) <= hz <= 10e6
        )

    def check_sweep(self, settings: SweepSettings) -> None:
        refuse_beyond(self.device, self, settings, _points(settings))

    def sweep(self, settings: SweepSettings) -> AnalyserTrace:
        self.check_sweep(settings)
        self.reset_modes("*RST")
        attenuation_db, points = self._set_up(settings), _points(settings)
        sweep_s = self._set_time(settings, points)
        self.scpi.query("INIT;*OPC?", timeout_s=self.settings.timeout_s + 2 * sweep_s)
        levels_dbm = self.scpi.query_as(partial(to_floats, count=points), "TRAC? TRACE1")
        overloaded = bool(int(self.scpi.query_float("STAT:QUES:POW:COND?")) & OVERLOAD_BITS)
        if int(self.scpi.query_float("STAT:QUES:FREQ:COND?")) & FAULTY_REFERENCE_BITS:
            raise RackError(f"{self.device}: it is not locked to its frequency reference. Check that input.")
        return AnalyserTrace(
            *_as_arrays(settings, levels_dbm),
            NOISE_BANDWIDTH * settings.rbw_hz,
            attenuation_db,
            overloaded,
            self._accuracy_at(settings.stop_hz),
        )

    def _set_up(self, sweep: SweepSettings) -> float:
        """Sends every setting, and gives the attenuation. A dip in the mains may have reset the analyser."""
        needed_db = sweep.reference_dbm - MIXER_DBM if sweep.attenuation_db is None else sweep.attenuation_db
        attenuation_db = min(max(0, STEP_DB * math.ceil(needed_db / STEP_DB)), self.max_attenuation_db)
        self.send(
            "INIT:CONT OFF",
            f"ROSC:SOUR {'EXT' if self.settings.external_reference else 'INT'}",  # *RST leaves it as it is
            f"DISP:TRAC:Y:RLEV {number(round(sweep.reference_dbm, 2))}",
            f"DET {'RMS' if sweep.detector == 'rms' else 'POS'}",
            "FREQ:SPAN 0",  # so that the old span does not hold the centre back from an end of the range
        )
        if self._family == "FSV":
            self.send("SWE:TYPE SWE")  # an FFT sweep does not dwell on each point in turn
        for header, what, value in (
            ("INP:ATT", "the attenuation", attenuation_db),
            ("FREQ:CENT", "the centre", round((sweep.start_hz + sweep.stop_hz) / 2)),
            ("FREQ:SPAN", "the span", round(sweep.stop_hz - sweep.start_hz)),
            ("BAND:RES", "the resolution bandwidth", sweep.rbw_hz),
            ("SWE:POIN", "the number of points", _points(sweep)),
        ):
            self.send(f"{header} {number(value)}")
            self.confirm(what, self.scpi.query_float(f"{header}?"), value, 0.5)
        return float(attenuation_db)

    def _set_time(self, sweep: SweepSettings, points: int) -> float:
        """A sweep that is faster than the coupled time reads low, since its filter cannot settle."""
        wanted_s = sweep.dwell_s * points
        if sweep.start_hz == sweep.stop_hz:
            wanted_s = wanted_s or points / sweep.rbw_hz
        else:
            self.send("SWE:TIME:AUTO ON")
            least_s = self.scpi.query_float("SWE:TIME?")
            if not wanted_s:
                return least_s
            wanted_s *= math.ceil(least_s / wanted_s)
        self.send(f"SWE:TIME {wanted_s:.6g}")
        self.confirm("the sweep time", self.scpi.query_float("SWE:TIME?"), wanted_s, 0.05 * wanted_s)
        return wanted_s

    def _accuracy_at(self, frequency_hz: float) -> Accuracy:
        stated_db = next(db for top_hz, db in ACCURACY_DB[self._family].items() if frequency_hz <= top_hz)
        return Accuracy(offset=self.settings.accuracy_db or stated_db)


def _points(sweep: SweepSettings) -> int:
    return TIME_POINTS if sweep.start_hz == sweep.stop_hz else points_for(sweep, LEAST_POINTS, MOST_POINTS)


def _as_arrays(sweep: SweepSettings, levels: list[float]) -> "tuple[NDArray[float64], NDArray[float64]]":
    import numpy as np  # reading a bench file must not load it

    return np.linspace(sweep.start_hz, sweep.stop_hz, len(levels)), np.array(levels)
