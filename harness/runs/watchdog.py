"""A thread that holds a run to its deadlines, its door and its stop requests, whatever the main thread does."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from harness.bench.held import HeldBench
from harness.runs.deadline import Deadline

POLL_S = 0.1
UNWIND_S = 2.0  # for the main thread to heed a stop or a deadline, before the bench is made safe without it
TEARDOWN_S = 60.0  # for a campaign's fixtures to end, once the main thread has heeded it
REPEAT_S = 0.5  # between two reminders to a main thread that has not
GIVE_UP_S = 5.0  # of those reminders
SLOW_STORE_S = (
    0.5  # of one call to the store during a stop, before the bench is made safe without the main thread
)


class Watchdog:
    def __init__(self, held: HeldBench, deadline: Deadline, give_up: Callable[[], None]) -> None:
        """`give_up` ends the run and the process from this thread."""
        self._held, self._interrupts, self._deadline, self._give_up = held, held.interrupts, deadline, give_up
        self._over = threading.Event()
        self._at_a_prompt = False
        self.store_busy_s: Callable[[], float] = lambda: 0.0
        held.time_left_s = deadline.left_s
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def stop(self) -> None:
        self._interrupts.refuse_reminders()
        self._over.set()

    @contextmanager
    def prompt(self) -> Iterator[None]:
        """Encloses a wait for a person at a debugger: the transmitters are off, and no time counts."""
        self._at_a_prompt = True
        try:
            with self._deadline.paused():
                self._held.mute()
                yield
        finally:
            self._at_a_prompt = False

    def _watch(self) -> None:
        interrupts, overdue_at = self._interrupts, 0.0
        while not self._over.wait(POLL_S):
            if interrupts.reason:
                self._see_to_the_stop()
            elif interrupts.overdue and time.monotonic() - overdue_at > UNWIND_S + GIVE_UP_S:
                interrupts.interrupt(f"{interrupts.overdue} It did not stop, so the run was ended.")
            elif not interrupts.overdue and self._deadline.left_s() < 0:
                overdue_at = time.monotonic()
                interrupts.time_out(
                    f"The test did not end within its deadline of {max(self._deadline.allowed_s, 0):.4g} s."
                )

    def _see_to_the_stop(self) -> None:
        interrupts, ignored_s, reminded_at = self._interrupts, 0.0, 0.0
        while not self._over.wait(POLL_S):
            # The person at a prompt may finish, unless the stop says that the process itself must go.
            waits = self._at_a_prompt and not interrupts.is_termination
            ignored_s += 0.0 if waits else POLL_S
            patience_s = TEARDOWN_S if interrupts.is_heeded and not self._at_a_prompt else UNWIND_S
            is_late = ignored_s > patience_s
            cannot_wait = self._held.door_opened or self.store_busy_s() > SLOW_STORE_S
            if (is_late or cannot_wait) and time.monotonic() - reminded_at > REPEAT_S:
                self._held.hold_safe()
                reminded_at = time.monotonic()
                if is_late and not waits:
                    interrupts.remind()
            if ignored_s > patience_s + GIVE_UP_S and not self._over.is_set():
                self._give_up()
                return
