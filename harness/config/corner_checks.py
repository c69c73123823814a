"""Whether the profile, the rails, the chamber and the calibration allow each corner. No device is touched."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from harness.config.axes import axis_named, is_users, supplied_rails, why_not_along
from harness.config.axis_names import (
    IMAGE,
    RADIO_AXES,
    SCENARIO,
    SCENARIOS,
    SERIAL,
    SUPPLY,
    TEMPERATURE,
    AxisValue,
    AxisValues,
)
from harness.config.axis_values import described, parse_value, shown
from harness.config.calibration_coverage import calibration_problems
from harness.config.climate_checks import check_temperature
from harness.config.dut_plan import DutPlan
from harness.config.matrix import Matrix
from harness.config.plan import BenchPlan
from harness.errors import InputError, collecting_errors, suggest

MOST_LINES = 30


def radio_part(corner: AxisValues) -> dict[str, AxisValue]:
    return {axis: value for axis, value in corner.items() if axis in RADIO_AXES}


def image_file(plan: BenchPlan, value: AxisValue) -> Path:
    return axis_named(plan, IMAGE).folder / str(value)


def corner_problems(plan: BenchPlan, dut: DutPlan, corners: Iterable[AxisValues]) -> list[str]:
    """Each value and each tuning of the radio is looked at once, however many corners have it."""
    values: dict[tuple[str, AxisValue], None] = {}
    tunings: dict[tuple[tuple[str, AxisValue], ...], None] = {}
    for corner in corners:
        values |= dict.fromkeys(corner.items())
        tunings[tuple(radio_part(corner).items())] = None
    problems: list[str] = []
    for axis, value in values:
        with collecting_errors(problems, f"{_place(plan, axis)}, at {shown(axis, value)}: "):
            _check_value(plan, dut, axis, value)
    for tuning in filter(None, tunings):
        problems += (
            f"{dut.name} at {described(dict(tuning))}: {line}" for line in _radio(plan, dut, dict(tuning))
        )
        if len(problems) > MOST_LINES:
            break
    return problems


def checked_corner(plan: BenchPlan, dut: DutPlan, written: Mapping[str, object]) -> dict[str, AxisValue]:
    """One corner as a script gives it. Raises one InputError for all that is wrong."""
    corner: dict[str, AxisValue] = {}
    problems: list[str] = []
    for axis, value in written.items():
        with collecting_errors(problems, f"{axis}: "):
            axis_named(plan, axis)
            if reason := why_not_along(axis, dut):
                raise InputError(f"{reason}.")
            corner[axis] = parse_value(axis, value)
    if problems := problems + corner_problems(plan, dut, [corner]):
        raise InputError("\n".join(problems))
    return corner


def matrix_problems(matrix: Matrix, duts: Sequence[DutPlan], *, has_operator: bool) -> Iterator[str]:
    """What is wrong with the axes as a whole, for a run on these DUTs."""
    plan = matrix.plan
    for name in matrix.varied:
        axis, place = axis_named(plan, name), _place(plan, name)
        # A bench file's axis may be for a DUT that this run leaves out.
        among = duts if place.startswith("--") else list(plan.duts.values())
        reasons = [why_not_along(name, dut) for dut in among]
        if reasons and all(reasons):
            yield f"{place}: this axis cannot be varied: {'; '.join(map(str, reasons))}."
        for dut in (plan.duts[dut] for dut, values in axis.for_dut.items() if values and dut in plan.duts):
            if reason := why_not_along(name, dut):
                yield f"{place}.for_dut: {reason}."
        swapped = [dut.name for dut in duts if len(_values(matrix, name, dut)) > 1]
        if name == SERIAL and len(swapped) > 1 and not axis.for_dut:
            yield f"{place}: it could mean {' or '.join(swapped)}. Choose one with --platform, or use for_dut."
        if (is_users(name) or (name == SERIAL and swapped)) and not (axis.spec.command or has_operator):
            yield f"{place}: the run is unattended, so nobody can set it. Give [axes.{name}] a command."
    chamber = plan.spec.climate and plan.instruments.get(plan.spec.climate.chamber)
    needs_operator = chamber and getattr(chamber.driver, "needs_operator", False)
    if duts and TEMPERATURE in matrix.varied and needs_operator and not has_operator:
        yield f"{_place(plan, TEMPERATURE)}: a person must set the chamber, and the run is unattended."
    for dut in duts:
        yield from corner_problems(plan, dut, [{SCENARIO: scenario} for scenario in matrix.scenarios(dut)])


def bench_file_problems(matrix: Matrix) -> list[str]:
    """For every corner of every DUT, whichever tests are chosen later."""
    plan, problems = matrix.plan, list[str]()
    for dut in plan.duts.values():
        with collecting_errors(problems):
            problems += matrix_problems(matrix, [dut], has_operator=True)
            problems += corner_problems(plan, dut, matrix.corners(dut, None, {}))
    return shortened(problems)


def left_unvaried(matrix: Matrix, duts: Collection[DutPlan]) -> Iterator[str]:
    """A note for each DUT that an axis passes over."""
    for name in (name for name in matrix.varied if name != SCENARIO):
        for dut in duts:
            if _values(matrix, name, dut) and (reason := why_not_along(name, dut)):
                yield f"{dut.name} is not varied along {name}: {reason}."


def shortened(problems: Iterable[str]) -> list[str]:
    lines = list(dict.fromkeys(problems))
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], "More corners have problems too."]


def _values(matrix: Matrix, axis: str, dut: DutPlan) -> Collection[AxisValue]:
    listed = {corner[axis] for corner in matrix.listed if axis in corner}
    return listed or axis_named(matrix.plan, axis).values_for(dut.name)


def _place(plan: BenchPlan, axis: str) -> str:
    found = axis_named(plan, axis)
    if found.values or found.for_dut:
        return found.place
    return f"{plan.path}, matrix.corners" if plan.spec.matrix.corners else axis


def _radio(plan: BenchPlan, dut: DutPlan, tuning: AxisValues) -> list[str]:
    try:
        return calibration_problems(plan, dut.at(tuning))
    except InputError as error:
        return str(error).splitlines()


def _check_value(plan: BenchPlan, dut: DutPlan, axis: str, value: AxisValue) -> None:
    if axis == SUPPLY:
        _check_voltage(plan, dut, float(value))
    elif axis == TEMPERATURE:
        check_temperature(plan, float(value))
    elif axis == SCENARIO and value not in SCENARIOS:
        raise InputError(f"there is no such scenario. {suggest(str(value), SCENARIOS)}")
    elif axis == IMAGE and not image_file(plan, value).is_file():
        raise InputError(f"there is no file {image_file(plan, value)}.")


def _check_voltage(plan: BenchPlan, dut: DutPlan, voltage_v: float) -> None:
    for rail in supplied_rails(dut).values():
        if voltage_v <= 0:
            raise InputError("a rail's voltage must be above 0.")
        if rail.max_voltage_v is None and voltage_v > rail.protection_v + 1e-9:
            raise InputError(
                f"it is over 10 % above the {rail.voltage_v:g} V of {dut.name}'s rail. State its max_voltage, "
                "if the board can take more."
            )
        supply, meter = plan.rail_instruments(rail)
        if supply:
            rail.model_copy(update={"voltage_v": voltage_v}).check(supply, meter)
