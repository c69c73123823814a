"""Tables as spreadsheets save them: any separator, rows of title above the header, and empty rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from harness.errors import InputError

SEPARATORS = ",;\t|"
MAX_ROWS_ABOVE = 50
MAX_CELL = 2**24
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


@dataclass(frozen=True)
class TextTable:
    separator: str
    rows: list[tuple[int, dict[str, str]]]  # each row's number as a spreadsheet shows it, and its cells


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def read_table(text: str, source: str, required: Collection[str], column: Callable[[str], str]) -> TextTable:
    """The header is the first row that has the required columns. `column` gives a heading's proper name."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    text = re.sub(r'\A"?sep=.+', "", text)  # Excel's hint
    separator, above = _find_header(text, source, required, column)
    rows = _rows(text, source, separator, above)
    number, headings = next(rows)
    names = list(map(column, headings))
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(
            f"{source}, row {number}: there are two columns for {twice[0]!r}. Remove or rename one."
        )
    width = max(place for place, name in enumerate(names) if name) + 1
    found = []
    for number, cells in rows:
        filled = [cell for cell in cells if cell.strip()]
        if not filled or (len(filled) == 1 and filled[0].startswith("#")) or _repeats(cells, headings):
            continue
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{source}, row {number}: it has more cells than the header's {width}. "
                f"Name every column, and put quotes round any cell that holds {separator!r}."
            )
        found.append((number, {name: cell for name, cell in zip(names, cells, strict=False) if name}))
    return TextTable(separator, found)


def _repeats(cells: list[str], headings: list[str]) -> bool:
    """Files that were joined end to end repeat their header."""
    return cells[1:] == headings[1:] and cells[0].lstrip("\ufeff") == headings[0]


def _find_header(
    text: str, source: str, required: Collection[str], column: Callable[[str], str]
) -> tuple[str, int]:
    """The separator, and how many lines stand above the header."""
    best: tuple[int, list[str]] = (0, list(required))
    for above, line in enumerate(islice(io.StringIO(text[:MAX_CELL]), MAX_ROWS_ABOVE)):
        for separator in SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            names = set(map(column, cells))
            missing = [name for name in required if name not in names]
            if not missing:
                return separator, above
            best = min(best, (above + 1, missing), key=lambda candidate: len(candidate[1]))
    needed = f"A table needs the columns {', '.join(required)}."
    if best[0]:
        raise InputError(f"{source}, row {best[0]}: the header lacks {', '.join(best[1])}. {needed}")
    raise InputError(f"{source}: no header was found in the first {MAX_ROWS_ABOVE} rows. {needed}")


def _rows(text: str, source: str, separator: str, above: int) -> Iterator[tuple[int, list[str]]]:
    lines = (f"{line}\n" for line in text.split("\n")[above:])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = above
    try:
        for number, cells in enumerate(reader, above + 1):
            # An unclosed quote takes in the rest of the file, down to the line end added above.
            if reader.line_num > number and cells and _swallowed(cells[-1], text):
                raise InputError(f"{source}, row {number}: a quote is opened and never closed.")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{source}, row {number + 1}: {error}.") from None


def _swallowed(cell: str, text: str) -> bool:
    return cell.endswith("\n") and text.replace('""', '"').endswith(f'"{cell[:-1]}')
