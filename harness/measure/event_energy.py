"""The energy of a triggered event, such as one packet: what it takes on top of the resting draw."""

import math
import statistics
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, cast

from harness.bench.board import Board
from harness.bench.dut import Dut
from harness.bench.rails import Rail
from harness.capabilities.energy import CapturesEvents, power_steps_of
from harness.config.power_spec import EventSpec
from harness.errors import DutError, DutRebooted, InputError, RackError, Unavailable, suggest
from harness.measure.current_trace import thinned_curve
from harness.measure.event_search import EventMissing, EventSpoilt, FoundEvent, find_event
from harness.measure.link import Link
from harness.measure.power_draw import await_settling, still_moving
from harness.measure.power_states import (
    fed_board,
    fed_end,
    held_in,
    needs_link,
    route_to_transmit,
)
from harness.measure.rail_meter import as_metered, current_accuracy, read_voltage, series_ohm, voltage_note
from harness.results.run import Plot
from harness.stats.uncertainty import Reading

LEAST_REST_S = 0.02  # that is captured before the trigger: a cycle of the mains
MOST_SAMPLES = 20_000  # in an event's stated duration


@dataclass(frozen=True)
class _RailEvent:
    """One rail in one repeat."""

    rail: Rail
    found: FoundEvent | None  # None where the event does not show
    energy_j: float
    u_systematic_j: float
    resting_w: float


@dataclass(frozen=True)
class EventEnergy:
    """An event's energy. `energy_j` leaves out the resting power, and `details` also gives the energy with it."""

    energy_j: Reading
    details: dict[str, Any]
    note: str
    _last: Sequence[_RailEvent]

    def plot(self, title: str) -> Plot:
        """The current during the last repeat."""
        curves = [thinned_curve(one.rail.name, one.found.trace) for one in self._last if one.found]
        return Plot(title=title, x_label="Time (ms)", y_label="Current (A)", curves=curves)


def measure_event(dut: Dut, event: str, repeats: int, link: Link | None = None) -> EventEnergy:
    """Triggers the event that many times while the meters capture. One that transmits needs the DUT's `link`.

    An event that is not found, or is cut off, is a RackError.
    """
    power = dut.spec.power
    if event not in power.events:
        raise InputError(f"{dut.name} has no event {event!r}. {suggest(event, power.events)}")
    if repeats < 2:
        raise InputError(f"An event's interval needs at least 2 repeats, not {repeats}.")
    spec, board = power.events[event], event_board(dut, event)
    rails = capturing_rails(board, event, spec)
    if needs_link(dut.plan, event=event):
        require_proved(dut, link, event)

    def take() -> list[list[_RailEvent]] | Rail:
        if spec.transmits:
            route_to_transmit(dut)
        with held_in(dut, spec.rests_in) if spec.rests_in else nullcontext():
            board.require_regulation()
            if restless := await_settling(rails, power, spec.rests_in):
                return restless
            volts = [read_voltage(rail) for rail in rails]
            taken = [_once(dut, board, event, rails, volts) for _ in range(repeats)]
            board.require_regulation()
        if not spec.packets and dut.set_up_again():  # the event's steps may have changed anything
            raise DutRebooted(f"{board.wire.device}: the board has rebooted in {event}.")
        return taken

    try:
        taken = dut.attempt(take)
    except RackError:  # an event that did not end may be a transmitter that is still on
        dut.mark_interrupted()
        for each in dut.boards.values():
            with suppress(RackError, DutError):
                each.mute()
        raise
    if isinstance(taken, Rail):
        raise still_moving(taken, power, spec.rests_in or "rest")
    return _summary(
        dut, spec, taken, [name for name in board.spec.rails if name not in {r.name for r in rails}]
    )


def require_proved(dut: Dut, link: Link | None, what: str) -> None:
    if link is None or link.dut is not dut:
        raise InputError(f"{dut.name} transmits in {what}, so pass its link, which proves the path first.")
    link.require_proof()


def event_board(dut: Dut, event: str) -> Board:
    end = dut.spec.power.events[event].end
    return fed_board(dut, fed_end(dut.plan, [end] if end else ["tx", "rx"]), event)


def capturing_rails(board: Board, event: str, spec: EventSpec) -> list[Rail]:
    """The rails to measure in the event. Raises Unavailable if one has no meter that can capture it."""
    rails = [rail for rail in as_metered(board.rails) if rail.name in (spec.rails or [rail.name])]
    lacking = [rail.name for rail in rails if not isinstance(rail.meter, CapturesEvents)]
    lacking += [name for name in spec.rails or () if name not in {rail.name for rail in rails}]
    if lacking:
        raise Unavailable(
            f"{board.wire.device}: no meter can capture {event} on {', '.join(lacking)}. Give each such rail a "
            f"PPK2 or a 34465A as its `meter`, or name the others in power.events.{event}.rails for a partial total."
        )
    return rails


def _once(dut: Dut, board: Board, event: str, rails: list[Rail], volts: list[Reading]) -> list[_RailEvent]:
    spec = dut.spec.power.events[event]
    before_s, after_s = max(spec.duration_s, LEAST_REST_S), spec.delay_s + 2 * spec.duration_s
    interval_s = max(dut.spec.power.capture_interval_s, spec.duration_s / MOST_SAMPLES)
    meters = [cast(CapturesEvents, rail.meter) for rail in rails]
    for earlier, meter in enumerate(meters):  # each runs on while those after it take their rest
        meter.start_capture(before_s, after_s + before_s * (len(meters) - 1 - earlier), interval_s)
    share = _trigger(dut, event, spec)
    traces = [meter.fetch_capture() for meter in meters]

    taken, missing = [], None
    for rail, trace, supply_v in zip(rails, traces, volts, strict=True):
        resolution_a = current_accuracy(rail, float(trace.values[0])).resolution
        try:
            taken.append(
                _in_joules(rail, find_event(trace, before_s, spec.duration_s, resolution_a), supply_v, share)
            )
        except EventMissing as error:
            missing, hidden_j = error, error.floor_a * spec.duration_s * supply_v.value
            resting_w = float(trace.values.mean()) * supply_v.value
            taken.append(_RailEvent(rail, None, 0.0, hidden_j / math.sqrt(3), resting_w))
        except EventSpoilt as error:
            raise RackError(
                f"{rail.place}: the energy of {event} cannot be measured, since {error}."
            ) from None
    if not any(one.found for one in taken):
        raise RackError(
            f"{board.wire.device}: the event {event} was not found: {missing}. "
            "Check its steps, and that its delay is long enough."
        )
    return taken


def _trigger(dut: Dut, event: str, spec: EventSpec) -> float:
    """Triggers the event. Returns the packets asked for over those sent, since a timed link may send more."""
    if spec.packets:
        return float(spec.packets / dut.driver.count_packets(spec.packets).packets)
    steps = power_steps_of(dut.driver)
    assert steps, "the plan has checked it"
    steps.trigger(event)
    return 1.0


def _in_joules(rail: Rail, found: FoundEvent, supply_v: Reading, share: float) -> _RailEvent:
    """Converts the event's charge on this rail into energy, with its uncertainty."""
    accuracy, height_a = current_accuracy(rail, found.peak_a), found.peak_a - found.rest_a
    meter_c = accuracy.relative * abs(found.charge_c) + accuracy.offset * found.length_s
    sampling_c = height_a * found.trace.interval_s  # half a sample at each end
    charge_c = Reading(found.charge_c, u_systematic=math.hypot(meter_c, sampling_c) / math.sqrt(3))
    energy_j = (charge_c * supply_v - series_ohm(rail, found.peak_a) * found.squares_a2s) * share
    return _RailEvent(rail, found, energy_j.value, energy_j.u, found.rest_a * supply_v.value)


def _summary(dut: Dut, spec: EventSpec, taken: list[list[_RailEvent]], left_out: list[str]) -> EventEnergy:
    """Averages the repeats. The meters' errors are the same in each, so only the scatter is reduced."""
    mean_j = Reading.from_samples(sum(one.energy_j for one in repeat) for repeat in taken)
    u_j = statistics.fmean(math.hypot(*(one.u_systematic_j for one in repeat)) for repeat in taken)
    found = [[one.found for one in repeat if one.found] for repeat in taken]
    length_s = statistics.fmean(max(one.length_s for one in repeat) for repeat in found)
    resting_w = statistics.fmean(sum(one.resting_w for one in repeat) for repeat in taken)
    details = {
        "scope": dut.spec.power.scope,
        "rails": [one.rail.name for one in taken[-1]],
        "repeats": len(taken),
        "duration_s": length_s,
        "peak_a": max(one.peak_a for repeat in found for one in repeat),
        "interval_s": max(one.trace.interval_s for one in found[-1]),
        "resting_w": resting_w,
        "with_resting_j": mean_j.value + resting_w * length_s,
    } | ({"packets": spec.packets} if spec.packets else {})
    notes = [
        f"The resting draw{f' in {spec.rests_in}' if spec.rests_in else ''} is taken off.",
        f"Partial: it leaves out {', '.join(left_out)}." if left_out else None,
        *(voltage_note(one.rail) for one in taken[-1]),
    ]
    energy_j = mean_j + Reading(0.0, u_systematic=u_j)
    return EventEnergy(energy_j, details, " ".join(filter(None, notes)), taken[-1])
