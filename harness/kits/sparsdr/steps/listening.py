"""A SparSDR receiver as a survey's listener, with the backhaul of each band as in the paper's section 6.2."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from harness.bench.dut import Dut
from harness.config.survey_spec import Span, SurveySpec
from harness.errors import DutError
from harness.kits.sparsdr.model.settings import FULL_SCALE, MAX_THRESHOLD, ROUNDING_POWER, Settings
from harness.kits.sparsdr.model.stream import Batch, Windows
from harness.kits.sparsdr.steps.sensor import SURVEY_INTERVAL, SpectrumSensor, averages_of, windows_of
from harness.measure.survey.listener import (
    Heard,
    Levels,
    clear_threshold_mw,
    near_spurs,
    noise_floor_mw,
    to_mw,
)

LO_OFFSET_BINS = 120  # 7.2 MHz on a Pluto: the spike at the LO lies outside the band
FLOOR_TICKS = 512  # 8 sets of averages
STEADY_OVER_FLOOR = 2.0
NEAR_BINS = 2  # how far a line may move between tunings
LONGEST_TURN_S = 1.0  # of one recording, which is held in memory
STRETCHES = 8  # of each recording, whose scatter gives the intervals
NOMINAL_LEVEL_DB = 3.0  # the standard uncertainty of a level from the gain alone. Assumed.


@dataclass(frozen=True, eq=False)
class BandTuning:
    """The band's bins with the LO on one side of it."""

    lo_hz: float
    bins: NDArray[np.intp]  # in the order of their frequencies
    floor: float  # a bin's power at a shift of 0
    steady: NDArray[np.bool_]  # for each of `bins`


class SensorListener:
    """It listens with the LO below the band, and above it.

    A signal keeps its frequency, and the receiver's own lines move with the LO. So a bin that is steadily raised
    in only one tuning is masked in that one, and the other tuning listens there.
    """

    level_uncertainty_db = NOMINAL_LEVEL_DB

    def __init__(self, dut: Dut, duration_s: float, spec: SurveySpec) -> None:
        self._sensor, self._spurs_hz = SpectrumSensor(dut), spec.spurs_hz
        self._facts, taper = self._sensor.facts, self._sensor.settings.taper
        self._turns = 2 * math.ceil(duration_s / 2 / LONGEST_TURN_S)
        self._ticks = round(duration_s / self._turns / self._sensor.tick_s)
        self._unit_mw = to_mw(self._facts.full_scale_dbm) / float(FULL_SCALE * taper.sum()) ** 2
        self._noise_bins = len(taper) * float(np.sum(taper**2) / taper.sum() ** 2)
        margin_hz = LO_OFFSET_BINS * self._sensor.bin_hz
        self.reach_hz = self._facts.tuning_range_hz[0] + margin_hz, self._facts.tuning_range_hz[1] - margin_hz
        self.effort = f"{duration_s:g} s"

    def listen(self, span: Span, threshold_mw: float) -> Heard:
        sensor, centre_hz = self._sensor, sum(span) / 2
        reach = math.floor((span[1] - span[0]) / 2 / sensor.bin_hz)
        places = np.arange(-reach, reach + 1)
        frequencies_hz = centre_hz + sensor.bin_hz * places
        tunings = [self._tune(centre_hz, places, side * LO_OFFSET_BINS) for side in (-1, 1)]
        noise = max(tuning.floor for tuning in tunings) / 4**sensor.settings.shift
        threshold_mw = clear_threshold_mw((noise + ROUNDING_POWER) * self._unit_mw, threshold_mw)
        threshold = min(math.floor(threshold_mw / self._unit_mw), MAX_THRESHOLD)

        peaks, totals, occupancies, backhauls, has_gaps = np.zeros(len(places)), [], [], [], False
        sensor.dut.bench.allow_air_time(self._turns * self._ticks * sensor.tick_s)
        for turn in range(self._turns):
            tuning, other = tunings[turn % 2], tunings[1 - turn % 2]
            own = (tuning.steady & ~_widened(other.steady)) | near_spurs(frequencies_hz, self._spurs_hz)
            masked = np.ones(self._facts.fft_size, bool)
            masked[tuning.bins] = own
            settings = replace(sensor.settings, thresholds=threshold, masked=masked)
            windows, times, overflowed = self._record(settings, tuning.lo_hz)
            has_gaps |= overflowed
            strongest = np.zeros(self._facts.fft_size)
            np.maximum.at(strongest, windows.bins, windows.powers)
            peaks = np.maximum(peaks, strongest[tuning.bins])
            for start, stop in pairwise(
                np.linspace(times.start, times.stop, STRETCHES + 1).astype(int).tolist()
            ):
                sent, ticks = windows.during(range(start, stop)), stop - start
                unsent = len(places) - len(sent.bins) / ticks
                totals.append((sent.powers.sum() / ticks + unsent * noise) / self._noise_bins * self._unit_mw)
                occupancies.append(len(sent.bins) / ticks / len(places))
                size_bytes = len(self._facts.format.encoder().encode(Batch(sent)))
                backhauls.append(8 * size_bytes / (ticks * sensor.tick_s))
        return Heard(
            frequencies_hz=frequencies_hz,
            peaks_mw=peaks * self._unit_mw,
            resolution_hz=self._noise_bins * sensor.bin_hz,
            noise_mw=noise * self._unit_mw,
            threshold_mw=threshold_mw,
            totals_mw=totals,
            occupancies=occupancies,
            readings=self._turns * self._ticks * len(places),
            backhauls_bit_s=backhauls,
            has_gaps=has_gaps,
        )

    def _tune(self, centre_hz: float, places: NDArray[np.intp], lo_bins: int) -> BandTuning:
        """Finds the noise floor and the steady lines in the radio's averages, which do not depend on thresholds."""
        sensor, lo_hz = self._sensor, centre_hz + lo_bins * self._sensor.bin_hz
        settings = replace(sensor.settings, shift=0, masked=True, average_interval=SURVEY_INTERVAL)
        recording = sensor.record_whole(settings, FLOOR_TICKS, lo_hz)
        powers: Levels = np.median(averages_of(recording), axis=0)
        floor = noise_floor_mw(powers[~np.asarray(sensor.settings.masked)])
        if not floor:
            raise DutError(
                f"{sensor.dut.wire.device}: its receiver gives no noise at all, so it is not working."
            )
        bins = (places - lo_bins) % self._facts.fft_size
        return BandTuning(lo_hz, bins, floor, powers[bins] > STEADY_OVER_FLOOR * floor)

    def _record(self, settings: Settings, lo_hz: float) -> tuple[Windows, range, bool]:
        """An overflow shows that the band is busy. An overflow with no windows at all is a fault of the radio."""
        recording = self._sensor.record(settings, self._ticks, lo_hz)
        windows = windows_of(recording)
        if recording.breaks or (recording.overflows and not len(windows)):
            raise DutError(f"{self._sensor.dut.wire.device}: its SparSDR stream broke off in an empty band.")
        return windows, recording.times, bool(recording.overflows)


def _widened(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(np.convolve(flags, np.ones(2 * NEAR_BINS + 1))[NEAR_BINS:-NEAR_BINS] > 0)
