"""What can be wrong between a DUT's routes, its link and the bench's instruments. Nothing here touches a device."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from itertools import combinations
from typing import TYPE_CHECKING, Any

from harness.capabilities.analyser import SpectrumAnalyser
from harness.capabilities.instruments import Switch
from harness.config.dut_spec import DutSpec
from harness.config.generator_limit import is_generator
from harness.config.overlays import route_tables
from harness.config.route import Route
from harness.errors import suggest
from harness.formats.quantities import parse_quantity

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan


def placed_routes(spec: DutSpec) -> dict[str, Route]:
    """By their place in the DUT's table."""
    return {
        "route" if name is None else f"routes.{name}": route for name, route in spec.routes_by_name.items()
    }


def bench_routes(plan: "BenchPlan") -> list[tuple[str, Route]]:
    """Each (place, route) of the bench."""
    return [
        (f"duts.{name}.{place}", route)
        for name, dut in plan.duts.items()
        for place, route in placed_routes(dut.spec).items()
    ]


def route_problems(spec: DutSpec) -> Iterator[str]:
    """At the link's frequency and power. Each begins with its place in the DUT's table."""
    routes = placed_routes(spec)
    if spec.routes and not spec.route:
        yield "routes: these are further routes, so the DUT needs its own [route] too."
    for place, route in routes.items():
        if not spec.link:
            yield f"{place}: a route needs a [link] table in the profile, with the frequency."
            continue
        for text in route.overdriven(spec.link.frequency_hz):
            yield " ".join([f"{place}: {text}", *route.gain_notes()])
        if spec.link.tx_power_dbm is not None and spec.link.tx_power_dbm > route.tx_peak_power_dbm:
            yield (
                f"{place}.tx_peak_power: {route.tx_peak_power_dbm:g} dBm is below link.tx_power, "
                f"{spec.link.tx_power_dbm:g} dBm. Give the highest power that the transmitter can put out."
            )
        if spec.route and route.tx_peak_power_dbm < spec.route.tx_peak_power_dbm:
            yield f"{place}.tx_peak_power: it is below that of the DUT's own route, from the same transmitter."
        if spec.route and route.rx_max_input_dbm > spec.route.rx_max_input_dbm:
            yield f"{place}.rx_max_input: it is above that of the DUT's own route, to the same receiver."
    for (first_place, first), (place, route) in combinations(routes.items(), 2):
        if all(first.switches.get(switch, state) == state for switch, state in route.switches.items()):
            yield (
                f"{place}.switches: nothing tells this route from {first_place}. Both must name one switch, each "
                'with a state of its own. For cables that a person moves, use driver = "manual-switch".'
            )


def with_analyser_limits(dut_table: dict[str, Any], plan: "BenchPlan") -> dict[str, Any]:
    """A copy in which each analyser's branch has its driver's max_input, so that every corner is checked for it."""
    table = deepcopy(dut_table)
    for branch in (route.get("analyser") for route in route_tables(table)):
        if isinstance(branch, dict) and (analyser := _analyser(plan, str(branch.get("instrument")))):
            with suppress(ValueError):  # the table's own check will name the place
                stated_dbm = parse_quantity(branch.get("max_input", analyser.max_input_dbm), "dBm")
                branch["max_input"] = min(stated_dbm, analyser.max_input_dbm)
    return table


def bad_branches(plan: "BenchPlan") -> Iterator[str]:
    for place, route in bench_routes(plan):
        if route.interferer and (cause := _why_no_source(plan, route.interferer.source, place)):
            yield f"{place}.interferer.source: {cause}"
        if route.analyser and (analyser := _analyser(plan, route.analyser.instrument)):
            most_dbm = route.analyser.max_input_dbm
            if most_dbm is None or most_dbm > analyser.max_input_dbm:
                yield f"{place}.analyser.instrument: name it in the bench file, and not in a profile."


def bad_states(plan: "BenchPlan") -> Iterator[str]:
    for place, route in bench_routes(plan):
        yield from (place + text for text in unknown_states(plan, route.switches))


def unknown_states(plan: "BenchPlan", switches: Mapping[str, str]) -> Iterator[str]:
    """A problem for each state that its switch does not have. Each begins with `.switches.NAME: `."""
    for name, state in switches.items():
        switch = plan.instruments[name].driver if name in plan.instruments else None
        if isinstance(switch, Switch) and state not in switch.states:
            yield f".switches.{name}: it has no state {state!r}. {suggest(state, switch.states)}"


def _analyser(plan: "BenchPlan", name: str) -> SpectrumAnalyser | None:
    driver = plan.instruments[name].driver if name in plan.instruments else None
    return driver if isinstance(driver, SpectrumAnalyser) else None


def _why_no_source(plan: "BenchPlan", source: str, place: str) -> str | None:
    """A device whose own table is wrong is not in the plan, and has been blamed already."""
    if source in plan.spec.instruments and source in plan.spec.duts:
        return f"both an instrument and a DUT are named {source!r}. Rename one."
    if source in plan.instruments and not is_generator(plan.instruments[source].driver):
        return f"{source} ({plan.instruments[source].driver_name}) is no generator."
    if source in plan.duts:
        from harness.capabilities.iq import IqLink  # it loads NumPy

        if place.startswith(f"duts.{source}.route"):
            return "a DUT cannot be its own interferer."
        if not isinstance(plan.duts[source].driver, IqLink):
            return f"the DUT {source} is no IQ radio."
    if source not in plan.spec.instruments and source not in plan.spec.duts:
        generators = [name for name, found in plan.instruments.items() if is_generator(found.driver)]
        return f"there is no generator or DUT {source!r}. {suggest(source, [*generators, *plan.spec.duts])}"
    return None
