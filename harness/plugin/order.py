"""The order of a run's tests: whatever takes longest to change is changed least often."""

import math

import pytest

from harness.config.axis_names import SCENARIO, SCENARIOS
from harness.config.matrix import DUT, Matrix
from harness.plugin.items import corner_of, is_campaign, parameters, powered_dut

FIRST, UNMARKED, LAST = -1, 0, 1


def order_mark(item: pytest.Item) -> int:
    """What the test's marker `order_in_run` says."""
    marker = item.get_closest_marker("order_in_run")
    if marker is None:
        return UNMARKED
    place = marker.args[0] if marker.args else marker.kwargs.get("place")
    if place not in ("first", "last"):
        raise pytest.UsageError(f'{item.nodeid}: order_in_run takes "first" or "last", not {place!r}.')
    return FIRST if place == "first" else LAST


def place_in_run(matrix: Matrix, item: pytest.Item, *, headlines_first: bool = False) -> tuple[float, ...]:
    """A key to sort the tests by.

    Whenever a slow axis has moved, the tests marked first run, then the others, and then those marked last.
    """
    chosen, dut, corner = parameters(item) if is_campaign(item) else {}, powered_dut(item), corner_of(item)
    place: list[float] = []
    is_slow = True  # the axis takes longer to change than the scenario
    for axis in matrix.order:
        if axis == SCENARIO:
            is_slow, scenario = False, chosen.get(SCENARIO)
            place += [order_mark(item), SCENARIOS.index(scenario) if scenario in SCENARIOS else 0]
            place += [not (order_mark(item) or item.get_closest_marker("headline"))] * headlines_first
        elif axis == DUT:
            duts = list(matrix.plan.duts)
            place.append(duts.index(chosen["dut_plan"]) if chosen.get("dut_plan") in duts else -1)
        elif dut:
            place.append(matrix.position(axis, dut, corner))
        else:  # it depends on no axis, so it runs before they move, or after
            is_varied = is_slow and axis in matrix.varied
            place.append((math.inf if order_mark(item) == LAST else -math.inf) if is_varied else 0)
    return tuple(place)
