"""The corners that a DUT is measured at, and their order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from harness.config.axes import axis_named, change_time_s, nominal_value, why_not_along
from harness.config.axes_spec import MatrixMode
from harness.config.axis_names import (
    KNOWN_AXES,
    SCENARIO,
    SCENARIOS,
    SERIAL,
    TEMPERATURE,
    AxisValue,
    AxisValues,
)
from harness.config.axis_values import MOST_TESTS, parse_value
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.errors import InputError, collecting_errors

Corner = dict[str, AxisValue]  # a value of each axis that is varied, the dearest first
OwnValues = Mapping[str, Sequence[AxisValue] | None]  # a test's own, by axis. None: it is not run along it

DUT = "the DUT"  # it has its place among the axes, since changing it may move switches
DUT_CHANGE_S = 2.0


class Matrix:
    def __init__(self, plan: BenchPlan, mode: MatrixMode | None = None, given: Sequence[str] = ()) -> None:
        """`given` are the axes that the command line varies. What is wrong joins the plan's problems."""
        self.plan = plan
        self.mode = mode or plan.spec.matrix.mode
        self.listed = self._read_listed(given)
        self._listed_axes = {name for corner in self.listed for name in corner}
        self._known_landmarks: dict[tuple[str, str], tuple[AxisValue | None, tuple[float, ...]]] = {}
        # Whatever is longest to change comes first, and so is the outermost loop.
        self.order = sorted([*KNOWN_AXES, *plan.axes.keys() - set(KNOWN_AXES), DUT], key=self._dearest_first)
        self._places = {name: self._places_of(name) for name in self.order if name != DUT}

    @property
    def varied(self) -> list[str]:
        return [name for name, places in self._places.items() if places]

    def scenarios(self, dut: DutPlan) -> Sequence[str]:
        if why_not_along(SCENARIO, dut):
            return ["los"]
        listed = [corner.get(SCENARIO, "los") for corner in self.listed if self._is_listed(SCENARIO)]
        given = listed or axis_named(self.plan, SCENARIO).values_for(dut.name)
        return [str(value) for value in dict.fromkeys(given)] or self.plan.spec.chamber.scenarios

    def corners(self, dut: DutPlan, scenario: str | None, own: OwnValues) -> list[Corner]:
        """For a test in that scenario, or one that takes none. The scenario itself is left out of each.

        Raises InputError, without listing them, if they are too many.
        """
        listed, axes = self._factors(dut, scenario, own)
        if (count := len(listed) * self._count(axes)) > MOST_TESTS:
            raise InputError(too_many(f"{dut.name} has {count:,} corners"))
        combined = list(self._combinations(dut, axes, is_off_nominal=scenario not in (None, "los")))
        corners = ({**one, **other} for one in listed for other in combined)
        return [{name: corner[name] for name in self.order if name in corner} for corner in corners]

    def position(self, axis: str, dut: DutPlan, corner: AxisValues) -> int:
        """Where the corner's value stands in the axis's loop. If it has none, where the nominal one does."""
        places = self._places[axis]
        if not places:
            return 0
        value = corner[axis] if axis in corner else nominal_value(self.plan, axis, dut)
        return -1 if value is None else places.get(value, -1)

    def importance(self, dut: DutPlan, corner: AxisValues) -> int:
        """0 for the nominal corner, 1 for an extreme one, 2 for one of nominal and extreme values, or else 3."""
        kinds = [self._landmarks(dut, axis) for axis in corner]
        is_nominal = [value == middle for value, (middle, _) in zip(corner.values(), kinds, strict=True)]
        is_end = [not ends or value in ends for value, (_, ends) in zip(corner.values(), kinds, strict=True)]
        if all(is_nominal):
            return 0
        return 1 if all(is_end) else 2 if all(map(max, is_nominal, is_end)) else 3

    def _landmarks(self, dut: DutPlan, axis: str) -> tuple[AxisValue | None, tuple[float, ...]]:
        """The axis's value that is nearest to nominal, and its two ends if its values are numbers."""
        if (key := (dut.name, axis)) not in self._known_landmarks:
            values = axis_named(self.plan, axis).values_for(dut.name) or list(self._places[axis])
            nominal, numbers = (
                nominal_value(self.plan, axis, dut),
                [v for v in values if not isinstance(v, str)],
            )
            if numbers and isinstance(nominal, int | float):
                middle: AxisValue | None = min(numbers, key=lambda number: abs(number - nominal))
            else:
                middle = nominal if nominal in values or not values else values[0]
            self._known_landmarks[key] = middle, (min(numbers), max(numbers)) if numbers else ()
        return self._known_landmarks[key]

    def _factors(
        self, dut: DutPlan, scenario: str | None, own: OwnValues
    ) -> tuple[list[Corner], dict[str, Sequence[AxisValue]]]:
        """The listed corners, and the values of each axis that they do not name."""
        bearing = [
            name
            for name in self._places
            if name != SCENARIO and own.get(name, ()) is not None and not why_not_along(name, dut)
        ]
        named = [name for name in bearing if self._is_listed(name)]
        takes_any = scenario is None or not self._is_listed(SCENARIO) or why_not_along(SCENARIO, dut)
        rows = dict.fromkeys(
            tuple((name, self._listed_value(corner, name, dut)) for name in named)
            for corner in self.listed
            if takes_any or corner.get(SCENARIO, "los") == scenario
        )
        axes = {
            name: values
            for name in bearing
            if name not in named
            and (values := axis_named(self.plan, name).values_for(dut.name) or own.get(name))
        }
        return [dict(row) for row in rows] if self.listed else [{}], axes

    def _listed_value(self, corner: Corner, axis: str, dut: DutPlan) -> AxisValue:
        nominal = corner[axis] if axis in corner else nominal_value(self.plan, axis, dut)
        return parse_value(axis, next(iter(self._places[axis])) if nominal is None else nominal)

    def _count(self, axes: Mapping[str, Sequence[AxisValue]]) -> int:
        sizes = [len(values) for values in axes.values()]
        return math.prod(sizes) if self.mode == "full" else 1 + sum(sizes)

    def _combinations(
        self, dut: DutPlan, axes: Mapping[str, Sequence[AxisValue]], *, is_off_nominal: bool
    ) -> Iterator[Corner]:
        if self.mode == "full":
            yield from (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
            return
        nominal = {name: nominal_value(self.plan, name, dut) for name in axes}
        centre = {name: parse_value(name, axes[name][0] if v is None else v) for name, v in nominal.items()}
        yield centre
        for name, values in () if is_off_nominal else axes.items():  # a plate is an arm of its own
            yield from (centre | {name: value} for value in values if value != centre[name])

    def _is_listed(self, axis: str) -> bool:
        return axis in self._listed_axes

    def _read_listed(self, given: Sequence[str]) -> list[Corner]:
        plan, listed = self.plan, list[Corner]()
        for index, written in enumerate(plan.spec.matrix.corners):
            listed.append({})
            for name, value in written.items():
                with collecting_errors(plan.problems, f"{plan.path}, matrix.corners.{index}.{name}: "):
                    axis_named(plan, name)
                    listed[-1] |= {} if name in given else {name: parse_value(name, value)}
        return listed

    def _places_of(self, name: str) -> dict[AxisValue, int]:
        """Each value that the axis takes on any DUT, numbered in the order given."""
        axis = axis_named(self.plan, name)
        values = [corner[name] for corner in self.listed if name in corner] or [
            *axis.values,
            *(value for values in axis.for_dut.values() for value in values),
        ]
        if name == SCENARIO and values:  # a plate's level is measured against line of sight
            values.sort(key=lambda value: value not in SCENARIOS[:1])
        return {value: index for index, value in enumerate(dict.fromkeys(values))}

    def _dearest_first(self, name: str) -> tuple[float, int, str]:
        seconds = DUT_CHANGE_S if name == DUT else change_time_s(self.plan, name)
        if name == SERIAL:  # a unit is swapped only at ambient
            seconds += change_time_s(self.plan, TEMPERATURE)
        return -seconds, KNOWN_AXES.index(name) if name in KNOWN_AXES else len(KNOWN_AXES), name


def too_many(what: str) -> str:
    return (
        f"The matrix is too large: {what}, and a run may have {MOST_TESTS:,} tests. Give fewer values, "
        "choose tests with -m and --platform, or use --matrix one-at-a-time."
    )
