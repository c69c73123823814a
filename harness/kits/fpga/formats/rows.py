"""The pieces that vendors' reports share: counts, `used out of available` lines and ruled tables."""

import re
from collections.abc import Iterator, Mapping, Sequence

from harness.kits.fpga.formats.utilization import Refused, Use, cut_off

RuledTable = list[dict[str, str]]

_COUNT = re.compile(r"(?:\d{1,12}|\d{1,3}(?:,\d{3}){1,3})(?:\.\d{1,6})?")


def count(text: str, label: str) -> float:
    """A whole number, except for Vivado's half tiles."""
    text = text.strip()
    if not _COUNT.fullmatch(text):
        raise Refused(f"the row {label.strip()!r} has {text[:40]!r} where a count belongs.")
    return int_if_whole(float(text.replace(",", "")))


def int_if_whole(value: float) -> float:
    return int(value) if value == int(value) else value


def first(pattern: str, text: str) -> str | None:
    match = re.search(pattern, text, re.MULTILINE)
    return match[1].strip() if match else None


def labelled(text: str) -> dict[str, str]:
    """The `label: value` lines, spaces evened out. A label's first line counts."""
    found: dict[str, str] = {}
    for line in text.split("\n"):
        label, colon, value = line.partition(":")
        if colon:
            found.setdefault(" ".join(label.split()), " ".join(value.split()))
    return found


def out_of(value: str, label: str) -> Use:
    """`418`, `1,329 out of 46,648 2%`, `64 + 4(JTAG) out of 80 (85%)` or `5,819 / 15,408 ( 38 % )`."""
    match = re.match(r"([^\s(/+]*)(?: ?\+ ?(\d{1,3}) ?\(JTAG\))?(?: ?(?:out of|/) ?([^\s(]*))?", value)
    assert match  # every part is optional
    available = None if match[3] is None else count(match[3], label)
    return Use(count(match[1], label) + int(match[2] or 0), available)


def pick(rows: Mapping[str, str], labels: Mapping[str, Sequence[str]]) -> dict[str, Use]:
    """For each name, the row of the first of its label patterns that the report has."""
    found = {}
    for name, patterns in labels.items():
        if label := find_label(rows, *patterns):
            found[name] = out_of(rows[label], label)
    return found


def find_label(rows: Mapping[str, object], *patterns: str) -> str | None:
    matches = (label for pattern in patterns for label in rows if re.fullmatch(pattern, label, re.IGNORECASE))
    return next(matches, None)


def ruled_tables(text: str) -> Iterator[RuledTable]:
    """Tables drawn with + and |, as rows keyed by header. Cells keep their indentation."""
    block: list[str] = []
    for line in [*text.split("\n"), ""]:
        line = line.strip()
        if line.startswith("+-") or (block and line.startswith("|")):
            block.append(line)
        elif block:
            cells = [row[1:-1].split("|") for row in block if row.startswith("|")]
            if cells:
                header = [name.strip() for name in cells[0]]
                if len(block) < 3 or not block[-1].startswith("+-") or len(block[-1]) < len(block[0]):
                    raise cut_off(f"the table headed {header[0]!r} has no end")
                yield [dict(zip(header, row, strict=True)) for row in cells[1:] if len(row) == len(header)]
            block = []
