"""What a board said to one command, and the marks that a log line leaves when it lands inside a number."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from dut_profiles.console import patterns
from dut_profiles.console.step import Step

_DIGITS = re.compile(r"\b(0x)?[0-9a-f]+\b|\d+", re.IGNORECASE)
MOST_DIGITS = 30
SHOWN_LINES = 6
_SIGN_AND_POINT = re.compile(r"[-+]?#(\.#)?")


class DoubtfulCount(Exception):
    """The count may be damaged, and cannot be read again, so its batch is sent again."""


@dataclass(frozen=True)
class Answer:
    step: Step
    match: "patterns.Match[str]"
    before: tuple[str, ...] = ()  # the lines before the one that matched
    counted: tuple[bool, ...] = ()  # for each line that the step's `count` matched, whether it was good

    @property
    def line(self) -> str:
        return self.match.string

    @property
    def readings(self) -> dict[str, str]:
        """Numbers are given in decimal, and scaled."""
        found = {name: _converted(text, self.step) for name, text in self.match.groupdict().items() if text}
        return found | ({"good": str(sum(self.counted))} if self.step.count else {})

    def stray_pieces(self, group: str, after: Collection[str], known_forms: Collection[str]) -> set[str]:
        """The forms of other lines that could be a piece of the group's number, or a second such reply."""
        start, end = self.match.span(group)
        forms = {form_of(self.line), *known_forms}
        heads = ["", *(self.line[:cut] for cut in range(start, end + 1))]

        def completes(line: str) -> bool:
            wholes = (head + line for head in heads if form_of(head + line) in forms)
            return any(patterns.search(self.step.reply or "", whole, self.step.place) for whole in wholes)

        pieces = [line for line in self.before if start == 0 and line[0].isdigit()]
        return {
            form_of(line) for line in pieces + [line for line in after if line.strip() and completes(line)]
        }


def _converted(text: str, step: Step) -> str:
    """What is no number stays as it is."""
    if (step.base, step.scale) != (10, 1):
        with suppress(ValueError, ArithmeticError):
            is_hex = step.base == 16 or "0x" in text.lower()
            number = Decimal(int(text, 16) if is_hex else text) * Decimal(str(step.scale)).normalize()
            if abs(number.adjusted()) < MOST_DIGITS:
                return f"{number:f}"
    return text


def form_of(line: str) -> str:
    """The line without its numbers and padding: `good=  97 crc=3` is `good=#crc=#`."""
    return "".join(_SIGN_AND_POINT.sub("#", _DIGITS.sub("#", line)).split())


def quote_lines(opening: str, lines: Iterable[str]) -> str:
    shown = [repr(line[:120]) for line in lines if line]
    rest = f" and {len(shown) - SHOWN_LINES} more lines" if len(shown) > SHOWN_LINES else ""
    return f" {opening} {', '.join(shown[:SHOWN_LINES])}{rest}." if shown else ""
