"""Puts the bench and one DUT in a corner, and knows which one they are in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from harness.bench.climate import Climate, Reached, ReadBoard
from harness.bench.commands import run_command
from harness.bench.dut import Dut
from harness.bench.units import Units
from harness.config.axes import (
    PlannedAxis,
    flashed_boards,
    is_users,
    nominal_value,
    stated_nominal,
    supplied_rails,
)
from harness.config.axis_names import IMAGE, RADIO_AXES, SERIAL, SUPPLY, TEMPERATURE, AxisValue, AxisValues
from harness.config.axis_values import described
from harness.config.corner_checks import image_file, radio_part
from harness.errors import Unavailable

if TYPE_CHECKING:
    from harness.bench.bench import Bench

UNKNOWN = "unknown"  # an axis's value while it is being changed, and after a change that failed


@dataclass
class DutState:
    """The corner that a DUT has been set to. An axis that is not listed has its nominal value."""

    tuning: AxisValues = field(default_factory=dict)
    others: dict[str, AxisValue] = field(default_factory=dict)  # its voltage, unit and image


class Corners:
    def __init__(self, bench: "Bench", ask: Callable[[str], None] | None) -> None:
        self._bench, self._plan, self._ask = bench, bench.plan, ask
        self.climate = Climate(bench)
        self.units = Units(bench, ask)
        self._rack: dict[str, AxisValue] = {}  # the temperature and the user's axes, once they have been set
        self._duts = {name: DutState() for name in bench.plan.duts}

    def conditions(self, dut: Dut) -> dict[str, AxisValue]:
        """The value of every axis that is known, varied or not. Limits are chosen by these."""
        nominal = {
            axis: value
            for axis in (TEMPERATURE, SUPPLY, *filter(is_users, self._plan.axes))
            if (value := nominal_value(self._plan, axis, dut.plan)) is not None
        }
        return nominal | dut.plan.settable | self._rack | self._duts[dut.name].others

    def off_nominal(self, dut: Dut) -> str:
        """The axes that are not at their nominal values, in words. Readings with the same text are comparable."""
        state, planned = self._duts[dut.name], self._plan.duts[dut.name]
        now = self._rack | state.others | {axis: dut.plan.settable.get(axis, "") for axis in RADIO_AXES}
        moved = {
            axis: now[axis]
            for axis in sorted(now)
            if now[axis]
            not in ("", None if axis in (SERIAL, IMAGE) else nominal_value(self._plan, axis, planned))
        }
        return described(moved) if moved else ""

    def set_own_axes(self, dut: str, corner: AxisValues) -> None:
        """Sets each of the user's axes to the corner's value, or else to its nominal one."""
        for axis in (axis for axis in self._plan.axes.values() if is_users(axis.name)):
            value = corner.get(axis.name, stated_nominal(axis))
            # A person is asked for the nominal value only to undo another.
            is_due = axis.name in corner or axis.name in self._rack or axis.spec.command
            if value is not None and is_due and self._rack.get(axis.name) != value:
                self._bench.mute()
                self._rack[axis.name] = UNKNOWN
                self._set_own(axis, dut, value)
                self._rack[axis.name] = value

    def restore_own_axes(self) -> None:
        if any(map(is_users, self._rack)):
            self.set_own_axes("", {})

    def has_unit(self, dut: Dut, serial: AxisValue) -> bool:
        return self._duts[dut.name].others.get(SERIAL) == serial

    def swap_unit(self, dut: Dut, serial: AxisValue) -> None:
        others = self._duts[dut.name].others
        others[SERIAL] = UNKNOWN
        others.pop(IMAGE, None)
        self._rack.pop(TEMPERATURE, None)  # the safe state sends the chamber to ambient
        self.units.swap(dut, str(serial))
        others[SERIAL] = serial

    def doubt_unit(self, dut: Dut) -> None:
        """Marks the unit as unknown, so that the next test has it swapped in again."""
        self._duts[dut.name].others[SERIAL] = UNKNOWN

    def has_image(self, dut: Dut, image: AxisValue) -> bool:
        return self._duts[dut.name].others.get(IMAGE) == image

    def flash(self, dut: Dut, image: AxisValue) -> None:
        others = self._duts[dut.name].others
        others[IMAGE] = UNKNOWN
        self._bench.mute()
        dut.mark_interrupted()
        dut.power_up()
        for name in flashed_boards(dut.plan):
            dut.boards[name].flash(image_file(self._plan, image))
        others[IMAGE] = image

    def images_left(self) -> dict[str, AxisValue]:
        """The firmware image that each DUT was last flashed with."""
        return {name: state.others[IMAGE] for name, state in self._duts.items() if IMAGE in state.others}

    def set_supply(self, dut: Dut, corner: AxisValues) -> None:
        others, rails = self._duts[dut.name].others, supplied_rails(self._plan.duts[dut.name])
        if others.get(SUPPLY) == corner.get(SUPPLY):
            return
        self._bench.mute()
        others[SUPPLY] = UNKNOWN
        for board, rail in rails.items():
            name = dut.spec.supply_rail or min(dut.spec.ends[board].rails)
            dut.set_rail(board, name, float(corner.get(SUPPLY, rail.voltage_v)))
        others.pop(SUPPLY)
        others |= {SUPPLY: corner[SUPPLY]} if SUPPLY in corner else {}

    def tune(self, dut: Dut, corner: AxisValues) -> None:
        state, tuning = self._duts[dut.name], radio_part(corner)
        if tuning != state.tuning:
            plan = self._plan.duts[dut.name].at(tuning)
            state.tuning = tuning  # even if the boards do not answer now, their next set-up is the new one
            dut.move_to(plan)

    def soak(self, celsius: float, read_board: ReadBoard | None, progress: Callable[[str], None]) -> Reached:
        self._bench.mute()
        self._rack[TEMPERATURE] = UNKNOWN
        reached = self.climate.reach(celsius, read_board, progress)
        self._rack[TEMPERATURE] = celsius
        return reached

    @property
    def temperature_c(self) -> AxisValue | None:
        """The temperature that the chamber was brought to. None if this run has not set one."""
        return self._rack.get(TEMPERATURE)

    def require_temperature(self) -> None:
        """Raises RackError if the chamber has left the temperature that it was brought to."""
        if isinstance(celsius := self._rack.get(TEMPERATURE), int | float):
            self._rack[TEMPERATURE] = UNKNOWN
            self.climate.require_at(celsius)
            self._rack[TEMPERATURE] = celsius

    def _set_own(self, axis: PlannedAxis, dut: str, value: AxisValue) -> None:
        spec, place = axis.spec, f"axes.{axis.name}.command"
        if spec.command:
            values = {"dut": dut, axis.name: value}
            run_command(spec.command, place, self._plan.path.parent, spec.timeout_s, values)
        elif self._ask and spec.ask:
            instruction = spec.ask.replace("{dut}", dut).replace(f"{{{axis.name}}}", str(value))
            with self._bench.chamber.entered():
                self._ask(f"All transmitters are off. {instruction.rstrip('.')}.")
        else:
            raise Unavailable(f"Nothing can set {axis.name}: the run is unattended, and there is no {place}.")
