"""The files that `import` reads, as rows of named cells: JSON lines, a JSON list, a table or a workbook."""

import json
import pickle
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from harness.errors import InputError
from harness.formats.notation import Habits, Mark, Order
from harness.formats.table import NoHeader, from_text, read_grid, read_table
from harness.formats.text_stream import decoding, lines_of, open_within
from harness.formats.workbook_reading import Percent, WorkbookReader, is_workbook, open_workbook
from harness.results.schema import NUMBERS

REQUIRED = ("run", "started", "platform", "metric", "value", "unit")
NUMERIC_CONDITIONS = ("attenuation_db", "target_per")
CONDITIONS = ("scenario", *NUMERIC_CONDITIONS, "state", "rail", "stage", "design", "graph", "cause")
MAX_BYTES = 2**30
MAX_DEPTH = 20  # of nested JSON
_ALIASES = {"run_id": "run", "units": "unit", "notes": "note", "timestamp": "started", "date": "started"}
_HEAD = 2**16  # characters, by which a file's kind is told
_ROWS_AT_ONCE = 200


@dataclass(frozen=True)
class Dialect:
    """What the user said, or the file showed, about how it is written."""

    decimal: Mark | None = None
    dates: Order | None = None
    conditions: Sequence[str] = ()  # further columns that tell series apart
    bench: str = "imported"  # for rows that name none
    table: bool = False  # a cell that is text may be a number


Rows = Iterator[tuple[str, dict[str, Any]]]  # each row's place, with the file's name, and its cells


def column_name(heading: str) -> str:
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_")
    return _ALIASES.get(name, name)


@contextmanager
def read_rows(path: Path, dialect: Dialect, say: Callable[[str], object]) -> Iterator[tuple[Rows, Dialect]]:
    """`say` is told of each sheet that is passed over.

    The last row may settle how the first one's date is meant, so the rows wait in a temporary file.
    """
    with TemporaryFile() as waiting:
        habits = Habits()
        with ExitStack() as stack:
            rows, separator = _open(path, stack, say)
            while some := list(islice(rows, _ROWS_AT_ONCE)):
                _observe(habits, (cells for _, cells in some))
                pickle.dump(some, waiting)
        shown: Mark | None = "point" if separator is None else habits.decimal_mark(separator)
        found = replace(
            dialect,
            decimal=dialect.decimal or shown,
            dates=dialect.dates or habits.date_order(),
            table=separator is not None,
        )
        yield _replayed(waiting), found


def load_json(text: str) -> Any:
    """Raises ValueError, which says where."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise ValueError(f"this is not valid JSON: {error.msg} ({where}column {error.colno})") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def _open(path: Path, stack: ExitStack, say: Callable[[str], object]) -> tuple[Rows, str | None]:
    """The rows, and a table's separator, which is "" in a workbook and None in JSON."""
    file = stack.enter_context(open_within(path, MAX_BYTES))
    if is_workbook(file):
        return _sheets(stack.enter_context(open_workbook(file, str(path))), path, say), ""
    stream = stack.enter_context(decoding(file))
    start, head = stream.tell(), stream.read(_HEAD)
    stream.seek(start)
    if not head.strip() and len(head) < _HEAD:
        raise InputError(f"{path}: the file is empty.")
    if re.match(r"\s*\[\s*[{\]]", head):
        return _list(stream.read(), path), None
    if re.match(r"\s*\{", head) or path.suffix.lower() in (".jsonl", ".json", ".ndjson"):
        return _lines(lines_of(stream, path), path), None
    table = read_table(lines_of(stream, path), str(path), REQUIRED, column_name)
    return ((f"{path}, row {number}", _filled(cells)) for number, cells in table.rows), table.separator


def _observe(habits: Habits, rows: Iterable[dict[str, Any]]) -> None:
    for cells in rows:
        if isinstance(started := cells.get("started"), str):
            habits.see_date(started)
        for name in (*NUMBERS, *NUMERIC_CONDITIONS):
            if isinstance(cell := cells.get(name), str):
                habits.see_number(cell)


def _replayed(waiting: IO[bytes]) -> Rows:
    end = waiting.tell()
    waiting.seek(0)
    while waiting.tell() < end:
        yield from pickle.load(waiting)


def _filled(cells: dict[str, str]) -> dict[str, Any]:
    return {name: from_text(cell).strip() or None for name, cell in cells.items()}


def _sheets(book: WorkbookReader, path: Path, say: Callable[[str], object]) -> Rows:
    """Every visible sheet that has the header."""
    headless: list[NoHeader] = []
    titles = book.titles()
    for title, is_visible in titles.items():
        if not is_visible:
            say(f"Not read: {book.place(title)}, which is hidden.")
            continue
        try:
            rows = read_grid(book.rows(title), book.place(title), REQUIRED, column_name)
        except NoHeader as error:
            headless.append(error)
            continue
        yield from ((f"{book.place(title)}, row {number}", _as_shown(cells)) for number, cells in rows)
    if len(headless) == sum(titles.values()):
        advice = f"{path}: no visible sheet was found. Save it as an ordinary .xlsx, or as CSV."
        raise min(headless, key=lambda error: error.missing) if headless else InputError(advice)
    for error_of_sheet in headless:
        say(f"Not read: {error_of_sheet}")


def _as_shown(cells: dict[str, Any]) -> dict[str, Any]:
    """A cell that shows 0.4 % holds 0.004. That is right beside the unit 1, and means 0.4 beside the unit %."""
    in_percent = str(cells.get("unit")).strip() == "%"

    def shown(name: str, cell: Any) -> Any:
        if isinstance(cell, Percent):
            return float(Decimal(repr(cell)).scaleb(2 if in_percent and name in NUMBERS else 0))
        return None if isinstance(cell, str) and not cell.strip() else cell

    return {name: shown(name, cell) for name, cell in cells.items()}


def _lines(lines: Iterable[str], path: Path) -> Rows:
    for number, line in enumerate(lines, 1):
        if line := line.lstrip("\ufeff").strip():
            place = f"{path}, line {number}"
            yield place, _object(_parsed(line, place), place)


def _list(text: str, path: Path) -> Rows:
    for number, item in enumerate(_parsed(text, str(path)), 1):
        place = f"{path}, item {number}"
        yield place, _object(item, place)


def _parsed(text: str, place: str) -> Any:
    try:
        return load_json(text)
    except ValueError as error:
        raise InputError(f"{place}: {error}.") from None


def _object(item: Any, place: str) -> dict[str, Any]:
    if not isinstance(item, dict):
        raise InputError(f"{place}: a measurement must be a JSON object.")
    if is_nested_too_deeply(item, MAX_DEPTH + 1):
        raise InputError(f"{place}: the JSON is nested too deeply.")
    return item


def is_nested_too_deeply(found: dict[str, Any], most: int = MAX_DEPTH) -> bool:
    level: list[Any] = list(found.values())
    for _ in range(most):
        if not level:
            return False
        nests = [
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        ]
        level = [inner for nest in nests for inner in nest]
    return True
