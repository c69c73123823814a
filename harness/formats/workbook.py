"""Writes Excel workbooks, in which a number keeps every digit and text is never run as a formula."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from harness.formats.staging import make_folder_for, staged

MAX_ROWS = 1_048_576  # of a sheet, in Excel
MAX_TEXT = 32_767  # of a cell, in Excel
LONG_TEXTS = "Long texts"  # the sheet that holds, in pieces, what is too long for one cell
LONG_TEXT = re.compile(rf"\[see row (\d+) of the sheet {LONG_TEXTS}\]")
_PIECE = MAX_TEXT // 7  # an escape makes seven characters of one
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ROWS_FOR_WIDTHS = 200
_WIDTHS = (9, 70)  # of a column, in characters
_NUMBER_WIDTH = 12


@dataclass(frozen=True)
class ShownNumber:
    """A number that the cell holds in full, and shows in a number format."""

    number: float
    number_format: str  # Excel's, such as 0.00
    mark: str = ""  # a sign to show before it, such as ≥


Cell = str | float | bool | ShownNumber | None


@dataclass(frozen=True)
class Worksheet:
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def write_workbook(path: Path, sheets: Iterable[Worksheet]) -> None:
    """Rows are written as they come. Those that do not fit one sheet go on to the next."""
    from openpyxl import Workbook

    make_folder_for(path)
    with staged(path) as draft:
        book = Workbook(write_only=True)
        book.properties.creator = "Radiorack"
        long_texts = _LongTexts(book)
        try:
            for sheet in sheets:
                for part in _parts(sheet):
                    _write_sheet(book, part, long_texts)
        except BaseException:
            for begun in book.worksheets:  # or each would print a traceback as it is collected
                begun.close()
            raise
        long_texts.put_last()
        with draft.open("wb") as file:
            book.save(file)


def unescape(text: str) -> str:
    """A workbook spells a control character as _x000D_ (ECMA-376, ST_Xstring)."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _escape(text: str) -> str:
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


class _LongTexts:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._sheet: Any = None
        self._rows = 0

    def fitted(self, text: str) -> str:
        """The text if a cell can hold it, or else the place where it has been put."""
        escaped = _escape(text)
        if len(escaped.encode("utf-16-le")) <= 2 * MAX_TEXT and not LONG_TEXT.fullmatch(text):
            return escaped
        if self._sheet is None:
            self._sheet = self._book.create_sheet(LONG_TEXTS)
        pieces = (text[start : start + _PIECE] for start in range(0, len(text), _PIECE))
        self._sheet.append([_typed(self._sheet, _escape(piece), "s") for piece in pieces])
        self._rows += 1
        return f"[see row {self._rows} of the sheet {LONG_TEXTS}]"

    def put_last(self) -> None:
        if self._sheet is not None:
            self._book.move_sheet(LONG_TEXTS, len(self._book.worksheets))


def _parts(sheet: Worksheet) -> Iterator[Worksheet]:
    rows = iter(sheet.rows)
    for number in count(1):
        first = list(islice(rows, 1))
        if number > 1 and not first:
            return
        title = sheet.title if number == 1 else f"{sheet.title[:26]} {number}"
        yield Worksheet(title, sheet.header, chain(first, islice(rows, MAX_ROWS - 2)))


def _write_sheet(book: Any, sheet: Worksheet, long_texts: _LongTexts) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    page, rows = book.create_sheet(sheet.title), iter(sheet.rows)
    top = list(islice(rows, _ROWS_FOR_WIDTHS))
    for place, column in enumerate(zip(sheet.header, *top, strict=True), 1):
        widest = max(
            len(cell) + 3 if isinstance(cell, str) else _NUMBER_WIDTH * (cell is not None) for cell in column
        )
        page.column_dimensions[get_column_letter(place)].width = min(max(widest, _WIDTHS[0]), _WIDTHS[1])
    page.freeze_panes = "A2"
    header = [_cell(page, heading, long_texts) for heading in sheet.header]
    for cell in header:
        cell.font = Font(name="Calibri", size=11, bold=True)
    page.append(header)
    written = 1
    for row in chain(top, rows):
        page.append([_cell(page, value, long_texts) for value in row])
        written += 1
    page.auto_filter.ref = f"A1:{get_column_letter(len(sheet.header))}{written}"


def _cell(page: Any, value: Cell, long_texts: _LongTexts) -> Any:
    if isinstance(value, str):
        return _typed(page, long_texts.fitted(value), "s") if value else None
    if isinstance(value, ShownNumber):
        cell = _cell(page, value.number, long_texts)
        form, mark = value.number_format, value.mark
        cell.number_format = f'"{mark} "{form};"{mark} -"{form}' if mark else form
        return cell
    if value is None or isinstance(value, bool):
        return value
    return _typed(page, repr(value), "n")  # openpyxl would keep 16 digits of the 17


def _typed(page: Any, content: str, kind: str) -> Any:
    """Left to itself, openpyxl takes text that begins with = for a formula, and #N/A for an error."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(page, content)
    cell.data_type = kind
    if kind == "s" and content.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell
