"""Reads an Excel workbook a row at a time, with each cell as its user sees it."""

import re
import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property, partial
from typing import IO, Any

from harness.errors import InputError
from harness.formats.table import Numbered
from harness.formats.workbook import LONG_TEXT, LONG_TEXTS, MAX_ROWS, unescape

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how an .xlsx begins, and an .xls or an encrypted .xlsx
MAX_UNPACKED = 4 * 2**30
MAX_HELD = 256 * 2**20  # of a part that is read whole, such as the table of texts
_SAVE_AS = "Save it as .xlsx or CSV."
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format
# openpyxl has no error of its own for a broken file. XML parsers raise SyntaxError.
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError, LookupError, TypeError, ValueError)


class Percent(float):
    """A number that the sheet shows multiplied by 100, with a % after it."""


def is_workbook(file: IO[bytes]) -> bool:
    """Or another archive, which `open_workbook` names."""
    file.seek(0)
    return file.read(len(ZIP)) in (ZIP, OLE)


@contextmanager
def open_workbook(file: IO[bytes], source: str) -> Iterator["WorkbookReader"]:
    with warnings.catch_warnings():
        # It warns about styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _explained(source):
            _check_kind(file, source)
            reader = WorkbookReader(file, source)
        with closing(reader):
            yield reader


class WorkbookReader:
    def __init__(self, file: IO[bytes], source: str) -> None:
        self._file, self._source = file, source
        self._book = self._load(formulas=False)

    def close(self) -> None:
        self._book.close()

    def titles(self) -> dict[str, bool]:
        """Each sheet of cells, and whether it is visible."""
        return {s.title: s.sheet_state == "visible" for s in self._book.worksheets if s.title != LONG_TEXTS}

    def place(self, title: str) -> str:
        return f"{self._source}, sheet {title!r}"

    def rows(self, title: str) -> Iterator[Numbered]:
        """An empty cell is "", and a date is ISO text. A cell that is merged downwards stands in each of its rows."""
        with _explained(self.place(title)):
            sheet, formulas = self._book[title], self._formulas(title)
            merges = _merges(sheet)
            carried: dict[int, tuple[Any, int]] = {}  # by column: the merged cell, and its last row
            for number, row in enumerate(_cells(sheet), 1):
                if number > MAX_ROWS:
                    raise ValueError(f"a row's number is over {MAX_ROWS:,}")
                # A blank cell that the file holds has either a style, or a formula with no result.
                if blank := {
                    c.coordinate for c in row if c.value is None and c.data_type == "n" and hasattr(c, "row")
                }:
                    self._refuse_formulas(
                        title, blank & next(found for at, found in formulas if at == number)
                    )
                cells = [self._value(cell) for cell in row]
                for column, last in merges.get(number, ()):
                    carried[column] = cells[column] if column < len(cells) else "", last
                carried = {column: kept for column, kept in carried.items() if kept[1] >= number}
                for column, (value, _) in carried.items():
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = value
                yield number, cells

    def _load(self, *, formulas: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(self._file, read_only=True, data_only=not formulas, keep_links=False)

    def _formulas(self, title: str) -> Iterator[tuple[int, set[str]]]:
        """The places of each row's formulas. This second reading goes only as far as it is asked to."""
        for number, row in enumerate(_cells(self._load(formulas=True)[title]), 1):
            yield number, {cell.coordinate for cell in row if cell.data_type == "f"}

    def _refuse_formulas(self, title: str, places: set[str]) -> None:
        if places:
            raise InputError(
                f"{self.place(title)}, cell {min(places)}: the file holds this formula, but not its result. "
                "Open the workbook in Excel or LibreOffice, and save it again."
            )

    def _value(self, cell: Any) -> Any:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, str):
            long = LONG_TEXT.fullmatch(value)
            return self._long_texts.get(int(long[1]), value) if long else unescape(value)
        if isinstance(value, datetime):
            return value.isoformat().removesuffix("T00:00:00")
        if isinstance(value, date | time | timedelta):
            return str(value)
        is_percent = "%" in cell.number_format and "%" in _LITERALS.sub("", cell.number_format)
        return Percent(value) if is_percent else value

    @cached_property
    def _long_texts(self) -> dict[int, str]:
        rows = _cells(self._book[LONG_TEXTS]) if LONG_TEXTS in self._book else ()
        return {n: "".join(unescape(str(cell.value or "")) for cell in row) for n, row in enumerate(rows, 1)}


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs state too small a size, which would cut rows off in silence
    return sheet.iter_rows()


def _merges(sheet: Any) -> dict[int, set[tuple[int, int]]]:
    """By first row: each merged range's column, from 0, and its last row. openpyxl streams a sheet without them."""
    from openpyxl.utils import column_index_from_string

    found, tail = defaultdict(set), b""
    with sheet._get_source() as xml:
        for chunk in iter(partial(xml.read, 2**20), b""):
            searched, _, tail = (tail + chunk).rpartition(b">")
            for letters, first, last in _MERGED.findall(searched):
                found[int(first)].add((column_index_from_string(letters.decode()) - 1, int(last)))
            tail = tail[-100:]
    return found


def _check_kind(file: IO[bytes], source: str) -> None:
    file.seek(0)
    if file.read(len(OLE)) == OLE:
        raise InputError(
            f"{source}: this is an old Office file (.xls), or a workbook with a password. "
            "Save it as .xlsx or CSV, with no password."
        )
    with zipfile.ZipFile(file) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if "content.xml" in sizes:
        raise InputError(f"{source}: this is an OpenDocument file (.ods). {_SAVE_AS}")
    if "xl/workbook.bin" in sizes:
        raise InputError(f"{source}: this is a binary workbook (.xlsb). {_SAVE_AS}")
    if not any(name.startswith("xl/") for name in sizes):
        raise InputError(
            f"{source}: this is a ZIP archive, and not a workbook. If it holds tables, unpack it."
        )
    held = (size for name, size in sizes.items() if name.endswith(".xml") and "/worksheets/" not in name)
    if sum(sizes.values()) > MAX_UNPACKED or max(held, default=0) > MAX_HELD:
        raise InputError(f"{source}: unpacked, this workbook is too large to read. Save each sheet as CSV.")


@contextmanager
def _explained(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_BROKEN, NotImplementedError, RuntimeError) as error:
        cause = (str(error.__cause__ or error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise InputError(f"{place}: the workbook is damaged or cut short ({cause}).") from None
