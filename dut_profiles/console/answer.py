"""What a board said to one command, and the marks that a log line leaves when it lands inside a number."""

import re
from collections.abc import Collection
from dataclasses import dataclass

_DIGITS = re.compile(r"\b(0x)?[0-9a-f]+\b|\d+", re.IGNORECASE)
_SIGN_AND_POINT = re.compile(r"[-+]?#(\.#)?")


class Unsure(Exception):
    """The count may be damaged, and cannot be read again, so its batch is sent again."""


@dataclass(frozen=True)
class Answer:
    match: re.Match[str]
    before: tuple[str, ...]  # the lines that were passed over

    @property
    def line(self) -> str:
        return self.match.string

    @property
    def readings(self) -> dict[str, str]:
        return {name: text for name, text in self.match.groupdict().items() if text}

    def stray_pieces(self, group: str, after: Collection[str], known_forms: Collection[str]) -> set[str]:
        """The forms of other lines that could be a piece of the group's number, or a second such reply."""
        start, end = self.match.span(group)
        forms = {form_of(self.line), *known_forms}
        heads = ["", *(self.line[:cut] for cut in range(start, end + 1))]

        def completes(line: str) -> bool:
            return any(form_of(head + line) in forms and self.match.re.search(head + line) for head in heads)

        pieces = [line for line in self.before if start == 0 and line[0].isdigit()]
        return {
            form_of(line) for line in pieces + [line for line in after if line.strip() and completes(line)]
        }


def form_of(line: str) -> str:
    """The line without its numbers and padding: `good=  97 crc=3` is `good=#crc=#`."""
    return "".join(_SIGN_AND_POINT.sub("#", _DIGITS.sub("#", line)).split())
