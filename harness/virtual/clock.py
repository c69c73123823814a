"""The virtual rack's one clock. It counts the time that a real rack would take, and never waits."""

import mmap
import threading
from pathlib import Path

from harness.formats.clock_file import NANOSECONDS


class RackClock:
    def __init__(self) -> None:
        self._now_ns = 0  # a whole number, so that the order of counting cannot change the sum
        self._lock = threading.Lock()
        self._shown: mmap.mmap | None = None

    @property
    def now_s(self) -> float:
        return self._now_ns / 1e9

    def count(self, seconds: float) -> None:
        with self._lock:
            self._now_ns += max(0, round(1e9 * seconds))
            if self._shown:
                NANOSECONDS.pack_into(self._shown, 0, self._now_ns % 2**63)

    def show_in(self, path: Path) -> None:
        """Keeps the time in that file, where `read_clock` finds it at no cost to the rack."""
        path.write_bytes(NANOSECONDS.pack(self._now_ns))
        with path.open("r+b") as file:
            self._shown = mmap.mmap(file.fileno(), 0)


class BackgroundDelay:
    """Time that passes while the rack does other things, as when several boards boot at once."""

    def __init__(self, clock: RackClock, seconds: float) -> None:
        self._clock, self._seconds = clock, seconds
        self._ends_s = 0.0

    def begin(self) -> None:
        self._ends_s = self._clock.now_s + self._seconds

    def finish(self) -> None:
        """Counts what is left of it."""
        self._clock.count(self._ends_s - self._clock.now_s)
