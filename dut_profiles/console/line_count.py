"""Reads a burst's count from a receiver that prints a line for each packet."""

from collections import deque

from dut_profiles.console import patterns
from dut_profiles.console.answer import DoubtfulCount, form_of, quote_lines
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.step import Step

HABIT, RECENT_BURSTS = 4, 100  # the same mismatch 4 times in 100 bursts is the profile's mistake


class LineCount:
    """Each packet must have exactly one line, good or lost. So a damaged line is counted as neither."""

    def __init__(self, end: ConsoleEnd, step: Step) -> None:
        self._end = end
        self._step = step
        self._doubts: deque[frozenset[str] | None] = deque(maxlen=RECENT_BURSTS)

    def read(self, packets: int, seconds: float) -> dict[str, str]:
        """Raises DoubtfulCount."""
        answer = self._end.ask(self._step, packets, seconds)
        if len(answer.counted) == packets:
            self._doubts.append(None)
            return answer.readings
        self._doubts.append(frozenset(map(form_of, answer.before)))
        doubt = (
            f"{self._step.place}.count, {patterns.quoted(self._step.count or '')}, matched "
            f"{len(answer.counted)} lines for {packets} packets.{quote_lines('The answer was', answer.before)}"
        )
        if self._doubts.count(self._doubts[-1]) < HABIT:
            raise DoubtfulCount(doubt.removesuffix("."))
        self._doubts.clear()
        raise patterns.ProfileMistake(
            f"{self._end.device}: {doubt} That keeps happening, and leaving such packets out would bias the "
            "error rate. Make count match exactly one line for each packet, whatever became of it."
        )
