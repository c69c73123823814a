"""Swapping the unit under test, and making sure that the right one is in place."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from harness.bench.commands import run_command
from harness.bench.dut import Dut
from harness.config.axes import axis_named
from harness.config.axis_names import SERIAL
from harness.errors import RackError, Unavailable

if TYPE_CHECKING:
    from harness.bench.bench import Bench


def told_serials(dut: Dut) -> tuple[str, ...]:
    """The serial numbers that the DUT's boards report. Empty if they report none."""
    return tuple(b.identity.serial for b in dut.boards.values() if b.identity and b.identity.serial)


class Units:
    def __init__(self, bench: "Bench", ask: Callable[[str], None] | None) -> None:
        self._bench, self._ask = bench, ask
        self._told: dict[tuple[str, str], tuple[str, ...]] = {}  # by DUT and unit

    def swap(self, dut: Dut, serial: str) -> None:
        """Has the unit swapped in, by command or by the operator, with every output off."""
        bench, spec = self._bench, axis_named(self._bench.plan, SERIAL).spec
        if not (spec.command or self._ask):
            raise Unavailable(
                "Nothing can swap the unit: the run is unattended, and there is no axes.serial.command."
            )
        with bench.switched_off(), bench.chamber.entered():
            dut.forget_boards()
            if spec.command:
                values = {"dut": dut.name, SERIAL: serial}
                run_command(
                    spec.command, "axes.serial.command", bench.plan.path.parent, spec.timeout_s, values
                )
            elif self._ask:
                instruction = spec.ask or "Connect the unit {serial} as {dut}"
                words = instruction.replace("{dut}", dut.name).replace("{serial}", serial).rstrip(".")
                self._ask(f"All outputs are off. {words}.")

    def require_right(self, dut: Dut, serial: str, others: set[str]) -> None:
        """Raises RackError if the boards' serial numbers show that another of the run's units is in place.

        A board may report a number that differs from its label. So it is enough that each unit always reports the
        same numbers, and that no two units report the same.
        """
        told = told_serials(dut)
        named = set() if serial in told else set(told) & others
        named |= {
            unit for (name, unit), then in self._told.items() if told and (name, then) == (dut.name, told)
        }
        if wrong := named - {serial}:
            raise RackError(f"duts.{dut.name}: the unit {min(wrong)} is in place, and {serial} should be.")
        if (then := self._told.setdefault((dut.name, serial), told)) != told:
            raise RackError(
                f"duts.{dut.name}: the unit {serial} answered as {', '.join(then)}, and now as {', '.join(told)}."
            )
