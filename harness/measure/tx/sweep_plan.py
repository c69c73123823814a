"""The sweeps that a transmitter's tests need, and whether its analyser can make them. Nothing here does I/O."""

from typing import TYPE_CHECKING

from harness.bench.dut import Dut
from harness.capabilities.analyser import SpectrumAnalyser, SweepSettings
from harness.config.axis_names import TX_SETTING
from harness.config.route import PartOutOfRange, Route
from harness.errors import InputError, Unavailable

if TYPE_CHECKING:
    from harness.config.axis_names import AxisValue
    from harness.config.dut_plan import DutPlan

SPAN = 3  # in the signal's bandwidths
SIGNAL_RBWS = 50  # at least so many fit in the signal
BAND_RBWS = 3  # and in a band whose power is added up
MOST_RBWS = 16_000  # in a span
MOST_SETTINGS = 5


class SweepPlan:
    def __init__(self, dut: Dut, route: Route | None = None) -> None:
        """Raises Unavailable if the bench or the profile lacks something."""
        self.place, self.spec, route = f"duts.{dut.name}", dut.spec.rf_tx, route or dut.spec.route
        if not (route and route.analyser and dut.spec.link):
            raise Unavailable(
                f"The route has no spectrum analyser. Put one on a coupler, as [{self.place}.route.analyser]."
            )
        if self.spec.bandwidth_hz is None:
            raise Unavailable(
                f'Add the width of the signal to the profile of {self.place}: rf_tx.bandwidth = "2 MHz".'
            )
        self.route, self.branch, self.bandwidth_hz = route, route.analyser, self.spec.bandwidth_hz
        self.analyser = dut.bench.instrument(self.branch.instrument, SpectrumAnalyser)
        self.device = f"instruments.{self.branch.instrument}"
        self.frequency_hz = dut.spec.link.frequency_hz
        self.peak_dbm = route.tx_peak_power_dbm - route.analyser_loss_at(self.frequency_hz)  # at its input
        self._file = dut.plan.bench_file
        self.signal_band = self._checked(
            "bandwidth", 1, SPAN * self.bandwidth_hz, self.bandwidth_hz / SIGNAL_RBWS
        )

    def mask_band(self) -> tuple[float, float]:
        """The span and the resolution bandwidth of a sweep for the mask."""
        if not (mask := self.spec.mask):
            raise Unavailable(f"There is no spectrum mask. Add [rf_tx.mask] to the profile of {self.place}.")
        reach_hz = max(mask.points[-1].offset_hz, mask.reference_within_hz or self.bandwidth_hz / 2)
        widest_hz = min(mask.bandwidth_hz / BAND_RBWS, self.bandwidth_hz / 10)
        return self._checked("mask", 1, 2 * (reach_hz + mask.bandwidth_hz), widest_hz)

    def harmonic_band(self, order: int) -> tuple[float, float]:
        """The span and the resolution bandwidth of a sweep for this harmonic."""
        within_hz = self.spec.harmonic_bandwidth_hz
        span_hz = 2 * max(order * self.bandwidth_hz, within_hz or 0)
        harmonic_hz, top_hz = order * self.frequency_hz, self.analyser.frequency_range_hz[1]
        if harmonic_hz + span_hz > top_hz:
            raise Unavailable(
                f"Harmonic {order} lies at {harmonic_hz / 1e9:.4g} GHz, and {self.device} ends at "
                f"{top_hz / 1e9:g} GHz. Add an analyser that reaches it."
            )
        try:
            for side in (-1, 1):
                self.route.analyser_loss_at(harmonic_hz + side * span_hz)
        except PartOutOfRange as error:
            raise Unavailable(f"Harmonic {order} needs the branch's loss at its frequency: {error}") from None
        widest_hz = min(span_hz / 100, (within_hz or span_hz) / BAND_RBWS)
        return self._checked("harmonic_bandwidth", order, span_hz, widest_hz)

    def rbw_within(self, widest_hz: float) -> float:
        """The analyser's widest resolution bandwidth up to `widest_hz`, or else its narrowest."""
        known_hz = self.analyser.resolution_bandwidths_hz
        return max((hz for hz in known_hz if hz <= widest_hz), default=known_hz[0])

    def _checked(self, key: str, order: int, span_hz: float, widest_hz: float) -> tuple[float, float]:
        centre_hz, rbw_hz = order * self.frequency_hz, self.rbw_within(widest_hz)
        reach_hz = span_hz / 2 + order * self.bandwidth_hz  # the sweep follows a carrier that is off
        try:
            if rbw_hz > widest_hz:
                raise InputError(f"{self.device} has no resolution bandwidth of {widest_hz:.3g} Hz or less.")
            self.analyser.check_sweep(
                SweepSettings(centre_hz - reach_hz, centre_hz + reach_hz, rbw_hz, self.peak_dbm)
            )
            if span_hz > MOST_RBWS * rbw_hz:
                raise InputError(
                    f"a span of {span_hz / 1e6:g} MHz is too wide to sweep in steps of {rbw_hz:g} Hz."
                )
        except InputError as error:
            raise InputError(f"{self._file}, {self.place}.rf_tx.{key}: {error}") from None
        return span_hz, rbw_hz


def check_tx_sweeps(dut: Dut) -> None:
    """Raises Unavailable with no analyser, and InputError if the signal or its mask is beyond it."""
    plan = SweepPlan(dut)
    if plan.spec.mask:
        plan.mask_band()


def power_settings(dut: "DutPlan") -> "list[AxisValue] | None":
    """The values of tx_setting to measure: `rf_tx.settings`, or else an even spread. None if there are none."""
    spec = dut.spec
    setting = dut.declared.get(TX_SETTING) if TX_SETTING in dut.settable else None
    if not (setting and spec.route and spec.route.analyser):
        return None
    if spec.rf_tx.settings:
        return list(spec.rf_tx.settings)
    shares = [k / (MOST_SETTINGS - 1) for k in range(MOST_SETTINGS)]
    if setting.span:
        low, high, step = setting.span
        steps = int((high - low) / step + 1e-9)
        return list(dict.fromkeys(round(low + step * round(steps * share), 9) for share in shares))
    listed = list(setting.listed)
    return list(dict.fromkeys(listed[round((len(listed) - 1) * share)] for share in shares))
