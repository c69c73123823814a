"""What each board draws: each rail's current in each state, the energy of each event, and its battery's life."""

from typing import Any

import pytest

from harness import Dut, DutPlan, Link, Recorder
from harness.measure import (
    RailDraw,
    coarse_meters,
    measure_battery_life,
    measure_draw,
    measure_event,
    measured_states,
    needs_link,
    scope_note,
    total_power,
)

pytestmark = [pytest.mark.anechoic, pytest.mark.power]

READINGS = {"smoke": 8, "nightly": 24, "full": 100}
REPEATS = {"smoke": 4, "nightly": 12, "full": 40}


def draws_power(dut: DutPlan) -> bool:
    """True for a DUT with rails. Also for a link without them, so that its skip can say what to add."""
    return any(end.rails or dut.spec.link for end in dut.spec.ends.values())


def link_for(request: pytest.FixtureRequest, dut: Dut, **what: str) -> Link | None:
    """The routed and proved link if this state or event transmits, or else None."""
    return request.getfixturevalue("link") if needs_link(dut.plan, **what) else None


@pytest.mark.headline
@pytest.mark.duts(where=draws_power, each={"state": measured_states})
def test_power(dut: Dut, state: str, depth: str, record: Recorder, request: pytest.FixtureRequest) -> None:
    """The board keeps to its power budget, once its currents have settled."""
    for warning in coarse_meters(dut, state):
        record.warn(warning)

    link_for(request, dut, state=state)
    draws = measure_draw(dut, state, READINGS[depth])

    common: dict[str, Any] = {"state": state, "checks": 2 * len(draws) + 3}
    for draw in draws:
        if not draw.is_resolved:  # so a limit on it is neither passed nor failed
            for metric in ("current", "power"):
                record(metric, None, note=draw.note, rail=draw.name, **common)
            continue
        record("current", draw.current_a, rail=draw.name, **common)
        record("power", draw.power_w, details=draw.details, note=draw.note, rail=draw.name, **common)
        record_over_time(draw, state, record)

    power_w, spec = total_power(draws), dut.spec.power
    details = {"scope": spec.scope}
    record("power", power_w, details=details, note=scope_note(dut, state), rail="total", **common)
    if dut.spec.link and state in ("rx", "tx"):
        record("energy_per_packet", power_w / dut.spec.link.packet_rate_hz, details=details, **common)
    if power_w.interval()[0] > 0:
        battery = details | {"battery_wh": spec.battery_j / 3600}
        record("battery_life", spec.battery_j / power_w, details=battery, **common)


@pytest.mark.duts(each={"event": lambda dut: dut.spec.power.events})
def test_event_energy(
    dut: Dut, event: str, depth: str, record: Recorder, request: pytest.FixtureRequest
) -> None:
    """One event, such as a packet, takes no more energy on top of the resting draw than its budget."""
    found = measure_event(dut, event, REPEATS[depth], link_for(request, dut, event=event))

    record("event_energy", found.energy_j, details=found.details, note=found.note, event=event)
    record.plot(title := f"Current during {event}", found.plot(title))


@pytest.mark.duts(each={"duty_cycle": lambda dut: dut.spec.power.duty_cycles})
def test_battery_life(
    dut: Dut, duty_cycle: str, depth: str, record: Recorder, request: pytest.FixtureRequest
) -> None:
    """The battery lasts long enough under the duty cycle that the profile states."""
    link = link_for(request, dut, duty_cycle=duty_cycle)
    found = measure_battery_life(dut, duty_cycle, READINGS[depth], REPEATS[depth], link)

    record("battery_life", found.life_s, details=found.details, note=found.note, duty_cycle=duty_cycle)


def record_over_time(draw: RailDraw, state: str, record: Recorder) -> None:
    """Records the peak, the mean and the charge, if the rail has a meter that can capture its current."""
    if figures := draw.over_time:
        rail, title = draw.name, f"Current of {draw.name} in {state}"
        record(
            "peak_current", figures.peak_a, details={"interval_s": figures.interval_s}, state=state, rail=rail
        )
        record("mean_current", figures.mean_a, state=state, rail=rail)
        record("charge", figures.charge_c, state=state, rail=rail, duration_s=figures.duration_s)
        record.plot(title, draw.plot(title))
