"""The pieces of Markdown that the reference pages are made of."""

import re
from collections.abc import Iterable, Sequence


class Undescribed(Exception):
    """A key, an option or a command has no description in the code."""


def described(text: str | None, what: str) -> str:
    """The description on one line, with each placeholder such as {dut} in code type."""
    if not (text and text.strip()):
        raise Undescribed(f"{what} has no description. Give it a docstring or a help text.")
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = (re.sub(r"\{\w+\}", r"`\g<0>`", prose) for prose in pieces[::2])
    return "`".join(pieces)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)])


def anchor(heading: str) -> str:
    return "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def either(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}" if others else last
