"""Holding a bench: locked, guarded, and safe at the start and at every kind of end."""

from collections.abc import Callable

from harness.bench.bench import Bench
from harness.bench.calibration_check import refusals
from harness.bench.guard import Guard
from harness.bench.interrupts import Interrupts
from harness.bench.safe_state import silence
from harness.config.plan import BenchPlan
from harness.errors import InputError, RackError


class HeldBench:
    def __init__(
        self,
        plan: BenchPlan,
        ask: Callable[[str], None] | None = None,
        wait_s: float = 0.0,
        interrupts: Interrupts | None = None,
    ) -> None:
        """Takes the lock, or raises BenchBusy. After that, release() is owed."""
        self.bench = Bench(plan, ask)
        self.interrupts = interrupts or Interrupts()
        self.problems: list[str] = []  # that `check` found
        self.guard = Guard(plan.path, plan.addresses(), wait_s)
        self._armed = False
        self.interrupts.install()

    def check(self) -> None:
        """Identifies the instruments, and raises one error for all that is wrong. Switches nothing on."""
        unreachable, wrong = (
            self.bench.identify_instruments(),
            self.bench.plan.problems + refusals(self.bench),
        )
        self.problems = wrong + unreachable
        if self.problems:
            raise (InputError if wrong else RackError)("\n".join(self.problems))

    def take_control(self) -> None:
        """Arms the guard, makes the bench safe whatever the last run left, and watches the door."""
        self.guard.arm()
        self._armed = True
        self.bench.check_guard = self.guard.check
        if problems := self.bench.take_over():
            raise RackError("\n".join(problems))
        if trouble := self.bench.chamber.door_trouble():
            raise RackError(trouble)
        self.bench.chamber.watch_door(self.interrupts.interrupt)

    def mute(self) -> None:
        """Silences what can be silenced at once, ahead of the full safe state."""
        if self._armed:
            silence(self.bench)

    def make_safe(self) -> list[str]:
        """The end of the work: from here on no signal is heeded. Returns what could not be made safe."""
        self.interrupts.hold_off()
        self.bench.chamber.stop_watching()
        problems = self.bench.make_safe() if self._armed else []
        self._armed = bool(problems)
        self.bench.close()
        return problems

    def release(self) -> None:
        self.bench.plan.log.shut_out()
        self.guard.release(safe=not self._armed)
        self.interrupts.restore()
