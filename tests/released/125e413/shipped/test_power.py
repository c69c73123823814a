"""What each board draws: the current of each rail in each state, the total power, and what follows from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pytest

from harness.analogue.current_trace import current_figures, curve
from harness.analogue.draw import RailDraw, board_for, measure_draw, measured_states, scope_note, total_power
from harness.analogue.resolution import unresolved
from harness.results.run import Plot

if TYPE_CHECKING:
    from harness.bench.dut import Dut
    from harness.bench.dut_plan import DutPlan
    from harness.plugin.recorder import Recorder

pytestmark = [pytest.mark.anechoic, pytest.mark.power]

READINGS = {"smoke": 8, "nightly": 24, "full": 100}


def draws_power(dut: DutPlan) -> bool:
    """A link with no rails is skipped, and told what to add. Any other DUT with none is left out."""
    return any(end.rails or dut.spec.link for end in dut.spec.ends.values())


@pytest.mark.headline
@pytest.mark.duts(where=draws_power, each={"state": measured_states})
def test_power(dut: Dut, state: str, depth: str, record: Recorder) -> None:
    """The board keeps to its power budget, once its currents have settled."""
    for warning in unresolved(dut.plan, state, board_for(dut, state).rails):
        record.warn(warning)

    draws = measure_draw(dut, state, READINGS[depth])

    common: dict[str, Any] = {"state": state, "checks": 2 * len(draws) + 3}
    for draw in draws:
        record("current", draw.current_a, unit="A", rail=draw.rail.name, **common)
        record(
            "power",
            draw.power_w,
            unit="W",
            details=draw.details,
            note=draw.note,
            rail=draw.rail.name,
            **common,
        )
        record_over_time(draw, state, record)

    power_w, spec = total_power(draws), dut.spec.power
    details = {"scope": spec.scope}
    record("power", power_w, unit="W", details=details, note=scope_note(dut, state), rail="total", **common)
    if dut.spec.link and state != "idle":
        record(
            "energy_per_packet", power_w / dut.spec.link.packet_rate_hz, unit="J", details=details, **common
        )
    if power_w.interval()[0] > 0:
        battery = details | {"battery_wh": spec.battery_j / 3600}
        record("battery_life", spec.battery_j / power_w, unit="s", details=battery, **common)


def record_over_time(draw: RailDraw, state: str, record: Recorder) -> None:
    """Only a meter in the rail can follow its current."""
    if not (draw.trace and draw.rail.meter):
        return
    figures, name = current_figures(draw.trace, draw.rail.meter.accuracy(draw.rail.peak_a)), draw.rail.name
    duration_s = round(len(draw.trace.values) * draw.trace.interval_s, 9)
    details = {"interval_s": draw.trace.interval_s}
    record("peak_current", figures.peak_a, unit="A", details=details, state=state, rail=name)
    record("mean_current", figures.mean_a, unit="A", state=state, rail=name)
    record("charge", figures.charge_c, unit="C", state=state, rail=name, duration_s=duration_s)
    title = f"Current of {name} in {state}"
    record.plot(
        title, Plot(title=title, x_label="Time (ms)", y_label="Current (A)", curves=[curve(name, draw.trace)])
    )
