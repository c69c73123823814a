"""A modulated signal's carrier, as the frequency about which its spectrum is symmetric."""

import math
from dataclasses import replace

import numpy as np

from harness.measure.link import Link
from harness.measure.tx.power import OCCUPIED
from harness.measure.tx.spectrum import TxSpectrum, mean_spectrum
from harness.measure.tx.view import TxView
from harness.stats.estimates import Estimate
from harness.stats.uncertainty import Reading

EDGE_SPAN = 0.025  # of the distance between the edges: the span of a close look at one
EDGE_RBWS = 25  # in that span
STEEP = 4.0  # the least rise in power across that span, of an edge that is looked at closely
READOUT = 0.1  # of the resolution bandwidth: the most by which a sweep misplaces a frequency


def measure_carrier_offset(link: Link, sweeps: int = 5, confidence: float = 0.95) -> Estimate:
    """The carrier's offset from `link.frequency` in ppm, measured against the analyser's reference."""
    view = TxView(link)
    spectra = [view.sweep_signal() for _ in range(sweeps)]
    if edges_hz := _steep_edges(view, spectra):
        centre_hz, budget_hz = _between_edges(view, *edges_hz, sweeps)
        method = "edges"
    else:
        centre_hz = Reading.from_samples(sum(each.enclosing_hz(OCCUPIED)) / 2 for each in spectra)
        lopsided_hz = abs(mean_spectrum(spectra).centroid_hz - centre_hz.value)
        budget_hz = {"readout": READOUT * view.plan.signal_band[1] / math.sqrt(3), "asymmetry": lopsided_hz}
        method = "occupied band"
    per_hz = 1e6 / view.plan.frequency_hz
    budget_ppm = {name: u * per_hz for name, u in budget_hz.items()}
    budget_ppm["reference"] = view.analyser.reference_accuracy_ppm / math.sqrt(3)
    found = view.figure(
        (centre_hz - view.plan.frequency_hz) * per_hz, budget_ppm, "ppm", confidence, view.signal
    )
    return replace(found, details=found.details | {"method": method})


def _steep_edges(view: TxView, spectra: list[TxSpectrum]) -> tuple[float, float] | None:
    """The two frequencies where the spectrum passes half its height. None unless they are as steep as OFDM's."""
    spectrum = mean_spectrum(spectra)
    axis_hz, power_mw = spectrum.frequencies_hz, spectrum.signal_mw
    low_hz, high_hz = spectrum.enclosing_hz(0.9)
    half_mw = np.mean(power_mw[(low_hz <= axis_hz) & (axis_hz <= high_hz)]) / 2
    first, last = np.flatnonzero(power_mw > half_mw)[[0, -1]]
    if first == 0 or last == len(axis_hz) - 1:
        return None
    low_hz = float(np.interp(half_mw, power_mw[[first - 1, first]], axis_hz[[first - 1, first]]))
    high_hz = float(np.interp(half_mw, power_mw[[last + 1, last]], axis_hz[[last + 1, last]]))
    span_hz = EDGE_SPAN * (high_hz - low_hz)
    inward_hz = np.array([span_hz, -span_hz]) / 2
    inner, outer = (spectrum.signal_in([low_hz, high_hz] + side * inward_hz, span_hz / 2) for side in (1, -1))
    return (low_hz, high_hz) if (inner > STEEP * outer).all() else None


def _between_edges(
    view: TxView, low_hz: float, high_hz: float, sweeps: int
) -> tuple[Reading, dict[str, float]]:
    """The centre between the edges, and its budget. Each edge is measured alone, so a tilt does not move it."""
    span_hz, half_hz = EDGE_SPAN * (high_hz - low_hz), (high_hz - low_hz) / 2
    band = span_hz, view.plan.rbw_within(span_hz / EDGE_RBWS)

    def edge_near(guess_hz: float, inward: int) -> float:
        spectrum = view.sweep_signal(guess_hz, band)
        outer, inner = spectrum.signal_in(guess_hz + inward * span_hz * np.array([-3, 3]) / 8, span_hz / 4)
        filled = (spectrum.signal_in(guess_hz, span_hz / 2) / 2 - outer) / (inner - outer)
        return float(guess_hz + inward * span_hz / 2 * (0.5 - filled))

    def centre_near(guess_hz: float) -> float:
        return (edge_near(guess_hz - half_hz, 1) + edge_near(guess_hz + half_hz, -1)) / 2

    guess_hz = centre_near((low_hz + high_hz) / 2)
    centre_hz = Reading.from_samples(centre_near(guess_hz) for _ in range(sweeps))
    return centre_hz, {"readout": READOUT * band[1] / math.sqrt(3)}
