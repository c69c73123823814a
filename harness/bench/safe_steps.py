"""Runs the steps of the safe state. One device that fails or hangs does not keep the others from being made safe."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from harness.errors import InputError
from harness.transport.port import TransportError

if TYPE_CHECKING:
    from harness.bench.bench import Bench

STRAGGLER_S = 30.0


@dataclass(frozen=True, eq=False)
class SafeStep:
    place: str  # in the bench file
    action: Callable[[], object]
    instrument: str | None = None  # it is opened first, and once more if the action fails

    @property
    def device(self) -> str:
        return f"instruments.{self.instrument}" if self.instrument else self.place


class StepRunner:
    """Runs each step in its own thread. The steps of one device run in order, even those of different runners."""

    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._problems: dict[SafeStep, str] = {}
        self._threads: dict[SafeStep, threading.Thread] = {}
        self._dead: set[str] = set()
        self._slow: set[str] = set()
        self._hung: set[str] = set()

    def is_busy(self, step: SafeStep) -> bool:
        earlier = self._bench.being_made_safe.get(step.device)
        return earlier is not None and earlier.is_alive()

    def at_once(self, steps: Iterable[SafeStep], patience_s: float) -> None:
        """Returns when all are done, or after `patience_s`. A device that was too slow is not awaited again."""
        started = {step: self._start(step) for step in steps}
        deadline = time.monotonic() + patience_s
        for step, thread in started.items():
            if thread and step.device not in self._slow:
                thread.join(max(0.0, deadline - time.monotonic()))
                if thread.is_alive():
                    self._slow.add(step.device)

    def await_stragglers(self) -> None:
        """Waits for the steps that are still running. Each one that does not end in time counts as a problem."""
        deadline, threads, self._threads = time.monotonic() + STRAGGLER_S, self._threads, {}
        for step, thread in threads.items():
            if step.device not in self._hung:
                thread.join(max(0.0, deadline - time.monotonic()))
            if thread.is_alive():
                self._hung.add(step.device)
                self._problems[step] = f"{step.place}: not made safe: {step.device} has hung."
        self._slow = set(self._hung)

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(self._problems.copy().values()))

    def _start(self, step: SafeStep) -> threading.Thread | None:
        queues = self._bench.being_made_safe
        with self._bench.queueing:
            thread = threading.Thread(target=self._take, args=(step, queues.get(step.device)), daemon=True)
            try:
                thread.start()
                queues[step.device] = self._threads[step] = thread
                return thread
            except RuntimeError:  # the interpreter is shutting down, or has run out of threads
                pass
        self._take(step, None)
        return None

    def _take(self, step: SafeStep, earlier: threading.Thread | None) -> None:
        if earlier:
            earlier.join()
        if step.instrument in self._dead:
            self._problems[step] = f"{step.place}: not made safe, since {step.instrument} does not answer."
            return
        try:
            self._attempt(step)
        except BaseException as error:  # a driver's own bug included, and its sys.exit()
            if step.instrument and isinstance(error, TransportError) and not self._is_open(step.instrument):
                self._dead.add(step.instrument)
            self._problems[step] = f"{step.place}: not made safe: {str(error) or type(error).__name__}"

    def _attempt(self, step: SafeStep) -> None:
        if step.instrument is None:
            step.action()
            return
        try:
            if not self._is_open(step.instrument):
                self._bench.open_instrument(step.instrument)
            step.action()
        except Exception:
            with suppress(InputError):  # a mistake in its table may lie in something that is not needed here
                self._bench.open_instrument(step.instrument)
            step.action()

    def _is_open(self, instrument: str) -> bool:
        return instrument in self._bench.open_instruments
