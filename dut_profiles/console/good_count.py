"""Reads a burst's count of good packets, on a console that has no checksum.

Any count can be a damaged copy of another, a perfect one too. So each is checked, and no batch is discarded for
the losses that it shows: that would bias the error rate.
"""

import math
from collections import deque
from collections.abc import Callable

from dut_profiles.console.answer import Answer, DoubtfulCount, form_of
from dut_profiles.console.end import CONFIRM_TRIES, ConsoleEnd
from dut_profiles.console.numbers import parse_count
from dut_profiles.console.step import Step
from harness.errors import DutError, DutRebooted
from harness.transport.port import Garbled, NoReply

MOST_PAUSES = 30  # for a count that is still rising
HABIT_BATCHES = 3


class GoodCount:
    """It learns whether the board gives the same count when it is asked again, since profiles do not say."""

    def __init__(self, end: ConsoleEnd, step: Step, *, may_ask_again: bool) -> None:
        self.answers_once = not may_ask_again
        self._end = end
        self._step = step
        self._keeps_count = False
        self._lost_count_before = False
        self._forms: set[str] = set()
        self._pieces: deque[set[str]] = deque(maxlen=HABIT_BATCHES)
        self._habits: set[str] = set()  # lines that look like a piece of the count, and come with every reply

    def read(self, packets: int, seconds: float, pause: Callable[[], None] | None) -> dict[str, str]:
        """`pause` gives time to a board that may still be sending. Raises DoubtfulCount."""
        if self.answers_once:
            answer = self._end.ask(self._step, packets, seconds)
            self._require_one_piece(answer)
            self._require_known_form(answer)
            return answer.readings
        if self._step.confirm:
            return self._until_two_agree(self._ask(), packets, pause).readings
        return self._read_twice(packets, pause).readings

    def _read_twice(self, packets: int, pause: Callable[[], None] | None) -> Answer:
        first = self._ask()
        unproved_zero = _good(first) == 0 and not self._keeps_count  # a cleared count would agree with it
        if unproved_zero:
            self._require_one_piece(first)
        try:
            agreed = self._until_two_agree(first, packets, pause)
        except (NoReply, DutError) as error:
            if self._keeps_count or isinstance(error, DutRebooted):
                raise
            self._end.rest_of_answer()  # raises if the board has hung
            raise self._lost_count(str(error)) from None
        if _good(agreed) < _good(first) and not (self._keeps_count and _good(agreed)):
            raise self._lost_count(f"{first.line!r} was followed by {agreed.line!r}")
        if _good(agreed) or self._keeps_count:
            self._keeps_count, self._lost_count_before = True, False
        elif unproved_zero and form_of(first.line) != form_of(agreed.line):
            self._require_known_form(first)
        return agreed

    def _ask(self) -> Answer:
        known = self._keeps_count or self._step.confirm
        return self._end.ask_until_matched(self._step) if known else self._end.ask(self._step)

    def _until_two_agree(self, last: Answer, packets: int, pause: Callable[[], None] | None) -> Answer:
        for _ in range(MOST_PAUSES if pause else CONFIRM_TRIES):
            if pause and _good(last) != packets:
                pause()
            earlier, last = last, self._ask()
            if all(earlier.readings.get(name) == last.readings.get(name) for name in ("good", "sent")):
                return last
            self._end.wire.note(f"{earlier.line!r} was followed by {last.line!r}, so it is read again")
        raise Garbled(
            f"{self._end.device}: no two answers to {self._step.send!r} agree. If the transmitter is still "
            "sending, lower link.packet_rate. If the count can be read only once, give the step repeat = false."
        )

    def _lost_count(self, symptom: str) -> DoubtfulCount:
        """The error for a count that could not be read twice. After two in a row, counts are read only once."""
        self.answers_once, self._lost_count_before = self._lost_count_before, True
        return DoubtfulCount(f"the count could not be read a second time: {symptom}")

    def _require_one_piece(self, answer: Answer) -> None:
        self._pieces.append(answer.stray_pieces("good", self._end.rest_of_answer(), self._forms))
        if len(self._pieces) == HABIT_BATCHES:
            self._habits |= set.intersection(*self._pieces)
        if self._pieces[-1] - self._habits:
            raise DoubtfulCount(f"the line {answer.line!r} seems to be split, or to be a late reply")

    def _require_known_form(self, answer: Answer) -> None:
        """Doubts a reply whose text around the number is new, since a log line may have changed that text."""
        if (form := form_of(answer.line)) not in self._forms:
            self._forms.add(form)
            raise DoubtfulCount(f"no earlier reply looked like {answer.line!r}")


def _good(answer: Answer) -> float:
    """The answer's count of good packets, or infinity if that is no whole number."""
    count = parse_count(answer.readings.get("good", ""))
    return math.inf if count is None else count
