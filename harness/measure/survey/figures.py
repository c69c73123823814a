"""What was heard in a band, as figures at the link's receiver, and as plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from harness.config.survey_spec import Span
from harness.measure.survey.listener import Heard, to_dbm
from harness.results.run import Curve, Plot
from harness.stats.estimates import Estimate, estimate
from harness.stats.uncertainty import Reading

PLOT_POINTS = 1000


@dataclass(frozen=True)
class BandFigures:
    span: Span
    peak_dbm: Estimate  # with no signal it has no value, and `high` is the threshold
    peak_hz: float | None
    mean_dbm: Estimate
    occupancy: Estimate
    backhaul_bit_s: Estimate | None  # of a SparSDR receiver
    noise_dbm: float
    threshold_dbm: float
    spectrum: Sequence[tuple[float, float]]  # each frequency's peak in dBm, or else the threshold

    @property
    def centre_hz(self) -> float:
        return sum(self.span) / 2


def band_figures(
    span: Span, heard: Heard, loss_db: float, level_u_db: float, confidence: float
) -> BandFigures:
    noise_dbm, threshold_dbm = to_dbm(heard.noise_mw) + loss_db, to_dbm(heard.threshold_mw) + loss_db
    details = {"resolution_hz": heard.resolution_hz, "noise_dbm": noise_dbm, "threshold_dbm": threshold_dbm}
    peak, peak_hz = Estimate(high=threshold_dbm, note="Nothing crossed the threshold."), None
    if peak_mw := float(heard.peaks_mw.max()):
        peak_hz = float(heard.frequencies_hz[heard.peaks_mw.argmax()])
        # Noise of power N adds to a signal S a beat whose standard deviation is sqrt(2 S N).
        beat_db = 10 / math.log(10) * math.sqrt(2 * heard.noise_mw / peak_mw)
        peak = estimate(Reading(to_dbm(peak_mw) + loss_db, beat_db, level_u_db), confidence)
        details["peak_hz"] = peak_hz

    total = Reading.from_samples(heard.totals_mw)
    scatter_db = 10 / math.log(10) * total.u_random / total.value
    mean = estimate(Reading(to_dbm(total.value) + loss_db, scatter_db, level_u_db, total.dof), confidence)
    occupancy = _not_negative(
        Reading.from_samples(heard.occupancies, resolution=1 / heard.readings), confidence
    )
    occupancy = replace(occupancy, high=min(1.0, occupancy.high or 0.0))
    backhaul = None
    if heard.backhauls_bit_s:
        backhaul = _not_negative(Reading.from_samples(heard.backhauls_bit_s), confidence)
    if heard.has_gaps:
        mean = _at_least(to_dbm(total.value) + loss_db - 2 * level_u_db)
        occupancy, backhaul = _at_least(occupancy.value), backhaul and _at_least(backhaul.value)
    levels_dbm = [to_dbm(max(mw, heard.threshold_mw)) + loss_db for mw in heard.peaks_mw.tolist()]
    spectrum = list(zip(heard.frequencies_hz.tolist(), levels_dbm, strict=True))
    peak = replace(peak, details=details)
    return BandFigures(span, peak, peak_hz, mean, occupancy, backhaul, noise_dbm, threshold_dbm, spectrum)


def plot_spectrum(bands: Sequence[BandFigures]) -> Plot:
    """Plots the peaks of all bands. If there are too many points, it keeps the strongest of each group."""
    points = [point for band in bands for point in band.spectrum]
    step = math.ceil(len(points) / PLOT_POINTS)
    drawn = [max(points[at : at + step], key=lambda point: point[1]) for at in range(0, len(points), step)]
    edges_mhz = [edge_hz / 1e6 for band in bands for edge_hz in band.span]
    curves = [
        Curve("Peak, or the threshold", [hz / 1e6 for hz, _ in drawn], [dbm for _, dbm in drawn]),
        Curve("The listener's noise", edges_mhz, [band.noise_dbm for band in bands for _ in band.span]),
    ]
    return Plot(
        title="Spectrum with our transmitters off",
        x_label="Frequency (MHz)",
        y_label="Level at the receiver (dBm)",
        curves=curves,
    )


def _not_negative(reading: Reading, confidence: float) -> Estimate:
    found = estimate(reading, confidence)
    return replace(found, low=max(0.0, found.low or 0.0))


def _at_least(low: float | None) -> Estimate:
    return Estimate(low=low, note="A lower bound: the band is so busy that the SparSDR FIFO overflowed.")
