"""A spectrum analyser as a survey's listener."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harness.capabilities.analyser import AnalyserTrace, SpectrumAnalyser, SweepSettings
from harness.config.survey_checks import RBW_HZ, survey_sweep
from harness.config.survey_spec import Span, SurveySpec
from harness.errors import RackError
from harness.measure.survey.listener import Heard, Levels, clear_threshold_mw, near_spurs, noise_floor_mw

FLOOR_SPAN_HZ = 40e6  # twice a Wi-Fi channel, so that one does not pass for the floor
FLOOR_SWEEPS = 8
ATTENUATIONS_DB = (0.0, 10.0, 20.0)
STEP_DB = 10.0
LINE_OVER_NOISE = 10.0
# With STEP_DB more attenuation, the analyser's own spur rises 10 times, and a signal does not rise.
OWN_RISE = 4.0


class NeedsAttenuation(Exception):
    """The analyser's input is overloaded."""


class TooStrong(RackError):
    """The analyser is overloaded, even at the highest attenuation that a survey uses."""


class AnalyserListener:
    def __init__(self, place: str, analyser: SpectrumAnalyser, sweeps: int, spec: SurveySpec) -> None:
        self._place, self._analyser, self._sweeps, self._spurs_hz = place, analyser, sweeps, spec.spurs_hz
        self._dwell_s = spec.dwell_s if analyser.max_sweep_s else 0.0
        self.reach_hz = analyser.frequency_range_hz
        self.level_uncertainty_db = analyser.level_accuracy_db.standard_uncertainty(0.0)
        self.effort = f"{sweeps} sweeps" + (
            f" of {1e3 * self._dwell_s:g} ms a point"
            if self._dwell_s
            else " that do not dwell, and may miss bursts"
        )

    def listen(self, span: Span, threshold_mw: float) -> Heard:
        for attenuation_db in ATTENUATIONS_DB:
            try:
                return self._listen(span, threshold_mw, attenuation_db)
            except NeedsAttenuation:
                continue
        raise TooStrong(
            f"{self._place}: it is overloaded near {sum(span) / 2e6:g} MHz, even with {ATTENUATIONS_DB[-1]:g} dB "
            "of attenuation. Find the strong signal, or add a pad and state it as the survey's loss."
        )

    def _listen(self, span: Span, threshold_mw: float, attenuation_db: float) -> Heard:
        centre_hz = sum(span) / 2
        wide = (
            max(self.reach_hz[0], centre_hz - FLOOR_SPAN_HZ / 2),
            min(self.reach_hz[1], centre_hz + FLOOR_SPAN_HZ / 2),
        )
        _, around_mw = self._take(survey_sweep(wide, attenuation_db), FLOOR_SWEEPS)
        noise_mw = noise_floor_mw(around_mw.mean(axis=0))
        threshold_mw = clear_threshold_mw(noise_mw, threshold_mw)
        dwelling = survey_sweep(span, attenuation_db, self._dwell_s)
        trace, peaks_mw = self._take(replace(dwelling, detector="peak"), self._sweeps)
        _, means_mw = self._take(dwelling, self._sweeps)
        above = (peaks_mw > threshold_mw) & ~near_spurs(trace.frequencies_hz, self._spurs_hz)
        if above.any():
            above &= ~self._own_lines(span, attenuation_db, trace.frequencies_hz, noise_mw)
        if trace.accuracy_db:
            self.level_uncertainty_db = trace.accuracy_db.standard_uncertainty(0.0)
        totals_mw = means_mw.mean(axis=1) * (span[1] - span[0]) / trace.noise_bandwidth_hz
        return Heard(
            frequencies_hz=trace.frequencies_hz,
            peaks_mw=(peaks_mw * above).max(axis=0),
            resolution_hz=RBW_HZ,
            noise_mw=noise_mw,
            threshold_mw=threshold_mw,
            totals_mw=totals_mw.tolist(),
            occupancies=above.mean(axis=1).tolist(),
            readings=above.size,
        )

    def _own_lines(
        self, span: Span, attenuation_db: float, frequencies_hz: Levels, noise_mw: float
    ) -> NDArray[np.bool_]:
        """Marks the analyser's own spurs. They arise after its attenuator, so they seem to grow with it."""
        trace, before_mw = self._take(survey_sweep(span, attenuation_db), FLOOR_SWEEPS // 2)
        _, padded_mw = self._take(survey_sweep(span, attenuation_db + STEP_DB), FLOOR_SWEEPS // 2)
        # Noise grows tenfold too, so only a line that stands well over it can be told apart.
        lines = before_mw.min(axis=0) > LINE_OVER_NOISE * noise_mw
        own = lines & (padded_mw.min(axis=0) > OWN_RISE * before_mw.mean(axis=0))
        return near_spurs(frequencies_hz, trace.frequencies_hz[own].tolist())

    def _take(self, settings: SweepSettings, sweeps: int) -> tuple[AnalyserTrace, Levels]:
        """The last trace, and every trace's powers in mW."""
        rows = []
        for _ in range(sweeps):
            trace = self._analyser.sweep(settings)
            if trace.overloaded:
                raise NeedsAttenuation
            rows.append(10 ** (trace.levels_dbm / 10))
        return trace, np.array(rows)
