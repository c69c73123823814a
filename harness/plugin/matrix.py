"""Makes one test of each campaign for each corner that affects it, and puts the run's tests in order."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

from harness.errors import InputError
from harness.plugin import private_api
from harness.plugin.items import corner_of, dut_of, is_campaign, parameters, powered_dut
from harness.plugin.stash import BASE_ID, CORNER, ONLY_PLANNING, SOURCE

if TYPE_CHECKING:
    from harness.config.dut_plan import DutPlan
    from harness.config.matrix import Corner, Matrix, OwnValues


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem(collector: pytest.Collector) -> Generator[None, Any, Any]:
    """If the command line names a test with its corner, makes that test now, or pytest would not find it."""
    made = yield
    named = {argument.rpartition("::")[2] for argument in collector.config.args if argument.endswith("]")}
    if not (named and isinstance(made, list)):
        return made
    for item in [item for item in made if any(name.startswith(f"{item.name[:-1]}-") for name in named)]:
        try:
            made += [
                _copy_for(item, corner) for corner in _Corners().of(item) if _name_with(item, corner) in named
            ]
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
    return made


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> Iterator[None]:
    for item in items:  # before -m chooses
        dut = dut_of(item)
        for marker, others in dut.spec.markers.items() if dut else ():
            for other in others if item.get_closest_marker(marker) else ():
                item.add_marker(other)
    yield
    if not any(map(is_campaign, items)):
        return
    if any(map(dut_of, items)):  # if not, the skipped tests stay, and say why nothing is measured
        for_no_dut = {item: None for item in items if parameters(item).get("dut_plan", "") is None}
        config.hook.pytest_deselected(items=list(for_no_dut))
        items[:] = [item for item in items if item not in for_no_dut]
    if config.stash[SOURCE].plan:
        from harness.plugin.order import place_in_run

        _check_corners(config, items)
        items.sort(key=lambda item: place_in_run(config.stash[SOURCE].matrix, item))


class _Corners:
    """Lists a DUT's corners once for all the tests that share them."""

    def __init__(self) -> None:
        self._known: dict[object, list[Corner]] = {}

    def of(self, item: pytest.Item) -> "list[Corner]":
        dut = powered_dut(item)
        if dut is None or CORNER in item.stash:
            return [{}]
        matrix = item.config.stash[SOURCE].matrix
        scenario, own = parameters(item).get("scenario"), _own_values(item, matrix, dut)
        if (key := (dut.name, scenario, *own.items())) not in self._known:
            self._known[key] = matrix.corners(dut, scenario, own)
        return self._known[key]


@pytest.hookimpl(specname="pytest_collection_modifyitems")
def pytest_collection_multiply(config: pytest.Config, items: list[pytest.Item]) -> None:
    """It runs after a conftest.py's hook, which may add markers, and before -k, which may name a corner."""
    if not any(map(powered_dut, items)):
        return
    from harness.config.axis_values import MOST_TESTS
    from harness.config.matrix import too_many

    if config.stash[SOURCE].matrix.varied:
        private_api.deselect_by_marker(config, items)  # so that only the chosen tests are multiplied
    listing = _Corners()
    try:
        corners = [listing.of(item) for item in items]
    except InputError as error:
        raise pytest.UsageError(str(error)) from None
    if (count := sum(map(len, corners))) > MOST_TESTS:
        raise pytest.UsageError(too_many(f"it has {count:,} tests"))
    items[:] = [_copy_for(item, corner) for item, own in zip(items, corners, strict=True) for corner in own]


def _copy_for(item: pytest.Item, corner: "Corner") -> pytest.Item:
    if not (corner and isinstance(item, pytest.Function)):
        return item
    from harness.config.axis_values import as_id

    copy = private_api.with_longer_id(item, as_id(corner))
    copy.stash[CORNER], copy.stash[BASE_ID] = corner, item.nodeid
    return copy


def _name_with(item: pytest.Item, corner: "Corner") -> str:
    from harness.config.axis_values import as_id

    return f"{item.name[:-1]}-{as_id(corner)}]"


def _own_values(item: pytest.Item, matrix: "Matrix", dut: "DutPlan") -> "OwnValues":
    """What the test's markers `varies` say. The one nearest to the test wins."""
    from harness.config.axes import axis_named
    from harness.config.axis_values import parse_values

    own: dict[str, Any] = {}
    for marker in item.iter_markers("varies"):
        for axis, values in marker.kwargs.items():
            try:
                axis_named(matrix.plan, axis)
                given = values(dut) if callable(values) else values
                if isinstance(given, str | int | float):
                    raise InputError("give a list of values, a function of the DUT that gives one, or None.")
                own.setdefault(axis, None if given is None else parse_values(axis, given))
            except InputError as error:
                raise InputError(f"{item.nodeid}, varies({axis}): {error}") from None
    return own


def _check_corners(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Adds each problem of the chosen corners to the plan's problems, which refuse the run."""
    from harness.config.corner_checks import corner_problems, matrix_problems, shortened

    source = config.stash[SOURCE]
    plan, corners = source.require_plan(), dict[str, list[Any]]()
    for item in items:
        if dut := powered_dut(item):
            corners.setdefault(dut.name, []).append(corner_of(item))
    duts = [plan.duts[name] for name in corners]
    has_operator = source.ask is not None or ONLY_PLANNING in config.stash
    problems = list(matrix_problems(source.matrix, duts, has_operator=has_operator))
    for dut in duts:
        problems += corner_problems(plan, dut, corners[dut.name])
    if not (problems or plan.problems) and any(item.get_closest_marker("checked_by") for item in items):
        from harness.plugin.prechecks import precheck

        problems = precheck(plan, items)
    plan.problems += shortened(problems)
