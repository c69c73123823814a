"""A load that changes over time: a pattern that repeats in each state, and events that happen once."""

from collections.abc import Mapping, Sequence

import numpy as np

from harness.virtual.board import VirtualBoard
from harness.virtual.signals import Samples

Pulses = Sequence[tuple[float, float]]  # (seconds, amperes), one after another


def charge_of(pulses: Pulses) -> float:
    return sum(seconds * amperes for seconds, amperes in pulses)


def length_of(pulses: Pulses) -> float:
    return sum(seconds for seconds, _ in pulses)


class TimedLoad:
    """It becomes the rail's `shape`. The meter that follows the rail is its clock, so no time is waited for.

    `patterns` gives one period of each state that is not steady. Its mean is the board's load in that state.
    """

    def __init__(self, board: VirtualBoard, rail: str, patterns: Mapping[str, Pulses]) -> None:
        self.now_s = 0.0  # as far as the meter has sampled
        self._board, self._rail, self._patterns = board, board.rails[rail], patterns
        self._events: list[tuple[float, Pulses]] = []
        self._rail.shape = self

    def begin(self, now_s: float) -> None:
        """A meter calls this as it starts a capture. What happened before is over."""
        self.now_s, self._events = now_s, []

    def play(self, pulses: Pulses, after_s: float) -> None:
        """Takes the place of the state's own current, that long from now or from the end of the last event."""
        busy_until_s = max((start_s + length_of(earlier) for start_s, earlier in self._events), default=0.0)
        self._events.append((max(self.now_s, busy_until_s) + after_s, pulses))

    def __call__(self, times_s: Samples) -> Samples:
        shares = np.ones_like(times_s)
        if pattern := self._patterns.get(self._board.state):
            period_s = length_of(pattern)
            shares = _follow(pattern, times_s % period_s) * period_s / charge_of(pattern)
        for start_s, pulses in self._events if self._rail.current_a else ():
            within = (times_s >= start_s) & (times_s < start_s + length_of(pulses))
            shares[within] = _follow(pulses, times_s[within] - start_s) / self._rail.current_a
        return shares


def _follow(pulses: Pulses, times_s: Samples) -> Samples:
    seconds, amperes = np.array(pulses).T
    found: Samples = amperes[np.searchsorted(np.cumsum(seconds)[:-1], times_s, side="right")]
    return found
