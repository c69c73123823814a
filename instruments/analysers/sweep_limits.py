"""The refusals that all analysers' drivers share."""

from harness.capabilities.analyser import SpectrumAnalyser, SweepSettings
from harness.errors import InputError

LEAST_REFERENCE_DBM = -130.0


def refuse_beyond(device: str, analyser: SpectrumAnalyser, sweep: SweepSettings, points: int) -> None:
    """Raises InputError for a sweep of that many points that the analyser cannot make."""
    low_hz, high_hz = analyser.frequency_range_hz
    for what, value, low, high, unit in (
        ("the start", sweep.start_hz / 1e6, low_hz / 1e6, high_hz / 1e6, "MHz"),
        ("the stop", sweep.stop_hz / 1e6, sweep.start_hz / 1e6, high_hz / 1e6, "MHz"),
        ("the reference level", sweep.reference_dbm, LEAST_REFERENCE_DBM, analyser.max_input_dbm, "dBm"),
        ("the attenuation", sweep.attenuation_db or 0, 0, analyser.max_attenuation_db, "dB"),
        ("the dwell at each point", sweep.dwell_s, 0, analyser.max_sweep_s / points, "s"),
    ):
        if not low <= value <= high:
            raise InputError(
                f"{device}: {what} must be from {low:.10g} to {high:.10g} {unit}, not {value:.10g} {unit}."
            )
    if sweep.rbw_hz not in analyser.resolution_bandwidths_hz:
        known = ", ".join(f"{hz / 1e3:g}" for hz in analyser.resolution_bandwidths_hz)
        raise InputError(
            f"{device}: it has no resolution bandwidth of {sweep.rbw_hz / 1e3:g} kHz. It has {known} kHz."
        )
    if sweep.detector not in ("rms", "peak"):
        raise InputError(f"{device}: the detector must be 'rms' or 'peak', not {sweep.detector!r}.")


def points_for(sweep: SweepSettings, least: int, most: int) -> int:
    """The number of points: two in each resolution bandwidth, so that no tone falls between them."""
    steps = 2 * (sweep.stop_hz - sweep.start_hz) / sweep.rbw_hz if sweep.rbw_hz > 0 else 0
    return max(least, int(steps) + 2) if 0 <= steps < most - 1 else most
