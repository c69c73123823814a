"""The contract of spectrum analysers."""

import math
from dataclasses import replace

from harness.capabilities.analyser import AnalyserTrace, SpectrumAnalyser, SweepSettings
from harness.contracts.contract import Contract, Watch, expect

SWEEP = SweepSettings(1000e6, 1010e6, 100e3, reference_dbm=-30, attenuation_db=10)
NOISE_FIGURES_DB = (0, 50)  # with no attenuation. Every analyser lies between.
THERMAL_DBM_PER_HZ = -174

SPECTRUM_ANALYSER = Contract(SpectrumAnalyser, "Put a 50 ohm load on its input. Its settings will be reset.")


def _mean_dbm(trace: AnalyserTrace) -> float:
    return 10 * math.log10((10 ** (trace.levels_dbm / 10)).mean())


@SPECTRUM_ANALYSER.check
def a_sweep_beyond_it_is_refused(analyser: SpectrumAnalyser, watch: Watch) -> None:
    with watch.silence("checking a sweep"):
        analyser.check_sweep(SWEEP)
        expect(analyser.level_accuracy_db.bound(0) > 0, "it claims too much.")
    for what, sweep in {
        "a stop beyond its range": replace(SWEEP, stop_hz=1.01 * analyser.frequency_range_hz[1]),
        "a stop below the start": replace(SWEEP, stop_hz=SWEEP.start_hz - 1e6),
        "a start that is no number": replace(SWEEP, start_hz=math.nan),
        "a bandwidth that it lacks": replace(SWEEP, rbw_hz=123.0),
        "a level above its maximum": replace(SWEEP, reference_dbm=analyser.max_input_dbm + 1),
        "too much attenuation": replace(SWEEP, attenuation_db=analyser.max_attenuation_db + 1),
        "too long a dwell": replace(SWEEP, dwell_s=analyser.max_sweep_s + 1),
    }.items():
        with watch.refusal(what):
            analyser.sweep(sweep)


@SPECTRUM_ANALYSER.check
def a_load_shows_fresh_noise_over_the_whole_span(analyser: SpectrumAnalyser, watch: Watch) -> None:
    first, second = analyser.sweep(SWEEP), analyser.sweep(SWEEP)
    axis_hz = first.frequencies_hz
    ends_hz = abs(axis_hz[0] - SWEEP.start_hz), abs(axis_hz[-1] - SWEEP.stop_hz)
    expect(max(ends_hz) <= SWEEP.rbw_hz, f"its trace runs from {axis_hz[0]:g} to {axis_hz[-1]:g} Hz.")
    expect(len(axis_hz) == len(first.levels_dbm), "its trace has not one level for each frequency.")
    expect(bool((first.levels_dbm != second.levels_dbm).any()), "two sweeps gave the same trace.")
    expect(not first.overloaded, "it says that it is overloaded.")
    density = _mean_dbm(first) - 10 * math.log10(first.noise_bandwidth_hz) - first.attenuation_db
    low, high = (THERMAL_DBM_PER_HZ + db for db in NOISE_FIGURES_DB)
    expect(low <= density <= high, f"its noise is {density:.0f} dBm/Hz. Is something connected?")


@SPECTRUM_ANALYSER.check
def its_noise_follows_attenuation_bandwidth_and_detector(analyser: SpectrumAnalyser, watch: Watch) -> None:
    usual_dbm = _mean_dbm(analyser.sweep(SWEEP))
    for what, sweep, low_db, high_db in (
        ("10 dB more attenuation", replace(SWEEP, attenuation_db=20), 7, 13),
        ("a tenth of the bandwidth", replace(SWEEP, stop_hz=1001e6, rbw_hz=10e3), -13, -7),
        ("the peak detector", replace(SWEEP, detector="peak"), 0.3, 15),
    ):
        if sweep.detector == "peak" and analyser.max_sweep_s:
            sweep = replace(sweep, dwell_s=1e-3)
        rise_db = _mean_dbm(analyser.sweep(sweep)) - usual_dbm
        expect(low_db <= rise_db <= high_db, f"{what} moves its noise by {rise_db:+.1f} dB.")
