"""What stands in place of a night's report while it has none, so that the last night's is not taken for it."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from harness import registry

MARK = "radiorack-notice"  # near the start of each file that holds a notice
MAX_TEXT = 2000
_HEAD = (
    f'<!doctype html>\n<html lang="en" class="{MARK}">\n<meta charset="utf-8">\n'
    '<meta name="color-scheme" content="light dark">\n<meta name="viewport" content="width=device-width">\n'
    "<style>body { font: 16px/1.5 system-ui; max-width: 50em; margin: 3em auto; padding: 0 1em } "
    "p { white-space: pre-wrap }</style>\n"
)


@dataclass(frozen=True)
class Notice:
    headline: str
    paragraphs: Sequence[str]
    written: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def lines(self) -> list[str]:
        return [*self.paragraphs, f"Written on {self.written:%Y-%m-%d at %H:%M} UTC."]

    def as_markdown(self) -> str:
        escaped = registry.load("reports", "sentences").markdown
        return "\n\n".join([f"## {self.headline}", *(escaped(line, MAX_TEXT) for line in self.lines)]) + "\n"

    def as_html(self, earlier: str | None = None) -> str:
        """`earlier` is the address of the last report."""
        body = "".join(f"<p>{html.escape(line)}</p>\n" for line in self.lines)
        link = f'<p><a href="{earlier}">The report of an earlier night</a></p>\n' if earlier else ""
        return f"{_HEAD}<title>{self.headline} · Radiorack</title>\n<h1>{self.headline}</h1>\n{body}{link}"


def unfinished() -> Notice:
    return Notice("The night has not finished", ["It is still going, or it was killed."])


def refused(cause: str, unsafe: Sequence[str] = ()) -> Notice:
    if unsafe:
        return Notice("Outputs may be on", [*unsafe, "The night did not start.", *cause.splitlines()])
    return Notice("The night did not start", cause.splitlines())


def unpublished(cause: str, unsafe: Sequence[str]) -> Notice:
    headline = "The night's results could not be published"
    return (
        Notice("Outputs may be on", [*unsafe, f"{headline}: {cause}"])
        if unsafe
        else Notice(headline, [cause])
    )
