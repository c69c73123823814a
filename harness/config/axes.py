"""The axes that a bench file and the command line vary, and what each means for one DUT."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from harness.capabilities.climate import AMBIENT_C
from harness.config.axes_spec import AxisSpec
from harness.config.axis_names import (
    IMAGE,
    KNOWN_AXES,
    RADIO_AXES,
    SCENARIO,
    SERIAL,
    SUPPLY,
    TEMPERATURE,
    AxisValue,
)
from harness.config.axis_values import parse_value, parse_values
from harness.config.dut_plan import DutPlan
from harness.config.rail_spec import RailSpec
from harness.config.usual_times import FLASH_S, SWAP_S
from harness.errors import InputError, collecting_errors, suggest

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan

Varied = Mapping[str, Sequence[AxisValue]]

# What a change takes where the bench file does not say, in seconds.
BY_PERSON_S, BY_COMMAND_S = 60.0, 10.0
CHANGE_S = {SERIAL: SWAP_S, IMAGE: 2 * FLASH_S, SUPPLY: 1.0, **dict.fromkeys(RADIO_AXES, 0.5)}


@dataclass(frozen=True)
class PlannedAxis:
    name: str
    place: str  # where its values were given, to begin a message with
    folder: Path  # where an image's path begins
    spec: AxisSpec = field(default_factory=AxisSpec)
    values: tuple[AxisValue, ...] = ()
    for_dut: Mapping[str, tuple[AxisValue, ...]] = field(default_factory=dict)
    nominal: AxisValue | None = None  # as the bench file states it

    def values_for(self, dut: str) -> tuple[AxisValue, ...]:
        return self.for_dut.get(dut, self.values)


def read_axes(plan: "BenchPlan") -> dict[str, PlannedAxis]:
    """The bench file's. What is wrong with them joins the plan's problems."""
    axes = {}
    for name, spec in plan.spec.axes.items():
        place = f"{plan.path}, axes.{name}"
        with collecting_errors(plan.problems, f"{place}: "):
            _check_keys(name, spec, plan.spec.duts)
            axes[name] = PlannedAxis(
                name,
                place,
                plan.path.parent,
                spec,
                parse_values(name, spec.values),
                {dut: parse_values(name, values) for dut, values in spec.for_dut.items()},
                None if spec.nominal is None else parse_value(name, spec.nominal),
            )
    return axes


def parse_vary(options: Iterable[str], serial: str | None, problems: list[str]) -> Varied:
    """What --vary and --serial give, by axis."""
    varied: dict[str, Sequence[AxisValue]] = {}
    for option in options:
        name, _, values = (part.strip() for part in option.partition("="))
        with collecting_errors(problems, f"--vary {name}: "):
            if not (name and values):
                raise InputError("write it as NAME=V1,V2, such as temperature_c=-40,25,85.")
            if name in varied:
                raise InputError("it is given twice. Give all its values at once, with commas.")
            varied[name] = parse_values(name, values.split(","))
    if serial is not None:
        with collecting_errors(problems, "--serial: "):
            if SERIAL in varied:
                raise InputError("it names the one unit, so --vary serial cannot be given with it.")
            varied[SERIAL] = (parse_value(SERIAL, serial),)
    return varied


def apply_vary(plan: "BenchPlan", varied: Varied) -> None:
    """Puts the command line's values in place of the bench file's."""
    for name, values in varied.items():
        place = f"--vary {name}"
        with collecting_errors(plan.problems, f"{place}: "):
            axis = axis_named(plan, name)
            plan.axes[name] = replace(axis, place=place, folder=Path.cwd(), values=tuple(values), for_dut={})


def axis_named(plan: "BenchPlan", name: str) -> PlannedAxis:
    """It has no values if nothing varies it. Raises InputError if there is no such axis."""
    if name not in plan.axes and name not in KNOWN_AXES:
        raise InputError(_no_such_axis(name, plan.axes))
    return plan.axes.get(name) or PlannedAxis(name, name, plan.path.parent)


def is_users(axis: str) -> bool:
    return axis not in KNOWN_AXES


def is_of_the_rack(axis: str) -> bool:
    """It holds for every DUT at once."""
    return axis in (SCENARIO, TEMPERATURE) or is_users(axis)


def supplied_rails(dut: DutPlan) -> dict[str, RailSpec]:
    """The rails that supply_v moves, by their board's name."""
    ends = dut.spec.ends
    names = {name for end in ends.values() for name in end.rails}
    name = dut.spec.supply_rail or (min(names) if len(names) == 1 else "")
    return {
        board: end.rails[name] for board, end in ends.items() if name in end.rails and end.rails[name].supply
    }


def flashed_boards(dut: DutPlan) -> list[str]:
    """Those that get each image. A transmitter with a profile of its own runs other firmware."""
    return [
        name for name, end in dut.spec.ends.items() if end.flash and not (name == "tx" and dut.tx_profile)
    ]


def why_not_along(axis: str, dut: DutPlan) -> str | None:
    """Why the DUT cannot be varied along the axis. None if it can."""
    if axis in RADIO_AXES and axis not in dut.settable:
        return f"the profile of {dut.name} has no [settings.{axis}]"
    if axis == SUPPLY and not supplied_rails(dut):
        return _why_no_rail(dut)
    if axis == IMAGE and not flashed_boards(dut):
        return f"no board of {dut.name} has a flash command"
    if axis == SCENARIO and not (dut.spec.route and dut.spec.route.path == "chamber"):
        return f"{dut.name} has no route through the chamber"
    return None


def _why_no_rail(dut: DutPlan) -> str:
    fed = sorted({name for end in dut.spec.ends.values() for name, rail in end.rails.items() if rail.supply})
    if fed:
        return f"{dut.name} needs supply_rail, to name one of its rails that a supply feeds: {', '.join(fed)}"
    return (
        f"no supply feeds {dut.name}. In the bench file, give its boards a rail with a supply and a channel"
    )


def nominal_value(plan: "BenchPlan", axis: str, dut: DutPlan) -> AxisValue | None:
    """What the axis is when nothing varies it. None if that is not known."""
    if axis in RADIO_AXES:
        return dut.settable.get(axis)
    if axis == SUPPLY:
        return next((rail.voltage_v for rail in supplied_rails(dut).values()), None)
    if axis == TEMPERATURE:
        return ambient_c(plan)
    if axis == SCENARIO:
        return "los"
    return stated_nominal(plan.axes[axis]) if axis in plan.axes else None


def stated_nominal(axis: PlannedAxis) -> AxisValue | None:
    """Of a user's axis. Which unit or image is in place is not known."""
    return next(iter(axis.values), None) if axis.nominal is None and is_users(axis.name) else axis.nominal


def ambient_c(plan: "BenchPlan") -> float:
    return plan.spec.climate.ambient_c if plan.spec.climate else AMBIENT_C


def change_time_s(plan: "BenchPlan", name: str) -> float:
    """About how long one change along the axis takes."""
    spec = axis_named(plan, name).spec
    if spec.change_time_s is not None:
        return spec.change_time_s
    if name == TEMPERATURE:
        return plan.spec.climate.change_time_s if plan.spec.climate else 0.0
    by_command = plan.spec.chamber.positioner if name == SCENARIO else spec.command
    return CHANGE_S.get(name, BY_COMMAND_S if by_command else BY_PERSON_S)


def _check_keys(name: str, spec: AxisSpec, duts: Iterable[str]) -> None:
    if is_users(name) and not (spec.command or spec.ask):
        raise InputError(_no_such_axis(name, ()))
    if is_users(name) and not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError("name it in small letters, digits and _, such as angle_deg.")
    if spec.command and spec.ask:
        raise InputError("give either command or ask.")
    if not is_users(name) and (spec.nominal is not None or ((spec.command or spec.ask) and name != SERIAL)):
        raise InputError("Radiorack sets this axis itself, so it takes no command, ask or nominal.")
    if (how := spec.command or spec.ask) and f"{{{name}}}" not in str(how):
        raise InputError(f"its {'command' if spec.command else 'ask'} must hold {{{name}}}, for the value.")
    for dut in spec.for_dut.keys() - set(duts):
        raise InputError(f"for_dut names {dut!r}, and there is no such DUT. {suggest(dut, duts)}")


def _no_such_axis(name: str, own: Iterable[str]) -> str:
    return (
        f"there is no such axis. {suggest(name, {*KNOWN_AXES, *own})} "
        f"An axis of your own needs [axes.{name}] in the bench file, with a command or ask."
    )
