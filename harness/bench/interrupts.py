"""Ctrl-C, SIGTERM and SIGHUP all end a run the same way, and none of them cuts the safe state short."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]

# A process has one handler for each signal, and a script may hold two benches.
_listeners: list["Interrupts"] = []
_previous_handlers: dict[int, Any] = {}
# For each `signals_deferred` block that is open, the signals that it has kept.
_deferred: list[list[int]] = []


class Overdue(KeyboardInterrupt):
    """A test has passed its deadline. As a KeyboardInterrupt, it passes through `except Exception`."""


class Interrupts:
    """While installed, the first signal raises KeyboardInterrupt and later ones do nothing."""

    def __init__(self) -> None:
        self.reason: str | None = None  # why the run must stop
        self.overdue: str | None = None  # why the running test must
        self.is_heeded = False  # the run is ending
        self.is_termination = False  # a signal other than Ctrl-C has come
        self._deaf = False
        self._own_signal = False  # the next SIGINT is for `overdue` or for a reminder
        self._takes_reminders = True

    def install(self) -> None:
        """Only the main thread can take signals."""
        if not on_main_thread():
            return
        if self not in _listeners:
            _listeners.append(self)
        for number in SIGNALS:
            # A job under nohup has asked to outlive its terminal.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                _previous_handlers.setdefault(number, signal.signal(number, _dispatch))

    def hold_off(self) -> None:
        """Ignores signals from now on, because the run is already ending."""
        self._deaf = self.is_heeded = True

    def require_running(self) -> None:
        """Raises a stop or a deadline again, since a campaign may have swallowed it."""
        if self.reason and not self.is_heeded:
            raise KeyboardInterrupt(self.reason)
        if self.overdue:
            raise Overdue(self.overdue)

    def restore(self) -> None:
        if self in _listeners:
            _listeners.remove(self)
        while _previous_handlers and not _listeners and on_main_thread():
            signal.signal(*_previous_handlers.popitem())

    def interrupt(self, reason: str) -> None:
        """Stops the run, from another thread. It sends a real signal, which also ends a wait for a device."""
        self.reason = self.reason or reason
        _signal_main_thread()

    def time_out(self, reason: str) -> None:
        """Stops the running test but not the run, from another thread."""
        self.overdue = reason
        self.remind()

    def remind(self) -> None:
        """Raises the stop or the deadline in the main thread again, from another thread."""
        if self._takes_reminders:
            self._own_signal = True
            _signal_main_thread()

    def on_signal(self, number: int) -> BaseException | None:
        """Gives the exception to raise in the main thread, if any."""
        if number == signal.SIGINT and self._own_signal:
            self._own_signal = False
            if not self._takes_reminders:
                return None
            if self.reason:
                return KeyboardInterrupt(self.reason)
            return Overdue(self.overdue) if self.overdue else None
        self.is_termination |= number != signal.SIGINT
        if self._deaf:
            return None
        self._deaf = True
        self.reason = self.reason or f"The run was stopped by {signal.Signals(number).name}."
        return KeyboardInterrupt(self.reason)

    def refuse_reminders(self) -> None:
        """Makes `remind` do nothing, so that the run's last steps are not cut short."""
        self._takes_reminders = False


def _signal_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Handles a run's signals at the end of the block. It is for short calls into C that must not be left half done."""
    if not on_main_thread():
        yield
        return
    kept: list[int] = []
    _deferred.append(kept)
    try:
        yield
    finally:
        _deferred.pop()
        for number in sorted(set(kept), key=lambda number: number == signal.SIGINT):  # a stop outranks Ctrl-C
            _dispatch(number, None)


def _dispatch(number: int, frame: object) -> None:
    if _deferred:
        _deferred[-1].append(number)
    elif not _listeners:  # the last run was ended by another thread, which could not give the signals back
        signal.signal(number, _previous_handlers.pop(number))
        signal.raise_signal(number)
    elif error := next(filter(None, [listener.on_signal(number) for listener in _listeners[:]]), None):
        raise error
