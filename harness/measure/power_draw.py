"""What a board draws from its rails in one state."""

import math
import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from harness.bench.dut import Dut
from harness.bench.rails import Rail, measure_currents
from harness.capabilities.waveforms import Trace
from harness.config.dut_plan import DutPlan
from harness.config.power_names import wanted_states
from harness.config.power_spec import STATES, PowerSpec
from harness.errors import DutError, RackError, Unavailable
from harness.measure.current_trace import CurrentFigures, current_figures, thinned_curve
from harness.measure.power_states import board_for, held_in, measured_end
from harness.measure.rail_meter import (
    current_accuracy,
    mean_of,
    on_range,
    read_voltage,
    series_ohm,
    voltage_note,
)
from harness.results.run import Plot
from harness.stats.uncertainty import Reading
from harness.transport.pauses import pause

BLOCK = 6  # readings that are compared with as many before them
SETTLED = 0.002  # a change between blocks of less than this share is no longer settling
STARVED = 0.05  # of a rail's voltage: the usual tolerance of what it feeds
PERIODS_S = 30.0  # a slow periodic load gets no more readings than fit in this time
LEAST_PERIODS = 4
PERIOD_SAMPLES = (2_000, 40_000)  # the least, so that they cover it closely, and the most that meters hold


@dataclass(frozen=True)
class RailDraw:
    """What one rail draws."""

    rail: Rail
    current_a: Reading
    supply_v: Reading
    trace: Trace | None  # where the rail has a meter
    floor_a: float = 0.0  # the least that its meter can tell from no current
    of_periods: CurrentFigures | None = None  # for a periodic load, whose trace is only one period

    @property
    def name(self) -> str:
        return self.rail.name

    @property
    def is_resolved(self) -> bool:
        """True if the meter can tell the current from zero. If not, it counts only in the total."""
        return abs(self.current_a.value) >= self.floor_a

    @property
    def over_time(self) -> CurrentFigures | None:
        """The peak, the mean and the charge. Only a meter in the rail can follow its current."""
        if self.of_periods or not (self.trace and self.rail.meter):
            return self.of_periods
        accuracy = current_accuracy(self.rail, self.current_a.value, self.trace.values.max())
        return current_figures(self.trace, accuracy)

    def plot(self, title: str) -> Plot:
        curves = [thinned_curve(self.name, self.trace)] if self.trace else []
        return Plot(title=title, x_label="Time (ms)", y_label="Current (A)", curves=curves)

    @property
    def series_ohm(self) -> Reading:
        """The resistance between the board and the point where the supply measures."""
        return series_ohm(self.rail, self.current_a.value)

    @property
    def drop_v(self) -> Reading:
        return self.series_ohm * self.current_a.value

    @property
    def power_w(self) -> Reading:
        """The power into the board, without what is lost in the meter."""
        return self.current_a * (self.supply_v - self.drop_v)

    @property
    def details(self) -> dict[str, float]:
        return {"supply_v": self.supply_v.value, "drop_v": self.drop_v.value}

    @property
    def note(self) -> str | None:
        if not self.is_resolved:
            return f"{self.rail.place}: its current is under the {1e6 * self.floor_a:.3g} µA that can be resolved."
        most_v = self.drop_v.value + math.sqrt(3) * self.drop_v.u
        if most_v <= STARVED * self.supply_v.value:
            return voltage_note(self.rail)
        return f"Up to {1e3 * most_v:.0f} mV are lost before the board. Use remote_sense, or a shunt."


def measured_states(plan: DutPlan) -> Sequence[str]:
    """The states in which a rail can be measured. With none, the first state, so that a skip says what to add."""
    states = wanted_states(plan)
    return [state for state in states if measured_end(plan, state)] or states[:1]


def scope_note(dut: Dut, state: str) -> str | None:
    """A sentence that names the rails which the total leaves out, if there are any."""
    rails = board_for(dut, state).spec.rails
    others = [name for name, rail in rails.items() if rail.supply is None]
    return (
        f"The total leaves out {', '.join(others)}, which no supply on this bench feeds." if others else None
    )


def measure_draw(dut: Dut, state: str, readings: int) -> list[RailDraw]:
    """Holds the DUT in that state, waits for its currents to settle, and reads each rail.

    Raises Unavailable if the meters cannot tell what the board draws from no current at all.
    """
    board, spec = board_for(dut, state), dut.spec.power

    def take() -> list[RailDraw] | Rail:
        with held_in(dut, state):
            board.require_regulation()
            if restless := await_settling(board.rails, spec, state):
                return restless
            with on_range(board.rails, spec.of(state).peak_current_a) as rails:
                is_finer = [rail.peak_a for rail in rails] != [rail.peak_a for rail in board.rails]
                if is_finer and (restless := await_settling(rails, spec, state)):
                    return restless
                draws = _read_rails(rails, readings, spec, state)
            board.require_regulation()
        return draws

    if isinstance(found := dut.attempt(take), Rail):  # raised here, since trying again would not help
        raise still_moving(found, spec, state)
    if not any(draw.is_resolved for draw in found):
        raise Unavailable(
            f"{found[0].note} For {state}, give the rail a finer `meter`, or its meter a lower range "
            f"with power.state.{state}.peak_current."
        )
    return found


def total_power(draws: Sequence[RailDraw]) -> Reading:
    """The rails' power added up. Their errors are independent, since each channel has its own shunt and converter."""
    return sum((draw.power_w for draw in draws), Reading(0.0))


def await_settling(rails: Sequence[Rail], spec: PowerSpec, state: str | None) -> Rail | None:
    """Waits until the currents are steady, or one period for a periodic load. Returns a rail that is not."""
    if state and (period_s := spec.of(state).period_s):
        with on_range(rails, None) as metered:
            _one_period(metered[0], period_s, spec)
        return None
    deadline = time.monotonic() + spec.settle_timeout_s
    before = _read_currents(rails, BLOCK, spec)
    while True:
        after = _read_currents(rails, BLOCK, spec)
        restless = next(_moving(rails, before, after), None)
        if restless is None or time.monotonic() > deadline:
            return restless
        before = after


def still_moving(rail: Rail, spec: PowerSpec, state: str) -> DutError:
    return DutError(
        f"{rail.place}: its current was still moving after {spec.settle_timeout_s:g} s in {state}."
    )


def _read_rails(rails: Sequence[Rail], count: int, spec: PowerSpec, state: str) -> list[RailDraw]:
    if period_s := spec.of(state).period_s:
        count = min(count, max(LEAST_PERIODS, int(PERIODS_S / period_s)))
        return [_periodic_draw(rail, count, period_s, spec, state) for rail in rails]
    draws = []
    for rail, currents_a in zip(rails, _read_currents(rails, count, spec), strict=True):
        supply_v, meter = read_voltage(rail), rail.meter
        try:
            trace = meter.capture_current(spec.capture_s, spec.capture_interval_s) if meter else None
        except Unavailable:  # a meter that takes only single readings
            trace = None
        draws.append(_draw(rail, currents_a, supply_v, trace, state))
    return draws


def _periodic_draw(rail: Rail, count: int, period_s: float, spec: PowerSpec, state: str) -> RailDraw:
    traces = [_one_period(rail, period_s, spec) for _ in range(count)]
    draw = _draw(rail, [float(one.values.mean()) for one in traces], read_voltage(rail), traces[-1], state)
    peaks_a = [float(one.values.max()) for one in traces]
    peak_a, mean_a = mean_of(peaks_a, current_accuracy(rail, max(peaks_a))), draw.current_a
    figures = CurrentFigures(peak_a, mean_a, mean_a * period_s, traces[-1].interval_s, period_s)
    return replace(draw, of_periods=figures)


def _one_period(rail: Rail, period_s: float, spec: PowerSpec) -> Trace:
    """Captures one period. It needs a meter in the rail, because a supply's own meter may miss every burst."""
    if rail.meter is None:
        raise Unavailable(f"{rail.place}: only a `meter` in the rail can average over a period. Name one.")
    least, most = PERIOD_SAMPLES
    interval_s = max(min(spec.capture_interval_s, max(period_s / least, 20e-6)), period_s / most)
    trace = rail.meter.capture_current(period_s, interval_s)
    return Trace(trace.values[: max(1, round(period_s / trace.interval_s))], trace.interval_s)


def _read_currents(rails: Sequence[Rail], count: int, spec: PowerSpec) -> list[list[float]]:
    currents_a: list[list[float]] = [[] for _ in rails]
    for _ in range(count):
        pause(spec.sample_interval_s)
        for current_a, taken in zip(measure_currents(rails), currents_a, strict=True):
            taken.append(current_a)
    return currents_a


def _moving(rails: Sequence[Rail], before: list[list[float]], after: list[list[float]]) -> Iterator[Rail]:
    for rail, old, new in zip(rails, before, after, strict=True):
        now_a = statistics.fmean(new)
        # The later block alone gives the noise: a step within the earlier one would pass for noise.
        noise_a = statistics.stdev(new) * math.sqrt(2 / BLOCK)
        allowed_a = max(3 * noise_a, SETTLED * abs(now_a), current_accuracy(rail, now_a).resolution)
        if abs(now_a - statistics.fmean(old)) > allowed_a:
            yield rail


def _draw(
    rail: Rail, currents_a: list[float], supply_v: Reading, trace: Trace | None, state: str
) -> RailDraw:
    accuracy = current_accuracy(rail, statistics.fmean(currents_a), trace.values.max() if trace else None)
    current_a = mean_of(currents_a, accuracy)
    if current_a.interval(0.999)[1] < 0:
        raise RackError(
            f"{rail.place}: its current reads {current_a.value:.3g} A. Are the meter's leads swapped?"
        )
    # In idle, rx and tx, any reading above zero counts as resolved, so that their stored series continue.
    floor_a = accuracy.resolution / 2 if state in STATES else accuracy.offset + accuracy.resolution
    return RailDraw(rail, current_a, supply_v, trace, floor_a)
