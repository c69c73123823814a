"""The analyser's view of a transmitter: it finds the signal, times its bursts, and proves that it is linear."""

import math
from contextlib import suppress
from dataclasses import replace

from harness.capabilities.analyser import AnalyserTrace, SweepSettings
from harness.errors import RackError, Unavailable
from harness.measure.budgets import with_budget
from harness.measure.link import Link
from harness.measure.tx.bursts import GAP_DB, BurstTiming, burst_timing
from harness.measure.tx.spectrum import TxSpectrum, in_dbm, ratio_db
from harness.measure.tx.sweep_plan import SweepPlan
from harness.stats.estimates import Estimate, estimate
from harness.stats.uncertainty import Reading

Band = tuple[float, float]  # a span, and its resolution bandwidth
# A step of the analyser's attenuation. Its own distortion changes with it, and the radio's signal does not.
STEP_DB = 10.0
LINEAR_DB = 0.5  # the most that the signal's power may change in that step
HEADROOM_DB = 6.0  # of the reference level, over the signal's mean
SEEN_DB = 6.0  # over the highest of the noise
POINTS_PER_PACKET = 100  # against time
SAMPLES_PER_POINT = 100  # independent ones, in a dwell
USUAL_SWEEP_S, LONGEST_SWEEP_S = 20.0, 120.0
MONITOR_DB = 3.0  # the most by which a calibrated power sensor may differ, beyond the uncertainties
MISSING_DB = 20.0  # under the nominal power, with no such sensor
NOISE_BANDWIDTH_DB = 0.1  # a standard uncertainty
TIMING_DB = 0.1  # and that of a duty cycle


class TxView:
    """Measures a transmitter with its analyser. The constructor transmits, to find where the analyser is linear."""

    def __init__(self, link: Link, plan: SweepPlan | None = None) -> None:
        """Pass a `plan` that was made first, to refuse an impossible sweep before anything transmits."""
        self.plan, self._link = plan or SweepPlan(link.dut, link.route), link
        self.analyser, self.centre_hz = self.plan.analyser, self.plan.frequency_hz
        self._reference_dbm = self.plan.peak_dbm
        self._floors: dict[SweepSettings, AnalyserTrace] = {}
        self.timing = self._time_bursts()
        first = self.sweep(self.centre_hz, self.plan.signal_band, None)
        if first.total_mw < first.floor_mw.sum():
            raise self._nothing_seen()
        self.centre_hz = sum(first.enclosing_hz(0.9)) / 2
        input_dbm = float(in_dbm(first.total_mw)) - self.loss_db(self.centre_hz)
        self._reference_dbm = min(input_dbm + HEADROOM_DB, self.analyser.max_input_dbm)
        self.attenuation_db, self.signal = self._find_linear_range()
        self._check_branch()

    def sweep(self, centre_hz: float, band: Band, attenuation_db: float | None) -> TxSpectrum:
        span_hz, rbw_hz = band
        settings = SweepSettings(
            centre_hz - span_hz / 2,
            centre_hz + span_hz / 2,
            rbw_hz,
            self._reference_dbm,
            attenuation_db,
            dwell_s=self._dwell_s(band),
        )
        on = self._sweep_on(settings)
        gain_db = self.loss_db(centre_hz) - 10 * math.log10(self.timing.duty)
        accuracy_db = (on.accuracy_db or self.analyser.level_accuracy_db).standard_uncertainty(0)
        return TxSpectrum.of(on, self._sweep_off(settings), gain_db, accuracy_db)

    def sweep_signal(self, centre_hz: float | None = None, band: Band | None = None) -> TxSpectrum:
        """Sweeps the signal with one step more than `attenuation_db`, so that no compression is left."""
        found = self.sweep(
            centre_hz or self.centre_hz, band or self.plan.signal_band, self.signal.attenuation_db
        )
        if found.overloaded:
            raise RackError(
                f"{self.plan.device}: it is overloaded, and was not a moment ago. Look for another signal."
            )
        return found

    def attenuations_db(self) -> list[float]:
        """The analyser's attenuations at which it is linear, in rising order. There are at least two."""
        steps = int((self.analyser.max_attenuation_db - self.attenuation_db) / STEP_DB)
        return [self.attenuation_db + STEP_DB * step for step in range(steps + 1)]

    def loss_db(self, frequency_hz: float) -> float:
        return self.plan.route.analyser_loss_at(frequency_hz)

    def level_budget_db(self, spectrum: TxSpectrum) -> dict[str, float]:
        """The standard uncertainties of a level at the transmitter's connector."""
        budget_db = {
            "analyser": spectrum.accuracy_db,
            "noise bandwidth": NOISE_BANDWIDTH_DB,
            "branch": self.plan.branch.uncertainty_db,
        }
        return budget_db | ({"duty cycle": TIMING_DB} if self.timing.period_s else {})

    def figure(
        self, repeated: Reading, budget: dict[str, float], unit: str, confidence: float, at: TxSpectrum
    ) -> Estimate:
        """The mean of some sweeps, with the budget's standard uncertainties in its interval and its details."""
        centre_hz = float(at.frequencies_hz.mean())
        details = {
            "frequency_hz": self.plan.frequency_hz,
            "branch_loss_db": self.loss_db(centre_hz),
            "analyser_attenuation_db": at.attenuation_db,
            "duty": round(self.timing.duty, 4),
        }
        found = replace(estimate(repeated, confidence), details=details)
        return with_budget(found, "repeatability", budget, confidence, unit)

    def _time_bursts(self) -> BurstTiming:
        interval_s = (
            1 / self._link.spec.packet_rate_hz / POINTS_PER_PACKET if self.analyser.max_sweep_s else 0.0
        )
        rbw_hz = self.plan.rbw_within(self.plan.signal_band[0])
        settings = SweepSettings(
            self.centre_hz, self.centre_hz, rbw_hz, self._reference_dbm, dwell_s=interval_s
        )
        self._reference_dbm = min(self._reference_dbm, float(self._sweep_on(settings).levels_dbm.max()) + 3)
        settings = replace(settings, reference_dbm=self._reference_dbm)
        levels_dbm = self._sweep_on(settings).levels_dbm
        above_db = levels_dbm.max() - self._sweep_off(settings).levels_dbm.max()
        if above_db < SEEN_DB:
            raise self._nothing_seen()
        if above_db < GAP_DB + 3:
            raise RackError(
                f"{self.plan.device}: the signal is only {above_db:.0f} dB above what it sees with the transmitter "
                f"off, and {GAP_DB + 3:g} dB are needed. Check the branch's cables, look for another signal, or "
                "take a pad out."
            )
        try:
            return burst_timing(levels_dbm, interval_s)
        except Unavailable as reason:
            raise Unavailable(f"{self.plan.place}: {reason}") from None

    def _find_linear_range(self) -> tuple[float, TxSpectrum]:
        """Raises the attenuation until two steps give the same power. Returns the lower one, and the upper's sweep.

        The overload flag is not enough. Some analysers have none, and all compress a little before it is set.
        """
        band, most_db = self.plan.signal_band, self.analyser.max_attenuation_db
        lower = self.sweep(self.centre_hz, band, None)
        if lower.attenuation_db > most_db - STEP_DB:
            lower = self.sweep(self.centre_hz, band, most_db - STEP_DB)
        while lower.attenuation_db + STEP_DB <= most_db:
            if lower.overloaded:  # the reference level sets the gain after the mixer
                self._reference_dbm = min(self._reference_dbm + STEP_DB, self.analyser.max_input_dbm)
            upper = self.sweep(self.centre_hz, band, lower.attenuation_db + STEP_DB)
            agree = abs(ratio_db(upper.total_mw, lower.total_mw)) <= LINEAR_DB
            if agree and not (lower.overloaded or upper.overloaded):
                return lower.attenuation_db, upper
            lower = upper
        raise Unavailable(
            f"{self.plan.device} is overloaded, or the signal is unsteady: no two attenuations give one level. "
            f"Add a pad to [{self._link.route_place}.analyser], and look for another strong signal."
        )

    def _check_branch(self) -> None:
        """Compares the power with the sensor's or the nominal one, so that the radio is not blamed for a cable."""
        link, seen_dbm = self._link, float(in_dbm(self.signal.total_mw))
        said = f"{self.plan.device}: it measures a Tx power of {seen_dbm:.1f} dBm"
        advice = f"Check the cables and the stated losses of [{link.route_place}.analyser]."
        with suppress(Unavailable):
            sensed = link.measure_tx_power()
            allowed_db = MONITOR_DB + 2 * math.hypot(sensed.u, *self.level_budget_db(self.signal).values())
            mean_dbm = seen_dbm + 10 * math.log10(self.timing.duty)  # a sensor may read either
            if not mean_dbm - allowed_db <= sensed.value <= seen_dbm + allowed_db:
                raise RackError(f"{said}, and the power sensor measures {sensed.value:.1f} dBm. {advice}")
            return
        if link.spec.tx_power_dbm is not None and seen_dbm < link.spec.tx_power_dbm - MISSING_DB:
            raise RackError(
                f"{said}, where {link.spec.tx_power_dbm:g} dBm is nominal and packets arrive. {advice}"
            )

    def _dwell_s(self, band: Band) -> float:
        """The time at each point. For bursts it is a whole number of periods, so each point sees the same energy."""
        points = max(2 * band[0] / band[1], 100) + 2
        wanted_s = min(SAMPLES_PER_POINT / band[1] / self.timing.duty, USUAL_SWEEP_S / points)
        if not (period_s := self.timing.period_s):
            return min(wanted_s, self.analyser.max_sweep_s / points)
        if period_s * points > min(LONGEST_SWEEP_S, self.analyser.max_sweep_s):
            raise Unavailable(
                f"{self.plan.place}: with a burst every {period_s:.3g} s, a sweep takes {period_s * points:.0f} s. "
                "Start the transmitter with a command that sends without pause, or more often."
            )
        return period_s * max(1, round(wanted_s / period_s))

    def _sweep_on(self, settings: SweepSettings) -> AnalyserTrace:
        def take() -> AnalyserTrace:
            with self._link.transmitting():
                return self.analyser.sweep(settings)

        return self._link.dut.attempt(take)

    def _sweep_off(self, settings: SweepSettings) -> AnalyserTrace:
        if settings not in self._floors:
            self._floors[settings] = self._link.dut.attempt(lambda: self.analyser.sweep(settings))
        return self._floors[settings]

    def _nothing_seen(self) -> RackError:
        return RackError(
            f"{self.plan.device}: it sees no signal at {self.plan.frequency_hz / 1e6:g} MHz, though the link's "
            f"packets arrive. Check the cables of [{self._link.route_place}.analyser], and link.frequency."
        )
