"""Warns before a measurement if a meter is too coarse for a limit, so that the result could not be a pass."""

import math
from collections.abc import Iterator, Sequence

from harness.bench.dut import Dut
from harness.bench.rails import Rail
from harness.config.dut_plan import DutPlan
from harness.config.limits import Criteria
from harness.measure.power_states import board_for
from harness.measure.rail_meter import as_metered, current_accuracy
from harness.stats.uncertainty import Reading


def coarse_meters(dut: Dut, state: str) -> list[str]:
    """A warning for each limit in that state that the rails' meters are too coarse to pass."""
    return list(too_coarse_for_limits(dut.plan, state, board_for(dut, state).rails))


def too_coarse_for_limits(plan: DutPlan, state: str, rails: Sequence[Rail]) -> Iterator[str]:
    """A sentence for each limit that is narrower than the data sheet's uncertainty. Touches no device."""

    def limit(metric: str, rail: str) -> Criteria:
        return plan.criteria(metric, {"state": state, "rail": rail}, "A" if metric == "current" else "W")

    total, u_watts = limit("power", "total"), []
    for rail in as_metered(rails, plan.spec.power.of(state).peak_current_a):
        volts, current, power = rail.spec.voltage_v, limit("current", rail.name), limit("power", rail.name)
        likely_a = _size(current) or (_size(power) or _size(total) or math.inf) / volts
        likely_a = min(likely_a, rail.spec.current_limit_a)
        u_a = current_accuracy(rail, likely_a).standard_uncertainty(likely_a)
        u_watts.append(u_a * volts)
        yield from _too_coarse(f"{rail.place}: its current in {state}", current, u_a, "A")
        yield from _too_coarse(f"{rail.place}: its power in {state}", power, u_a * volts, "W")
    yield from _too_coarse(f"duts.{plan.name}: its total power in {state}", total, math.hypot(*u_watts), "W")


def _size(limit: Criteria) -> float | None:
    return limit.expected or limit.published or limit.max


def _too_coarse(what: str, limit: Criteria, u: float, unit: str) -> Iterator[str]:
    low, high = limit.bounds(limit.expected)
    if limit.expected is not None:
        margins = [abs(end - limit.expected) for end in (low, high) if end is not None]
    else:
        margins = [] if high is None else [high if low is None else (high - low) / 2]
    reach = Reading(0.0, u_systematic=u).interval()[1]
    if margins and reach >= min(margins):
        yield (
            f"{what} can be read only to ±{1e3 * reach:.3g} m{unit}, and its limit leaves "
            f"{1e3 * min(margins):.3g} m{unit}, so no pass can be proven. Give the rail a finer `meter`."
        )
