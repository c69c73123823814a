"""Holding a bench: locked, guarded, and safe at the start and at every kind of end."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from harness.bench.bench import Bench
from harness.bench.calibration_check import refusals
from harness.bench.guard import BEAT_S, Guard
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
        self.door_opened = False
        self.time_left_s: Callable[[], float] = lambda: math.inf  # of the running test
        self._armed = False
        self._is_held_safe = False
        self.is_making_safe = False  # or muting, in any thread
        self._safe_lock = threading.RLock()
        self._ended = threading.Event()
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
        self.bench.check_guard = self._require_running
        with self._making_safe():
            problems = self.bench.take_over()
        if problems:
            raise RackError("\n".join(problems))
        if trouble := self.bench.chamber.door_trouble():
            raise RackError(trouble)
        self.bench.chamber.watch_door(self._on_door)
        threading.Thread(target=self._send_heartbeats, name="heartbeat", daemon=True).start()

    def mute(self) -> None:
        """Silences what can be silenced at once, ahead of the full safe state."""
        with self._making_safe():
            if self._armed:
                silence(self.bench)

    def hold_safe(self) -> None:
        """From another thread: shuts the main thread out of every device, and makes the bench safe without it.

        Each later call mutes again, for a driver that has a connection of its own and so cannot be shut out.
        """
        with self._making_safe():
            if self._ended.is_set():
                return
            self.bench.plan.log.shut_out(threading.main_thread())
            if self._is_held_safe:
                silence(self.bench)
            else:
                self._is_held_safe = True
                self.bench.make_safe()  # the run's end tries again, and reports what fails

    def make_safe(self) -> list[str]:
        """The end of the work: from here on no signal is heeded. Returns what could not be made safe."""
        self.interrupts.hold_off()
        self.bench.chamber.stop_watching()
        self._ended.set()
        with self._making_safe():
            self.bench.plan.log.let_in()
            problems = self.bench.make_safe() if self._armed else []
            self._armed = bool(problems)
            self.bench.close()
        return problems

    def release(self) -> None:
        self._ended.set()
        self.bench.plan.log.shut_out()
        self.guard.release(safe=not self._armed)
        self.interrupts.restore()

    @contextmanager
    def _making_safe(self) -> Iterator[None]:
        with self._safe_lock:
            before = self.is_making_safe
            try:
                self.is_making_safe = True
                yield
            finally:
                self.is_making_safe = before

    def _require_running(self) -> None:
        self.interrupts.require_running()
        if self._is_held_safe:
            raise RackError(self.interrupts.reason or "The bench has been made safe.")
        self.guard.check()

    def _on_door(self, trouble: str) -> None:
        self.door_opened = True
        self.interrupts.interrupt(trouble)

    def _send_heartbeats(self) -> None:
        with suppress(RackError):  # the next reading finds that the guard has gone
            while not self._ended.is_set():
                self.guard.beat(self.bench.chamber.door_must_be_shut, self.time_left_s())
                self._ended.wait(BEAT_S)
            self.guard.beat(False, math.inf)
