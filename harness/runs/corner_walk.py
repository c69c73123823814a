"""A run's way from corner to corner: what is checked before it leaves one, and what is kept of the next."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from harness.bench.board import FLASH_TIMEOUT_S, Silent
from harness.bench.dut import Dut
from harness.bench.units import told_serials
from harness.config.axes import is_users, nominal_value
from harness.config.axis_names import IMAGE, RADIO_AXES, SERIAL, SUPPLY, TEMPERATURE, AxisValue, AxisValues
from harness.config.axis_values import described, shown
from harness.errors import DutError, RackError
from harness.runs.temperatures import Temperatures

if TYPE_CHECKING:
    from harness.runs.run import RackRun

QUICK_TO_CHANGE = (*RADIO_AXES, SUPPLY)


class CornerWalk:
    def __init__(self, run: "RackRun") -> None:
        self._run, self._corners = run, run.bench.corners
        self.temperatures = Temperatures(run)
        self.axes_of = defaultdict[str, set[str]](set)  # by DUT: the axes that its tests are varied along
        self.units: dict[str, set[str]] = {}  # by DUT: the serial numbers that it is measured under
        self._first: dict[str, AxisValues] = {}  # by DUT: its first corner since a slow axis last changed
        self._firmware: dict[tuple[str, str], AxisValue] = {}  # by DUT and version: the image that gave it

    @property
    def axes(self) -> set[str]:
        """The axes that any test of this run is varied along."""
        return set().union(*self.axes_of.values())

    def expect(self, dut: str, corner: AxisValues) -> None:
        """Notes a corner that a test of this DUT will run in."""
        self.axes_of[dut].update(corner)
        if SERIAL in corner:
            self.units.setdefault(dut, set()).add(str(corner[SERIAL]))

    def swaps_boards(self, dut: str) -> bool:
        """True if the run changes this DUT's unit or image, so that its boards' identities change too."""
        return len(self.units.get(dut, ())) > 1 or IMAGE in self.axes_of[dut]

    def begin(self, duts: Sequence[Dut]) -> None:
        """Once these are powered: whatever the run does not vary is brought to nominal, however it was left."""
        for dut in duts:
            if not any(map(is_users, self.axes)):
                self._corners.set_own_axes(dut.name, {})
            if TEMPERATURE not in self.axes:
                self.temperatures.settle(dut, {})

    def enter(self, dut: Dut, corner: AxisValues) -> None:
        """Sets every axis to the corner's value, or else to its nominal one. It does little if they are so."""
        run, corners = self._run, self._corners
        if self.axes:
            run.trust.check_last_link()  # at the corner that its figures were taken in
        dut.corner = corner
        self._note_nominal(dut.name, corner)
        is_new_unit = self._change_unit(dut, corner)
        is_new_image = IMAGE in corner and not corners.has_image(dut, corner[IMAGE])
        if dut.name in run.dead and not (is_new_unit or is_new_image):
            return  # its tests say why it did not come up
        corners.set_own_axes(dut.name, corner)
        corners.set_supply(dut, {} if is_new_image else corner)  # a flash memory may need its nominal voltage
        self.temperatures.settle(dut, corner)
        try:
            if is_new_image:
                run.ledger.show_progress(f"flashing {corner[IMAGE]} to {dut.name}", lasting=True)
                run.deadline.allow(len(dut.boards) * FLASH_TIMEOUT_S)
                corners.flash(dut, corner[IMAGE])
            run.dead.pop(dut.name, None)
            corners.set_supply(dut, corner)
            corners.tune(dut, corner)
            if corner:
                dut.make_ready()
        except Silent as error:
            if not (dut.has_worked and corner.keys() & {SUPPLY, TEMPERATURE, IMAGE}):
                raise
            raise DutError(f"{error} It answered before {described(corner)}.", device=error.device) from None
        if SERIAL in corner:
            self._check_unit(dut, str(corner[SERIAL]))
        if self.swaps_boards(dut.name):
            self._note_boards(dut, corner)
        if _slow_part(corner) != _slow_part(self._first.setdefault(dut.name, corner)):
            self._first[dut.name] = corner

    def return_to_nominal(self) -> None:
        """Before a test that uses only instruments. Its figures name no corner, so the rack may be in none."""
        self._corners.restore_own_axes()
        self.temperatures.return_to_ambient()

    def return_to_first(self, dut: Dut) -> None:
        """Before the closing proof, so that drift is measured over as much of the run as can be reached quickly."""
        if (first := self._first.get(dut.name)) is not None and first != dut.corner:
            self._corners.set_supply(dut, first)
            self._corners.tune(dut, first)
            dut.corner = first

    def leave(self) -> None:
        """At the end of a run that was not cut short."""
        self._corners.restore_own_axes()
        self._corners.climate.leave_at_ambient()

    def notes(self) -> list[str]:
        return [
            f"{dut} was left with the image {image}." for dut, image in self._corners.images_left().items()
        ]

    def _note_nominal(self, dut: str, corner: AxisValues) -> None:
        """Stores the nominal value of each axis with the run, so that a report can find the nominal corner."""
        plan, ledger = self._run.bench.plan, self._run.ledger
        noted = ledger.run.nominal.get(dut, {})
        values = {axis: nominal_value(plan, axis, plan.duts[dut]) for axis in corner if axis not in noted}
        if new := {axis: value for axis, value in values.items() if value is not None}:
            ledger.update(nominal={**ledger.run.nominal, dut: {**noted, **new}})

    def _change_unit(self, dut: Dut, corner: AxisValues) -> bool:
        """Swaps in the corner's unit if needed, and says whether it did. With one serial number, nothing is swapped."""
        if len(self.units.get(dut.name, ())) < 2 or SERIAL not in corner:
            return False
        if self._corners.has_unit(dut, corner[SERIAL]):
            return False
        self.temperatures.return_to_ambient()
        self._run.ledger.show_progress(
            f"changing {dut.name} to {shown(SERIAL, corner[SERIAL])}", lasting=True
        )
        self._corners.swap_unit(dut, corner[SERIAL])
        return True

    def _check_unit(self, dut: Dut, serial: str) -> None:
        units = self.units.get(dut.name, set())
        try:
            self._corners.units.require_right(dut, serial, units)
        except RackError:
            self._corners.doubt_unit(dut)
            raise
        if len(units) < 2 and (told := told_serials(dut)) and serial not in told:
            self._run.ledger.warn(
                f"{dut.name} is named {serial}, and answers as {', '.join(dict.fromkeys(told))}."
            )

    def _note_boards(self, dut: Dut, corner: AxisValues) -> None:
        """Adds each unit and image to the run's devices."""
        ledger = self._run.ledger
        label = described({axis: corner[axis] for axis in (SERIAL, IMAGE) if axis in corner})
        mine = [
            replace(device, name=f"{device.name} ({label})")
            for device in self._run.bench.devices
            if label and device.name.startswith(f"duts.{dut.name}.")
        ]
        if new := [device for device in mine if device not in ledger.run.devices]:
            ledger.update(devices=[*ledger.run.devices, *new])
        if IMAGE in corner and dut.firmware:
            first = self._firmware.setdefault((dut.name, dut.firmware), corner[IMAGE])
            if first != corner[IMAGE]:
                ledger.warn(
                    f"{dut.name} answers as firmware {dut.firmware} with both {first} and {corner[IMAGE]}, so "
                    "nothing shows that the flash command changed it."
                )


def _slow_part(corner: AxisValues) -> AxisValues:
    return {axis: value for axis, value in corner.items() if axis not in QUICK_TO_CHANGE}
