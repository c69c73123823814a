"""Rows of numbers, as instruments write them and spreadsheets save them again."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.scope_dates import is_moment

Row = tuple[int, list[str]]  # its line, and its cells

_SEPARATORS = "\t;|, "  # a comma may be a decimal mark, so the others go first
_SAMPLE_ROWS = 600
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")  # 1,234 may be a thousand or one
# A single name, and below it nothing but numbers such as 0,25.
_ONE_COLUMN_WITH_COMMAS = re.compile(
    r"^[^\W\d][^,;:=\n]{0,200}\n(?:[-+]?\d++(?:,\d++)?(?:[eE][-+]?\d++)?\n++)++[-+\d,eE]{0,40}\Z",
    re.MULTILINE,
)


def _ungrouped(cell: str) -> str:
    """Without any marks that could stand between thousands."""
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell


class CsvFile:
    """A file's text, with the separator and the decimal mark that its rows show."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self._text = text
        self._decimal_mark: str | None = "."
        samples = {separator: self._numeric_rows(separator) for separator in _SEPARATORS}
        most = max(map(len, samples.values()))
        self._separator = next(key for key, rows in samples.items() if 2 * len(rows) >= most)
        if not most:  # one column of values, so only the header shows the separator
            self._separator = max("\t;,", key=text[: 2**16].count)
        clear = [_ungrouped(cell) for row in samples[self._separator] for cell in row]
        commas, points = (sum(mark in cell for cell in clear) for mark in ",.")
        self._decimal_mark = "," if commas > points else "." if points else None
        if self._separator == "," and _ONE_COLUMN_WITH_COMMAS.search(text[: 2**16]):
            self._separator, self._decimal_mark = ";", ","

    def rows(self) -> Iterator[Row]:
        return self._rows(self._separator)

    def plain_numbers(self, after: Row, columns: Sequence[int]) -> NDArray[np.float64] | None:
        """The fast path: these columns of all rows below `after`. None if any line has another shape."""
        *above, text = self._text.split("\n", after[0])
        if self._decimal_mark is None or self._separator == " " or '"' in text or not text.strip():
            return None
        if self._decimal_mark == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        try:
            table = np.loadtxt(
                io.BytesIO(text.encode()), delimiter=self._separator, usecols=columns, comments=None, ndmin=2
            )
        except ValueError:
            return None
        ends_empty = above[-1].endswith(self._separator)
        is_alike = text.count(self._separator) == len(table) * (len(after[1]) - 1) and (
            not ends_empty or text.count(self._separator + "\n") >= len(table) - 1
        )
        return table if is_alike and np.isfinite(table).all() else None

    def unended_lines(self) -> list[list[str]]:
        """The cells of the last nine lines, if the very last has no line end."""
        lines = self._text[-(2**16) :].split("\n")[-9:]
        if not lines[-1].strip(f'{_SEPARATORS}"'):
            return []
        rows = (next(csv.reader([line], delimiter=self._separator, skipinitialspace=True)) for line in lines)
        return [[cell.strip() for cell in cells] for cells in rows if cells]

    def without_last_line(self) -> "CsvFile":
        return CsvFile(self.path, self._text[: self._text.rfind("\n") + 1])

    def number(self, cell: str) -> float | None:
        if self._decimal_mark != "," and "_" not in cell:
            try:
                value = float(cell)
                return value if math.isfinite(value) else None
            except ValueError:
                pass
        return self._written_number(cell.replace("−", "-"))

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def _written_number(self, cell: str) -> float | None:
        if _EITHER.fullmatch(cell):
            if self._decimal_mark is None and "," in cell:
                return None
            is_grouped = (self._decimal_mark or ".") not in cell
        else:
            is_grouped = True
        if is_grouped:
            cell = _ungrouped(cell)
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            return None
        return value if math.isfinite(value) and "_" not in cell else None

    def _numeric_rows(self, separator: str) -> list[list[str]]:
        """The numbers of each row that has two of them, or one and a date."""
        if separator not in self._text[: 2**20]:
            return []
        try:
            rows = [cells for _, cells in islice(self._rows(separator, limit=2**20), _SAMPLE_ROWS)]
        except InputError:
            return []
        numbers = [[cell for cell in cells if self.number(cell) is not None] for cells in rows]
        return [
            found
            for found, cells in zip(numbers, rows, strict=True)
            if found[1:] or (found and any(map(is_moment, cells)))
        ]

    def _rows(self, separator: str, limit: int | None = None) -> Iterator[Row]:
        lines = (line[0] for line in re.finditer(r".*\n|.+", self._text[:limit]))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise self.error(reader.line_num, f"this is not a CSV file: {error}.") from None
