"""The states and events that a DUT has, and each use of a name that it lacks. No device is touched."""

from collections.abc import Collection, Iterator

from harness.capabilities.dut import PowerStates
from harness.capabilities.energy import power_steps_of
from harness.config.dut_plan import DutPlan
from harness.config.power_spec import STATES
from harness.errors import suggest


def wanted_states(plan: DutPlan) -> list[str]:
    """Those in `power.states`, or else the usual three and every other that the profile names."""
    spec = plan.spec.power
    if not isinstance(plan.driver, PowerStates):
        return [spec.resting_state]
    if "states" in spec.model_fields_set:
        return list(dict.fromkeys(spec.states))
    steps = power_steps_of(plan.driver)
    return list(dict.fromkeys([*STATES, *(steps.states if steps else spec.state)]))


def known_states(plan: DutPlan) -> set[str]:
    """A driver with no steps is asked for a state only when it is measured."""
    spec, steps = plan.spec.power, power_steps_of(plan.driver)
    return {*STATES, spec.resting_state, *(steps.states if steps else [*spec.states, *spec.state])}


def power_problems(plan: DutPlan) -> Iterator[str]:
    """A name may be given in one file and used in the other, so each sentence names both."""
    return (f"{plan.profile} or {plan.bench_file}, duts.{plan.name}.{text}" for text in _problems(plan))


def _problems(plan: DutPlan) -> Iterator[str]:
    spec, steps = plan.spec.power, power_steps_of(plan.driver)
    states = known_states(plan)
    yield from _unknown("power.states", "state", spec.states, states)
    yield from _unknown("power.state", "state", spec.state, states)
    if steps:
        yield from _unknown("console.wake", "state", steps.wakes, steps.states)
        for name in (name for name in steps.events if name not in spec.events):
            yield f"console.events.{name}: add [power.events.{name}], with its duration."
    yield from _states_with_no_way_out(plan)
    yield from _bad_events(plan, states)
    for name, cycle in spec.duty_cycles.items():
        yield from _unknown(f"power.duty_cycles.{name}.states", "state", cycle.states, states)
        yield from _unknown(f"power.duty_cycles.{name}.events", "event", cycle.events, spec.events)
    for metric, key, known in (
        ("event_energy", "event", spec.events),
        ("battery_life", "duty_cycle", spec.duty_cycles),
    ):
        limits = (limit for layer in plan.limits for limit in layer.get(metric, []))
        named = [str(limit.when[key]) for limit in limits if key in limit.when]
        yield from _unknown(f"limits.{metric}.when.{key}", key.replace("_", " "), named, known)


def _states_with_no_way_out(plan: DutPlan) -> Iterator[str]:
    steps = power_steps_of(plan.driver)
    for name, state in plan.spec.power.state.items():
        if state.leave_by != "command" and not (steps and name in steps.states):
            yield f"power.state.{name}.leave_by: this needs the steps into it, in console.states.{name}."
        elif state.leave_by == "reset" and steps and name not in steps.wakes:
            yield f"power.state.{name}.leave_by: add console.wake.{name}, with the steps that reset the board."


def _bad_events(plan: DutPlan, states: Collection[str]) -> Iterator[str]:
    steps, ends = power_steps_of(plan.driver), plan.spec.ends
    rails = {rail for end in ends.values() for rail in end.rails}
    for name, event in plan.spec.power.events.items():
        place, has_steps = f"power.events.{name}", bool(steps and name in steps.events)
        if has_steps == bool(event.packets):
            yield f"{place}: give it either packets, or steps in console.events.{name}."
        elif event.packets and not plan.has_packet_link:
            yield f"{place}.packets: the DUT has no link that sends packets."
        yield from _unknown(f"{place}.rests_in", "state", [event.rests_in] if event.rests_in else [], states)
        yield from _unknown(f"{place}.rails", "rail", (event.rails or []) if rails else [], rails)


def _unknown(place: str, kind: str, names: Collection[str], known: Collection[str]) -> Iterator[str]:
    for name in dict.fromkeys(names):
        if name not in known:
            yield f"{place}: there is no {kind} {name!r}. {suggest(name, known)}"
