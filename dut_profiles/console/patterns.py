"""A profile's regular expressions. They mean what they mean to `re`, and none can hang a run."""

import re
from functools import lru_cache

import regex

from harness.errors import RackError

LONGEST_S = 1.0  # for one line

# What `regex` must see as it is, then a set, and then the brace that it would take for fuzzy matching.
_PIECES = re.compile(
    r"\\N\{[^}]*\}|\\.|\(\?#[^)]*\)|\{(?:\d+|\d*,\d*)\}|(?P<set>\[\^?+\]?+(?:\\.|[^\]\\])*\])|(?P<brace>\{)",
    re.DOTALL,
)

Match = regex.Match


class ProfileMistake(RackError):
    """The profile is at fault, so the reading is not tried again."""


def check(pattern: str) -> str:
    try:
        re.compile(pattern)
        compiled(pattern)
    except (re.error, regex.error, OverflowError, RecursionError) as error:
        raise ValueError(f"this is no regular expression: {error}") from None
    return pattern


@lru_cache(maxsize=512)
def compiled(pattern: str) -> "regex.Pattern[str]":
    return regex.compile(_PIECES.sub(_as_re_means_it, pattern), regex.VERSION0)


def groups_in(pattern: str | None) -> set[str]:
    return set(compiled(pattern or "").groupindex)


def search(pattern: str, line: str, where: str) -> "Match[str] | None":
    """`where` names the device and the pattern's key, for the error."""
    try:
        return compiled(pattern).search(line, timeout=LONGEST_S)
    except TimeoutError:
        raise ProfileMistake(
            f"{where}: the pattern {quoted(pattern)} took over {LONGEST_S:g} s on the line {line[:200]!r}. "
            "Take out any repeat inside a repeat, such as (a+)+."
        ) from None


def quoted(pattern: str) -> str:
    """The pattern in quotes as a profile writes it. repr() would double each backslash."""
    return f"'{pattern}'"


def _as_re_means_it(piece: re.Match[str]) -> str:
    if piece["set"]:  # to `regex`, [[:alpha:]] is a POSIX class
        return "[" + re.sub(r"(\\.)|\[", lambda inner: inner[1] or r"\[", piece["set"][1:], flags=re.DOTALL)
    return r"\{" if piece["brace"] else piece[0]
