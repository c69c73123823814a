"""The share of a run that is done, and the real time that is left."""

import time
from collections.abc import Callable, Collection, Mapping

TRUSTED_SHARE = (
    0.05  # until about this share of the run has been timed, its forecast counts more than its pace
)


class Pace:
    """The forecast of each test, scaled by how fast the run has been against it. Any thread may read it."""

    def __init__(
        self,
        forecast_s: Mapping[str, float],
        done: Collection[str] = (),
        *,
        is_real_time: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`done` are the tests that have ended already. A virtual rack's forecast is not in real time."""
        self._clock, self._total_s = clock, sum(forecast_s.values())
        self._waiting_s = {test: seconds for test, seconds in forecast_s.items() if test not in done}
        self._waiting_total_s = sum(self._waiting_s.values())
        self._taken_s = self._expected_s = TRUSTED_SHARE * self._total_s * is_real_time
        self._running_s, self._since = 0.0, clock()

    def begin_test(self, test: str) -> None:
        self._running_s = self._waiting_s.get(test, 0.0)

    def end_test(self, test: str, *, was_skipped: bool = False) -> None:
        """A skipped test says nothing about the pace. A second call for a test does nothing."""
        if test not in self._waiting_s:
            return
        seconds, now = self._waiting_s.pop(test), self._clock()
        self._running_s, self._waiting_total_s = 0.0, max(0.0, self._waiting_total_s - seconds)
        if not was_skipped:
            self._taken_s, self._expected_s = self._taken_s + now - self._since, self._expected_s + seconds
        self._since = now

    @property
    def share(self) -> float:
        return 1 - self._forecast_left_s() / self._total_s if self._total_s else 1.0

    @property
    def left_s(self) -> float:
        return self._factor() * self._forecast_left_s()

    def _factor(self) -> float:
        return self._taken_s / self._expected_s if self._taken_s and self._expected_s else 1.0

    def _forecast_left_s(self) -> float:
        """The running test counts down too, so that a long soak does not hold the figures still."""
        spent_s = min((self._clock() - self._since) / self._factor(), self._running_s)
        return max(0.0, self._waiting_total_s - spent_s)


def about(seconds: float) -> str:
    """Such as 40 s, 12 min or 3 h 20 min."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"
