"""The chamber: its scenario, and its door."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from harness.bench.commands import run_command
from harness.capabilities.instruments import Interlock
from harness.config.axes import axis_named
from harness.config.axis_names import SCENARIO
from harness.config.plan import BenchPlan
from harness.errors import RackError, Unavailable

if TYPE_CHECKING:
    from harness.bench.bench import Bench

POLL_S = 0.2
INSTRUCTIONS = {
    "los": "For line of sight, take any plate out of the chamber",
    "plate-1": "Put the plate in position 1, where its reflection adds to the direct ray",
    "plate-2": "Put the plate in position 2, where its reflection cancels the direct ray",
}


class Chamber:
    def __init__(self, bench: "Bench", ask: Callable[[str], None] | None) -> None:
        self._bench = bench
        self._spec = bench.plan.spec.chamber
        self._ask = ask
        self.has_plates = has_plates(bench.plan)
        self.has_positioner = bool(self._spec.positioner)
        self._door = threading.RLock()  # held while the door may be open, so that the watch waits
        self._watch_ended = threading.Event()
        self.door_must_be_shut = self._spec.interlock is not None
        # With no positioner and no operator, the chamber is assumed to be empty.
        can_check = self._spec.positioner or (ask and self.has_plates)
        self.scenario: str | None = None if can_check else "los"
        self.may_hold_plate = False  # that a person put there

    def arrange(self, scenario: str) -> None:
        """Sets up the scenario through the positioner or the operator, with every transmitter off."""
        if scenario == self.scenario:
            return
        if not (self._spec.positioner or self._ask):
            raise Unavailable(
                f"Nothing can set up {scenario}: the run is unattended, and the bench file has no "
                "chamber.positioner command."
            )
        self._bench.mute()
        self.scenario = None
        if self._spec.positioner:
            folder = self._bench.plan.path.parent
            run_command(
                self._spec.positioner, "chamber.positioner", folder, self._spec.timeout_s, scenario=scenario
            )
        elif self._ask:
            self.may_hold_plate |= scenario != "los"
            with self.entered():
                self._ask(f"All transmitters are off. {INSTRUCTIONS[scenario]}, and shut the door.")
            self.may_hold_plate = scenario != "los"
        self.scenario = scenario

    def leave_empty(self) -> None:
        """Asks the operator to take the plate out. A later unattended run would assume line of sight."""
        if self.may_hold_plate:
            self.arrange("los")

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Allows the door to open during the block. At its end, asks the operator until the door is shut."""
        with self._door:
            before, self.door_must_be_shut = self.door_must_be_shut, False
            try:
                yield
                while self._ask and self.door_trouble():
                    self._ask("Shut the chamber's door.")
            finally:
                self.door_must_be_shut = before

    def door_trouble(self) -> str | None:
        """A sentence if the door is open or cannot be read. None if it is shut, or has no interlock."""
        if self._spec.interlock is None:
            return None
        with self._door:
            try:
                shut = self._bench.instrument(self._spec.interlock, Interlock).is_closed()
            except RackError as error:
                return f"The door interlock cannot be read, so the door counts as open. {error}"
        return None if shut else "The chamber's door is open."

    def watch_door(self, on_open: Callable[[str], None]) -> None:
        def watch() -> None:
            while not self._watch_ended.wait(POLL_S):
                with self._door:
                    if not self._watch_ended.is_set() and (trouble := self.door_trouble()):
                        on_open(trouble)
                        return

        if self._spec.interlock:
            threading.Thread(target=watch, name="interlock", daemon=True).start()

    def stop_watching(self) -> None:
        self._watch_ended.set()


def has_plates(plan: BenchPlan) -> bool:
    """True if the chamber, or this run's matrix, has a scenario other than line of sight."""
    axis, listed = axis_named(plan, SCENARIO), plan.spec.matrix.corners
    given = [*axis.values, *(value for values in axis.for_dut.values() for value in values)]
    scenarios = {*plan.spec.chamber.scenarios, *given, *(corner.get(SCENARIO, "los") for corner in listed)}
    return scenarios != {"los"}
