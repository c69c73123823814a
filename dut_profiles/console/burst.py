"""A batch that the board sends by itself, and then reports."""

import math
from collections.abc import Callable
from functools import partial

from dut_profiles.console.answer import DoubtfulCount
from dut_profiles.console.end import PrintedNoMatch
from dut_profiles.console.good_count import GoodCount
from dut_profiles.console.line_count import LineCount
from dut_profiles.console.numbers import count_in, parse_count
from dut_profiles.console.polling import poll
from dut_profiles.console.step import Step, groups_of
from dut_profiles.console.turns import Turn
from harness.transport.port import Garbled

TRIES = 8  # learning how a console answers takes up to five
PAUSE_SHARE, LEAST_PAUSE_PACKETS = 0.1, 8  # between two readings of a count that may still be rising
SLOWEST = 1.25  # the air time allowed to a board whose count cannot be watched, over the nominal one
SENT_SCATTER = 0.1  # from batch to batch, on a board that does not send just the number asked for


class Burst:
    def __init__(self, turns: list[Turn], rate_hz: float, wait: Callable[[int], None]) -> None:
        self._turns = turns
        self._rate_hz = rate_hz
        self._wait = wait
        self._last_sent_share: float | None = None  # sent over asked, if the last batch's was not 1
        counting = [turn for turn, (step, _) in enumerate(self._turns) if "good" in step.groups]
        self._counting = counting[-1] if counting else None
        self._good: GoodCount | None = None
        if self._counting is not None:
            step, end = self._turns[self._counting]
            if not step.count:
                self._good = GoodCount(end, step, may_ask_again=self._only_reads(self._counting))
        self._lines = {
            turn: LineCount(end, step) for turn, (step, end) in enumerate(self._turns) if step.count
        }
        sending = [step for step, _ in self._turns if "sent" in step.groups]
        self._sent_is_checked = bool(sending and sending[-1].until)

    def send(self, packets: int, device: str) -> tuple[int, int]:
        """How many were sent, and how many were good."""
        doubt: Exception | None = None
        for _ in range(TRIES):
            try:
                readings = self._run(packets)
                if not self._sent_is_checked:
                    self._require_likely(readings["sent"], packets)
            except (DoubtfulCount, PrintedNoMatch) as error:
                if isinstance(error, PrintedNoMatch) and isinstance(doubt, PrintedNoMatch):
                    raise  # twice, so it is no log line
                doubt = error
                self._turns[0][1].wire.note(f"batch sent again: {doubt}")
            else:
                return count_in(readings, "sent", device), count_in(readings, "good", device)
        raise Garbled(
            f"{device}: in {TRIES} batches no count could be believed. In the last, {doubt}. "
            "Turn the board's logging off, or read the count with a command of its own."
        )

    def _run(self, packets: int) -> dict[str, str]:
        readings = {"sent": str(packets)}
        doubt: Exception | None = None
        since_wait: list[Step] | None = None
        pause = partial(self._wait, max(LEAST_PAUSE_PACKETS, math.ceil(PAUSE_SHARE * packets)))
        for turn, (step, end) in enumerate(self._turns):
            # Only the step that sends may take the air time: a hang in any other is noticed sooner.
            may_take_it = step.takes_air_time or step.until or step.count or end.settings.max_batch == 1
            seconds = packets / self._rate_hz if may_take_it else 0.0
            try:
                if self._good and turn == self._counting:
                    if step.until:
                        poll(end, step, end.fill_in(step, packets, seconds), packets, seconds)
                    # A number sent that has been read already would not rise with the count.
                    watched = since_wait is not None and "sent" not in groups_of(since_wait)
                    readings |= self._good.read(packets, seconds, pause if watched else None)
                    end.pause(step.pause_s)
                elif turn in self._lines:
                    readings |= self._lines[turn].read(packets, seconds)
                    end.pause(step.pause_s)
                else:
                    readings |= end.run(step, packets, seconds)
            except (DoubtfulCount, PrintedNoMatch) as error:
                if not step.groups:
                    raise
                doubt = error  # the batch is seen through, since a later step may stop the transmitter
            if step.then_wait:
                next_is_watched = self._good and turn + 1 == self._counting and not self._good.answers_once
                self._wait(packets if next_is_watched else math.ceil(SLOWEST * packets))
                since_wait = []
            elif since_wait is not None:
                since_wait.append(step)
        if doubt:
            raise doubt
        return readings

    def _only_reads(self, turn: int) -> bool:
        """Whether that step is safe to repeat. On a transmitter a plain command, such as `go`, may send."""
        step, end = self._turns[turn]
        after_wait = any(earlier.then_wait for earlier, _ in self._turns[:turn])
        reads = step.confirm or bool(step.until) or after_wait or "rx" in (step.on, end.name)
        return reads and step.repeat and not step.takes_air_time

    def _require_likely(self, sent: str, packets: int) -> None:
        """Doubts a count sent that differs from the request, unless the last batch differed by a like share."""
        earlier, share = self._last_sent_share, (parse_count(sent) or 0) / packets
        self._last_sent_share = None if share == 1 else share
        if share != 1 and (earlier is None or abs(share - earlier) > SENT_SCATTER * earlier):
            raise DoubtfulCount(f"it reports {sent[:80]!r} packets sent, of {packets} asked for")
