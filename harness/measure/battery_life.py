"""How long a battery lasts under a stated duty cycle, from the power in each state and the energy of each event."""

from dataclasses import dataclass, replace
from typing import Any

from harness.bench.dut import Dut
from harness.errors import InputError, Unavailable, suggest
from harness.measure.event_energy import capturing_rails, event_board, measure_event, require_proved
from harness.measure.link import Link
from harness.measure.power_draw import measure_draw, scope_note, total_power
from harness.measure.power_states import board_for, needs_link
from harness.stats.uncertainty import Reading


@dataclass(frozen=True)
class BatteryLife:
    life_s: Reading
    details: dict[str, Any]  # with what each state and each event adds to the mean power
    note: str


def measure_battery_life(
    dut: Dut, duty_cycle: str, readings: int, repeats: int, link: Link | None = None
) -> BatteryLife:
    """Measures each of its states and events. Raises Unavailable if the bench cannot measure one."""
    spec = dut.spec.power
    if duty_cycle not in spec.duty_cycles:
        raise InputError(
            f"{dut.name} has no duty cycle {duty_cycle!r}. {suggest(duty_cycle, spec.duty_cycles)}"
        )
    cycle = spec.duty_cycles[duty_cycle]
    shares = {state: share for state, share in cycle.shares.items() if share}
    for state in shares:  # what can be known to be missing is said before anything is measured
        board_for(dut, state)
    for event in cycle.events:
        _require_whole(dut, event)
    if needs_link(dut.plan, duty_cycle=duty_cycle):
        require_proved(dut, link, duty_cycle)

    in_states = {state: total_power(measure_draw(dut, state, readings)) * shares[state] for state in shares}
    in_events = {
        event: measure_event(dut, event, repeats, link).energy_j * (count / cycle.period_s)
        for event, count in cycle.events.items()
    }
    terms = [*in_states.values(), *in_events.values()]
    # One meter has read them all, so its errors add up in full.
    mean_w = replace(sum(terms, Reading(0.0)), u_systematic=sum(term.u_systematic for term in terms))
    if mean_w.interval()[0] <= 0:
        raise Unavailable(
            f"{dut.name}: its mean power in {duty_cycle} cannot be told from 0. Use a finer meter."
        )
    details = {
        "scope": spec.scope,
        "battery_wh": spec.battery_j / 3600,
        "mean_power_w": mean_w.value,
        "states_w": {name: term.value for name, term in in_states.items()},
        "events_w": {name: term.value for name, term in in_events.items()},
    }
    notes = ["With no self-discharge and no converter's loss.", *(scope_note(dut, state) for state in shares)]
    return BatteryLife(spec.battery_j / mean_w, details, " ".join(dict.fromkeys(filter(None, notes))))


def _require_whole(dut: Dut, event: str) -> None:
    board, spec = event_board(dut, event), dut.spec.power.events[event]
    if len(capturing_rails(board, event, spec)) < len(board.rails):
        raise Unavailable(
            f"{board.wire.device}: the energy of {event} is partial, and would overstate the battery's life. "
            f"Give every rail a meter, and drop power.events.{event}.rails."
        )
