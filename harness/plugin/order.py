"""The order of a run's tests: whatever takes longest to change is changed least often."""

import math

import pytest

from harness.config.axis_names import SCENARIO, SCENARIOS
from harness.config.matrix import DUT, Matrix
from harness.plugin.selection import corner_of, is_campaign, parameters, powered_dut


def end_of_run(item: pytest.Item) -> int:
    """-1 for a test that is marked to run first, 1 for last, and otherwise 0."""
    marker = item.get_closest_marker("order_in_run")
    return {"first": -1, "last": 1}[marker.args[0]] if marker else 0


def place_in_run(matrix: Matrix, item: pytest.Item, *, headlines_first: bool = False) -> tuple[float, ...]:
    """Tests that are marked first and last frame each pass through the scenarios and the quicker axes."""
    chosen, dut, corner = parameters(item) if is_campaign(item) else {}, powered_dut(item), corner_of(item)
    place: list[float] = []
    is_slow = True  # the axis takes longer to change than the scenario
    for axis in matrix.order:
        if axis == SCENARIO:
            is_slow, scenario = False, chosen.get(SCENARIO)
            place += [end_of_run(item), SCENARIOS.index(scenario) if scenario in SCENARIOS else 0]
            place += [not (end_of_run(item) or item.get_closest_marker("headline"))] * headlines_first
        elif axis == DUT:
            duts = list(matrix.plan.duts)
            place.append(duts.index(chosen["dut_plan"]) if chosen.get("dut_plan") in duts else -1)
        elif dut:
            place.append(matrix.position(axis, dut, corner))
        else:  # it bears on no axis, so it runs before they move, or after
            is_varied = is_slow and axis in matrix.varied
            place.append((math.inf if end_of_run(item) > 0 else -math.inf) if is_varied else 0)
    return tuple(place)
