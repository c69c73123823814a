"""Tables as spreadsheets save them: any separator, rows of title above the header, and empty rows.

Rows are read one at a time, so a table may be larger than memory.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from harness.errors import InputError

SEPARATORS = ",;\t|"
MAX_ROWS_ABOVE = 50
MAX_CELL = 2**24
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")

Numbered = tuple[int, Sequence[Any]]  # a row's number as a spreadsheet shows it, and its cells
NamedRows = Iterator[tuple[int, dict[str, Any]]]
Naming = Callable[[str], str]  # gives a heading's proper name


class NoHeader(InputError):
    def __init__(self, message: str, missing: int) -> None:
        super().__init__(message)
        self.missing = missing  # how many required columns the likeliest row lacks


@dataclass(frozen=True)
class TextTable:
    separator: str
    rows: NamedRows


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def read_table(lines: Iterable[str], source: str, required: Collection[str], column: Naming) -> TextTable:
    """The header is the first line that has the required columns. Each line keeps its line end."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    lines = iter(lines)
    top = list(islice(lines, MAX_ROWS_ABOVE))
    splits = [(number, separator) for number in range(1, len(top) + 1) for separator in SEPARATORS]
    candidates = ((number, _split(top[number - 1], separator)) for number, separator in splits)
    number, separator = splits[_find_header(candidates, source, required, column)]
    rows = _rows(chain(top[number - 1 :], lines), source, separator, number)
    advice = f"Name every column, and put quotes round any cell that holds {separator!r}."
    return TextTable(separator, _named(rows, source, column, advice))


def read_grid(rows: Iterable[Numbered], source: str, required: Collection[str], column: Naming) -> NamedRows:
    """The same for rows that are cut into cells already. An empty cell is "", and others may be numbers."""
    rows = iter(rows)
    top = list(islice(rows, MAX_ROWS_ABOVE))
    place = _find_header(top, source, required, column)
    width = len(top[place][1])
    padded = ((number, [*cells, *[""] * (width - len(cells))]) for number, cells in chain(top[place:], rows))
    return _named(padded, source, column, "Name every column.")


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:MAX_CELL]], delimiter=separator, skipinitialspace=True), [])


def _find_header(
    candidates: Iterable[Numbered], source: str, required: Collection[str], column: Naming
) -> int:
    """The index of the first candidate that has every required column."""
    best: tuple[int, list[str]] = (0, list(required))
    for place, (number, cells) in enumerate(candidates):
        names = {column(str(cell)) for cell in cells}
        missing = [name for name in required if name not in names]
        if not missing:
            return place
        best = min(best, (number, missing), key=lambda candidate: len(candidate[1]))
    number, missing = best
    found = f", row {number}: the header lacks {', '.join(missing)}"
    cause = found if number else f": no header was found in the first {MAX_ROWS_ABOVE} rows"
    raise NoHeader(f"{source}{cause}. A table needs the columns {', '.join(required)}.", len(missing))


def _named(rows: Iterator[Numbered], source: str, column: Naming, advice: str) -> NamedRows:
    """The first row is the header."""
    number, headings = next(rows)
    names = [column(str(heading)) for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(
            f"{source}, row {number}: there are two columns for {twice[0]!r}. Remove or rename one."
        )
    width = max(place for place, name in enumerate(names) if name) + 1
    for number, cells in rows:
        filled = [cell for cell in cells if _is_filled(cell)]
        if not filled or (len(filled) == 1 and str(filled[0]).startswith("#")) or _repeats(cells, headings):
            continue
        if any(map(_is_filled, cells[width:])):
            raise InputError(f"{source}, row {number}: it has more cells than the header's {width}. {advice}")
        yield number, {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _repeats(cells: Sequence[Any], headings: Sequence[Any]) -> bool:
    """Files that were joined end to end repeat their header."""
    return cells[1:] == headings[1:] and str(cells[0]).lstrip("\ufeff") == headings[0]


def _rows(lines: Iterable[str], source: str, separator: str, first: int) -> Iterator[Numbered]:
    has_ended = False

    def watched() -> Iterator[str]:
        nonlocal has_ended
        yield from lines
        has_ended = True

    number, unclosed = first - 1, "a quote is opened and never closed"
    try:
        for number, cells in enumerate(
            csv.reader(watched(), delimiter=separator, skipinitialspace=True), first
        ):
            if has_ended:  # the reader looks past a row's last line only from inside a quote
                raise InputError(f"{source}, row {number}: {unclosed}.")
            yield number, cells
    except csv.Error as error:
        too_long = f"a cell is longer than {MAX_CELL:,} characters, or {unclosed}"
        raise InputError(
            f"{source}, row {number + 1}: {too_long if 'limit' in str(error) else error}."
        ) from None
