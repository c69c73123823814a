"""A transmitter's harmonics, told apart from the analyser's own and from its noise."""

import math
from dataclasses import dataclass, replace

from harness.errors import RackError
from harness.measure.link import Link
from harness.measure.tx.spectrum import TxSpectrum, in_dbm, mean_spectrum, ratio_db
from harness.measure.tx.sweep_plan import SweepPlan
from harness.measure.tx.view import STEP_DB, Band, TxView
from harness.stats.estimates import Estimate
from harness.stats.uncertainty import Reading

SAME_DB = 0.5  # a harmonic that moves by less with the attenuation is the radio's
CLEAR = 0.25  # of the floor's power: the least that counts as seen once the floor is taken off


@dataclass(frozen=True)
class _HarmonicLook:
    """The sweeps of a harmonic at one setting of the analyser's attenuation."""

    spectrum: TxSpectrum
    powers_mw: list[float]  # of each sweep
    floor_mw: float

    @property
    def power_mw(self) -> float:
        return math.fsum(self.powers_mw) / len(self.powers_mw)

    @property
    def is_clear(self) -> bool:
        return min(self.powers_mw) > CLEAR * self.floor_mw

    @property
    def most_amplitude(self) -> float:
        return math.sqrt(max(*self.powers_mw, 0) + CLEAR * self.floor_mw)


def measure_harmonic(link: Link, order: int, sweeps: int = 5, confidence: float = 0.95) -> Estimate:
    """The harmonic's power in dBm at the transmitter's connector. If it is hidden, only `high` is given."""
    plan = SweepPlan(link.dut, link.route)
    band = plan.harmonic_band(order)
    view = TxView(link, plan)
    fall = 10 ** ((order - 1) * STEP_DB / 20)  # of the analyser's own, in amplitude, in one step
    bounds: list[tuple[float, _HarmonicLook]] = []
    least_db, *more_db = view.attenuations_db()
    upper, cause = _look(view, order, band, least_db, sweeps), "lies too near the analyser's noise"
    for attenuation_db in more_db:
        lower, upper = upper, _look(view, order, band, attenuation_db, sweeps)
        if lower.spectrum.overloaded or upper.spectrum.overloaded:
            continue
        moved_db = abs(ratio_db(lower.power_mw, upper.power_mw))
        if lower.is_clear and upper.is_clear and moved_db <= SAME_DB:
            budget_db = view.level_budget_db(lower.spectrum)
            budget_db["analyser's own"] = moved_db * fall / (fall - 1) / math.sqrt(3)
            level = Reading.from_samples(float(in_dbm(mw)) for mw in lower.powers_mw)
            found = view.figure(level, budget_db, "db", confidence, lower.spectrum)
            return replace(found, note=_branch_note(view, order))
        # The two readings are |h + s| and |h + s / fall|, in any phase, so s may also hide the radio's h.
        bounds.append((((fall * upper.most_amplitude + lower.most_amplitude) / (fall - 1)) ** 2, lower))
        if lower.is_clear and lower.power_mw > upper.most_amplitude**2:
            cause = "is hidden by the analyser's own, which moves with its attenuation"
        if not upper.is_clear:
            break
    if not bounds:
        raise RackError(
            f"{view.plan.device}: a signal near harmonic {order} overloads it. Look for another one."
        )
    most_mw, look = min(bounds, key=lambda bound: bound[0])
    budget_db = view.level_budget_db(look.spectrum)
    found = view.figure(Reading(float(in_dbm(most_mw))), budget_db, "db", confidence, look.spectrum)
    note = f"Only an upper bound: the harmonic {cause}. {_branch_note(view, order) or ''}".strip()
    return replace(found, value=None, low=None, note=note)


def _look(view: TxView, order: int, band: Band, attenuation_db: float, sweeps: int) -> _HarmonicLook:
    spectra = [view.sweep(order * view.centre_hz, band, attenuation_db) for _ in range(sweeps)]
    mean, centre_hz, width_hz = mean_spectrum(spectra), order * view.centre_hz, band[0]
    if within_hz := view.plan.spec.harmonic_bandwidth_hz:
        centre_hz, width_hz = (
            mean.frequencies_hz[mean.signal_in(mean.frequencies_hz, within_hz).argmax()],
            within_hz,
        )
    powers_mw = [float(each.signal_in(centre_hz, width_hz)) for each in spectra]
    return _HarmonicLook(mean, powers_mw, float(mean.floor_in(centre_hz, width_hz)))


def _branch_note(view: TxView, order: int) -> str | None:
    route = view.plan.route
    parts = [*route.parts[: route.analyser_index], *view.plan.branch.parts]
    if not (flat := [part.name for part in parts if part.loss_db is not None]):
        return None
    harmonic_ghz = order * view.plan.frequency_hz / 1e9
    return f"The stated loss of {' and '.join(flat)} is taken to hold at {harmonic_ghz:.4g} GHz."
