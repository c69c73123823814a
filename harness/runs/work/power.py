"""The time of the tests of power and of latency: readings of the rails, and captures."""

from harness.config import usual_times as usual
from harness.config.rail_spec import RailSpec
from harness.measure import power_draw
from harness.measure.event_energy import LEAST_REST_S
from harness.measure.power_states import fed_end, measured_end
from harness.runs.work.workload import Workload, estimates

METER_READING_S = 0.4  # of a multimeter in a rail: 10 mains cycles, and as many for its zero
STREAMED_READING_S = 0.025  # of a meter that is also the supply, such as a PPK2
CAPTURE_COMMANDS = 12  # of a meter
FIRST_SHOTS = 3  # in which a scope finds its time base
SCOPE_SET_UP_COMMANDS, SCOPE_CHANNEL_COMMANDS = 8, 4


def _rails(work: Workload, end: str | None) -> list[RailSpec]:
    return list(work.costs.dut.spec.ends[end].rails.values()) if end else []


def _round_s(work: Workload, rails: list[RailSpec]) -> float:
    """One reading of each rail. A supply reads its channels together."""
    costs, supplies = work.costs, {rail.supply for rail in rails if not rail.meter}
    meters = [rail.meter for rail in rails if rail.meter]
    seconds = sum(costs.query_s(supply) + usual.SUPPLY_READING_S for supply in supplies)
    seconds += sum(STREAMED_READING_S if meter == rails[0].supply else METER_READING_S for meter in meters)
    return seconds + costs.dut.spec.power.sample_interval_s


def _capture_s(work: Workload, rail: RailSpec, seconds: float) -> float:
    return seconds + CAPTURE_COMMANDS * work.costs.set_s(rail.meter)


def _draw_s(work: Workload, state: str, readings: int) -> float:
    costs, spec = work.costs, work.costs.dut.spec.power
    if not (rails := _rails(work, measured_end(costs.dut, state))):
        return 0.0
    held_s = costs.route_s * spec.transmits_in(state) + costs.set_up_s
    if period_s := spec.of(state).period_s:
        periods = min(readings, max(power_draw.LEAST_PERIODS, int(power_draw.PERIODS_S / period_s)))
        return held_s + (1 + periods * len(rails)) * _capture_s(work, rails[0], period_s)
    round_s = _round_s(work, rails)
    captures_s = sum(_capture_s(work, rail, spec.capture_s) for rail in rails if rail.meter)
    return held_s + (2 * power_draw.BLOCK + readings + 1) * round_s + captures_s


def _event_s(work: Workload, name: str) -> float:
    dut, spec = work.costs.dut, work.costs.dut.spec.power
    event = spec.events[name]
    rails = _rails(work, fed_end(dut, [event.end] if event.end else ["tx", "rx"]))
    seconds = max(event.duration_s, LEAST_REST_S) + event.delay_s + 2 * event.duration_s
    once_s = work.costs.times.batch_s + sum(_capture_s(work, rail, seconds) for rail in rails)
    settling_s = 2 * power_draw.BLOCK * _round_s(work, rails)
    return float(settling_s + work.at_depth("REPEATS") * once_s)


@estimates("power.power")
def power_s(work: Workload) -> float:
    return _draw_s(work, work.test.parameters["state"], work.at_depth("READINGS"))


@estimates("power.event_energy")
def event_energy_s(work: Workload) -> float:
    return _event_s(work, work.test.parameters["event"])


@estimates("power.battery_life")
def battery_life_s(work: Workload) -> float:
    cycle = work.costs.dut.spec.power.duty_cycles[work.test.parameters["duty_cycle"]]
    states_s = sum(_draw_s(work, state, work.at_depth("READINGS")) for state in cycle.shares)
    return states_s + sum(_event_s(work, event) for event in cycle.events)


@estimates("latency.latency")
def latency_s(work: Workload) -> float:
    costs, spec = work.costs, work.costs.dut.spec.latency
    if spec is None:
        return 0.0
    repeats: int = min(work.at_depth("REPEATS"), spec.repeats or work.at_depth("REPEATS"))
    if spec.reference == "host":
        return repeats * 2 * costs.times.batch_s
    channels, query_s = len(spec.channels), costs.query_s(spec.scope)
    set_up_s = SCOPE_SET_UP_COMMANDS * (channels + 1) * costs.set_s(spec.scope)
    shot_s = usual.SCOPE_ARMING_S + SCOPE_CHANNEL_COMMANDS * (channels + 1) * query_s
    stimulus_s = 2 * costs.play_s(spec.generator) if spec.generator else 0.0
    return stimulus_s + FIRST_SHOTS * set_up_s + (FIRST_SHOTS + repeats) * shot_s
