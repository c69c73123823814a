"""What stands in place of a night's report while it has none, so that the last night's is not taken for it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from harness import registry

MAX_TEXT = 2000
UNSAFE = "Outputs may be on"


@dataclass(frozen=True)
class Notice:
    headline: str
    paragraphs: Sequence[str]
    bench: str | None = None
    written: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def state(self) -> str:
        """The state that a report's verdict would have. It chooses the colour and the glyph."""
        return "unsafe" if self.headline == UNSAFE else "aborted"

    @property
    def lines(self) -> list[str]:
        bench = f"Bench {self.bench}. " if self.bench else ""
        return [*self.paragraphs, f"{bench}Written on {self.written:%Y-%m-%d at %H:%M} UTC."]

    def as_markdown(self) -> str:
        return "\n\n".join([f"## {self.headline}", *map(paragraph, self.lines)]) + "\n"


def paragraph(text: str) -> str:
    """As Markdown. Text that begins a line could also begin a heading, a quotation or a list."""
    escaped = registry.load("reports", "sentences").markdown(text, MAX_TEXT)
    return re.sub(r"^(\d*)([#>+=.)-])(?!\d)", r"\1\\\2", escaped)


def unfinished(bench: str | None = None) -> Notice:
    return Notice("The night has not finished", ["It is still going, or it was killed."], bench)


def refused(cause: str, bench: str | None = None, unsafe: Sequence[str] = ()) -> Notice:
    if unsafe:
        return Notice(UNSAFE, [*unsafe, "The night did not start.", *cause.splitlines()], bench)
    return Notice("The night did not start", cause.splitlines(), bench)


def unpublished(cause: str, bench: str, unsafe: Sequence[str]) -> Notice:
    headline = "The night's results could not be published"
    if unsafe:
        return Notice(UNSAFE, [*unsafe, f"{headline}: {cause}"], bench)
    return Notice(headline, [cause], bench)
