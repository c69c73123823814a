"""What each board draws: the current of each rail in each state, the total power, and what follows from it."""

from typing import Any

import pytest

from harness import Dut, DutPlan, Recorder
from harness.measure import RailDraw, coarse_meters, measure_draw, measured_states, scope_note, total_power

pytestmark = [pytest.mark.anechoic, pytest.mark.power]

READINGS = {"smoke": 8, "nightly": 24, "full": 100}


def draws_power(dut: DutPlan) -> bool:
    """A link with no rails is skipped, and told what to add. Any other DUT with none is left out."""
    return any(end.rails or dut.spec.link for end in dut.spec.ends.values())


@pytest.mark.headline
@pytest.mark.duts(where=draws_power, each={"state": measured_states})
def test_power(dut: Dut, state: str, depth: str, record: Recorder) -> None:
    """The board keeps to its power budget, once its currents have settled."""
    for warning in coarse_meters(dut, state):
        record.warn(warning)

    draws = measure_draw(dut, state, READINGS[depth])

    common: dict[str, Any] = {"state": state, "checks": 2 * len(draws) + 3}
    for draw in draws:
        record("current", draw.current_a, rail=draw.name, **common)
        record("power", draw.power_w, details=draw.details, note=draw.note, rail=draw.name, **common)
        record_over_time(draw, state, record)

    power_w, spec = total_power(draws), dut.spec.power
    details = {"scope": spec.scope}
    record("power", power_w, details=details, note=scope_note(dut, state), rail="total", **common)
    if dut.spec.link and state != "idle":
        record("energy_per_packet", power_w / dut.spec.link.packet_rate_hz, details=details, **common)
    if power_w.interval()[0] > 0:
        battery = details | {"battery_wh": spec.battery_j / 3600}
        record("battery_life", spec.battery_j / power_w, details=battery, **common)


def record_over_time(draw: RailDraw, state: str, record: Recorder) -> None:
    """Only a meter in the rail can follow its current."""
    if figures := draw.over_time:
        rail, title = draw.name, f"Current of {draw.name} in {state}"
        record(
            "peak_current", figures.peak_a, details={"interval_s": figures.interval_s}, state=state, rail=rail
        )
        record("mean_current", figures.mean_a, state=state, rail=rail)
        record("charge", figures.charge_c, state=state, rail=rail, duration_s=figures.duration_s)
        record.plot(title, draw.plot(title))
