"""Signals in a script or a notebook: Ctrl-C stops the reading and mutes, and any other stop ends the run."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from harness.bench.interrupts import Interrupts, on_main_thread
from harness.errors import DutError, RackError

UNWIND_S = 2.0  # how long an interrupted reading may take to let go of its devices


class ScriptInterrupts(Interrupts):
    """Handles a script's signals. Until `take_over` is called, the first signal ends the run, as under pytest.

    A signal handler can run while the main thread holds a device's lock. So muting and ending the run happen in
    other threads, and a handler never waits for them without a time limit.
    """

    def __init__(self) -> None:
        super().__init__()
        self._mute_bench: Callable[[], None] | None = None
        self._end_run: Callable[[], None] = lambda: None
        self._in_use = threading.RLock()  # held for each reading
        self._reader: threading.Thread | None = None
        self._muter = threading.Thread()
        self._raised: BaseException | None = None  # for the latest signal
        self._ignore_ctrl_c_until = 0.0
        self._closed = False

    def take_over(self, mute: Callable[[], None], end: Callable[[], None]) -> None:
        self._mute_bench, self._end_run = mute, end
        if shell := _ipython():
            shell.events.register("pre_run_cell", self._reinstall)

    def restore(self) -> None:
        super().restore()
        if shell := _ipython():
            with suppress(ValueError):
                shell.events.unregister("pre_run_cell", self._reinstall)

    def hold_off(self) -> None:
        self._closed = True
        if on_main_thread():  # if another thread is ending the run, the main one has yet to hear of it
            super().hold_off()

    def require_open(self) -> None:
        if self.reason and on_main_thread():
            self._deaf = True  # it has heard. A signal that is still on its way would break into its report
        if self._closed or self.reason:
            raise RackError(f"{self.reason or 'The rack has been closed.'} Open the rack again to go on.")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Encloses a use of the bench. If a signal comes within it, it ends in that signal's exception."""
        if self._muter.is_alive():
            self._muter.join()
        with self._in_use:
            self.require_open()
            outer_reader, raised_before = self._reader, self._raised
            try:
                self._reader = threading.current_thread()
                yield
            except KeyboardInterrupt as error:
                self._raised = error  # it may come from a handler that is not ours
                raise
            finally:
                stop = None if self._raised is raised_before else self._raised
                try:
                    if stop and not (outer_reader or self.reason):
                        self._mute(patience_s=None)
                finally:
                    self._reader = outer_reader
                if stop and sys.exception() is not stop:  # a driver's clean-up swallowed or replaced it
                    raise stop

    def interrupt(self, reason: str) -> None:
        self.reason = self.reason or reason
        if self._mute_bench:  # an idle notebook takes no signal, so the run cannot wait for the main thread
            self._start_ending()
        super().interrupt(reason)

    def on_signal(self, number: int) -> BaseException | None:
        if self._mute_bench is None:
            return super().on_signal(number)
        if number == signal.SIGINT and self.reason is None:
            return None if self._closed else self._on_ctrl_c()
        ending_already = self.reason is not None
        if super().on_signal(number) is None:
            return None
        self._raised = KeyboardInterrupt(self.reason) if number == signal.SIGINT else SystemExit(128 + number)
        if not ending_already:
            self._start_ending()
        return self._raised

    def _on_ctrl_c(self) -> BaseException | None:
        reading = self._reader is threading.main_thread()
        if self._muter.is_alive() or (reading and time.monotonic() < self._ignore_ctrl_c_until):
            return None
        self._raised = KeyboardInterrupt()
        if reading:  # which mutes as soon as its driver has let go
            self._ignore_ctrl_c_until = time.monotonic() + UNWIND_S
        else:
            self._mute(patience_s=UNWIND_S)
        return self._raised

    def _mute(self, patience_s: float | None) -> None:
        def mute() -> None:
            assert self._mute_bench
            try:
                self._mute_bench()
            except (RackError, DutError) as error:
                self.reason = (
                    self.reason or f"The run was ended, since Ctrl-C could not mute the bench. {error}"
                )
                self._start_ending()

        if not self._muter.is_alive():
            self._muter = threading.Thread(target=mute, name="mute")
            self._muter.start()
        self._muter.join(patience_s)
        self._ignore_ctrl_c_until = 0.0

    def _start_ending(self) -> None:
        def end() -> None:
            if self._in_use.acquire(timeout=UNWIND_S):
                self._in_use.release()
            self._end_run()

        threading.Thread(target=end, name="end of run", daemon=False).start()

    def _reinstall(self, cell: object = None) -> None:
        """A Jupyter kernel puts Python's own Ctrl-C handler back before each cell."""
        if on_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self.install()


def _ipython() -> Any:
    """The running IPython shell, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
