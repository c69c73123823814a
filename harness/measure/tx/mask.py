"""By how much a transmitter's spectrum stays under its mask."""

from dataclasses import dataclass, replace

import numpy as np

from harness.config.tx_spec import MaskSpec
from harness.errors import RackError
from harness.measure.link import Link
from harness.measure.tx.spectrum import Floats, TxSpectrum, in_dbm, mean_spectrum
from harness.measure.tx.sweep_plan import SweepPlan
from harness.measure.tx.view import TxView
from harness.results.run import Curve, Plot
from harness.stats.estimates import Estimate
from harness.stats.uncertainty import Reading

SAME_DB = 1.5  # a level that moves by less with the attenuation is the radio's
TIE_DB = 0.3
PLOT_POINTS = 600


@dataclass(frozen=True)
class MaskResult:
    margin: Estimate  # in dB, and negative if the mask is broken
    plot: Plot


class _MaskCheck:
    """Levels and limits at the offsets that are judged, in the mask's bandwidth."""

    def __init__(self, view: TxView, mask: MaskSpec) -> None:
        self._view, self._mask = view, mask
        self._corners_hz = [point.offset_hz for point in mask.points]
        first_hz, last_hz = self._corners_hz[0], self._corners_hz[-1]
        if mask.step_hz:
            side_hz = first_hz + mask.step_hz * np.arange(int((last_hz - first_hz) / mask.step_hz + 1e-9) + 1)
        else:
            side_hz = np.union1d(np.arange(first_hz, last_hz, mask.bandwidth_hz / 8), self._corners_hz)
        self.offsets_hz = np.concatenate([-side_hz[::-1], side_hz])

    def levels_dbm(self, spectrum: TxSpectrum, offsets_hz: Floats | None = None) -> Floats:
        """The level at each offset. Where the signal is under the noise floor, the floor is used."""
        at = (
            self._view.centre_hz + (self.offsets_hz if offsets_hz is None else offsets_hz),
            self._mask.bandwidth_hz,
        )
        return in_dbm(np.maximum(spectrum.signal_in(*at), spectrum.floor_in(*at)))

    def is_clear(self, spectrum: TxSpectrum) -> np.ndarray:
        at = self._view.centre_hz + self.offsets_hz, self._mask.bandwidth_hz
        return spectrum.signal_in(*at) > spectrum.floor_in(*at)

    def limits_dbm(self, spectrum: TxSpectrum) -> Floats:
        within_hz, points = (
            self._mask.reference_within_hz or self._view.plan.bandwidth_hz / 2,
            self._mask.points,
        )
        highest_dbm = self.levels_dbm(spectrum, np.linspace(-within_hz, within_hz, 201)).max()
        lines = (
            [highest_dbm + point.relative_db for point in points if point.relative_db is not None],
            [point.absolute_dbm for point in points if point.absolute_dbm is not None],
        )
        away_hz = np.abs(self.offsets_hz)
        return np.asarray(
            np.min([np.interp(away_hz, self._corners_hz, line) for line in lines if line], axis=0)
        )

    def margins_db(self, spectrum: TxSpectrum) -> Floats:
        return self.limits_dbm(spectrum) - self.levels_dbm(spectrum)

    def plot(self, spectrum: TxSpectrum) -> Plot:
        bandwidth_hz, limits_dbm = self._mask.bandwidth_hz, self.limits_dbm(spectrum)
        axis_hz = np.linspace(self.offsets_hz[0], self.offsets_hz[-1], PLOT_POINTS)
        floor_dbm = in_dbm(spectrum.floor_in(self._view.centre_hz + axis_hz, bandwidth_hz))
        half = len(limits_dbm) // 2
        shown = np.unique(np.linspace(0, half - 1, PLOT_POINTS // 2).astype(int))

        def curve(name: str, offsets_hz: Floats, levels_dbm: Floats) -> Curve:
            return Curve(name, (offsets_hz / 1e6).round(6).tolist(), levels_dbm.round(2).tolist())

        sides = {"Mask, below": shown, "Mask, above": half + shown}
        return Plot(
            title="Spectrum and mask",
            x_label="Offset from the carrier (MHz)",
            y_label=f"Power in {bandwidth_hz / 1e3:g} kHz (dBm)",
            curves=[
                curve("Transmitter", axis_hz, self.levels_dbm(spectrum, axis_hz)),
                curve("Transmitter off", axis_hz, floor_dbm),
                *(
                    replace(curve(name, self.offsets_hz[at], limits_dbm[at]), kind="model")
                    for name, at in sides.items()
                ),
            ],
        )


def measure_mask(link: Link, sweeps: int = 5, confidence: float = 0.95) -> MaskResult:
    """The smallest margin under the mask. If the analyser's noise or distortion hides it, only bounds are given."""
    plan = SweepPlan(link.dut, link.route)
    band = plan.mask_band()
    view = TxView(link, plan)
    assert view.plan.spec.mask
    check = _MaskCheck(view, view.plan.spec.mask)

    def sweep_at(attenuation_db: float) -> list[TxSpectrum]:
        return [view.sweep(view.centre_hz, band, attenuation_db) for _ in range(sweeps)]

    least_db, *more_db = view.attenuations_db()
    stepped = sweep_at(least_db)
    for attenuation_db in more_db:
        spectra, stepped = stepped, sweep_at(attenuation_db)
        lower, upper = mean_spectrum(spectra), mean_spectrum(stepped)
        margins_db, fall_db = check.margins_db(lower), check.levels_dbm(lower) - check.levels_dbm(upper)
        if not lower.overloaded and fall_db[margins_db.argmin()] <= SAME_DB:
            break
    if lower.overloaded:
        raise RackError(
            f"{view.plan.device}: a signal within the mask's span overloads it. Look for another one."
        )
    is_radios = check.is_clear(lower) & check.is_clear(upper) & (np.abs(fall_db) <= SAME_DB)
    worst = margins_db.argmin()
    scatter = Reading.from_samples(float(check.margins_db(each)[worst]) for each in spectra)
    budget_db = view.level_budget_db(lower)
    if view.plan.spec.mask.points[0].absolute_dbm is None:
        budget_db = {"analyser": lower.accuracy_db}
    found = view.figure(replace(scatter, value=float(margins_db[worst])), budget_db, "db", confidence, lower)
    found = replace(found, details=found.details | {"offset_hz": round(float(check.offsets_hz[worst]))})
    if (unproved_db := float(margins_db[is_radios].min(initial=np.inf) - margins_db[worst])) > TIE_DB:
        assert found.high is not None
        note = (
            f"Only a bound: at {check.offsets_hz[worst] / 1e6:+.3g} MHz the analyser's own noise or distortion "
            "hides the radio's level."
        )
        high_db = found.high + unproved_db if is_radios.any() else None
        found = replace(found, value=None, high=high_db, note=note)
    return MaskResult(found, check.plot(lower))
