"""How long the running test may still take."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

DEFAULT_S = 3600.0
AIR_TIME_FACTOR = 3.0  # for a link that is slower than its profile says, and for the commands around a batch
MOST_BATCHES = (
    300  # air time counts up to this many times the longest batch, so that an endless loop is stopped
)


class Deadline:
    def __init__(self) -> None:
        self.latest = math.inf  # on the monotonic clock: the end of a night's budget
        self._limit_s: float | None = None  # None while no test runs
        self._grows = self._keeps_budget = self._is_paused = False
        self._began = self._air_time_s = self._longest_s = 0.0

    def start(self, limit_s: float = DEFAULT_S, *, grows: bool = True, keeps_budget: bool = False) -> None:
        """Starts a test's deadline. With `grows`, air time extends it. With `keeps_budget`, it ends by `latest`."""
        self._began, self._air_time_s, self._longest_s = time.monotonic(), 0.0, 0.0
        self._grows, self._keeps_budget, self._limit_s = grows, keeps_budget, limit_s

    def stop(self) -> None:
        self._limit_s = None

    def allow(self, seconds: float) -> None:
        """Extends the deadline, for a wait that has a time limit of its own, such as a soak."""
        if self._limit_s is not None:
            self._limit_s += seconds

    def allow_air_time(self, seconds: float) -> None:
        if self._grows:
            self._air_time_s += seconds
            self._longest_s = max(self._longest_s, seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._is_paused, paused_at = True, time.monotonic()
        try:
            yield
        finally:
            self._began += time.monotonic() - paused_at
            self._is_paused = False

    @property
    def allowed_s(self) -> float:
        if self._limit_s is None or self._is_paused:
            return math.inf
        own_s = self._limit_s + AIR_TIME_FACTOR * min(self._air_time_s, MOST_BATCHES * self._longest_s)
        return min(own_s, self.latest - self._began) if self._keeps_budget else own_s

    def left_s(self) -> float:
        return self._began + self.allowed_s - time.monotonic()
