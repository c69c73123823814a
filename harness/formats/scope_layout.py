"""Where each maker puts the time, the channels and their names in a CSV file."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from harness.errors import InputError
from harness.formats.scope_rows import Row, Sheet

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_UNIT_NAMES = {"s": "s|sec|seconds?", "V": "v|volts?|voltage", "A": "a|amps?|amperes?", "W": "w|watts?"}
_TIME = re.compile(r"(elapsed[ _]?)?time([ _]?stamp)?|x|x-axis|t|seconds?", re.IGNORECASE)
_INDEX = re.compile(r"sequence|samples?|index", re.IGNORECASE)
_LOGIC_PINS = re.compile(r"D\d([- ]D\d)?", re.IGNORECASE)
_MAX_CHANNELS = 256


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None = None
    scale: float = 1.0


@dataclass(frozen=True, kw_only=True)
class CsvLayout:
    first_row: int
    time_column: int
    time_scale: float = 1.0
    start_s: float = 0.0
    channels: Sequence[Column]
    width: int  # a row holds nothing beyond this many cells
    length: int | None = None  # the samples that the file announces


def find_layout(sheet: Sheet, head: Sequence[Row]) -> CsvLayout:
    layout = _settings_beside(sheet, head) or _header_above(sheet, head)
    if not 0 < len(layout.channels) <= _MAX_CHANNELS:
        raise InputError(
            f"{sheet.path}: it has {len(layout.channels)} channels; 1 to {_MAX_CHANNELS} are read."
        )
    return layout


def _settings_beside(sheet: Sheet, head: Sequence[Row]) -> CsvLayout | None:
    """Tektronix TDS: settings in two columns, then time and value in the fourth and fifth."""
    for first_row, (_, cells) in enumerate(head):
        starts = [at for at, cell in enumerate(cells[:-4]) if cell.lower() == "record length"]
        if starts and all(sheet.number(cells[at + 3]) is not None for at in starts):
            channels: list[Column] = []
            for at in starts:  # channels may stand side by side
                settings = {row[at].lower(): row[at + 1] for _, row in head if len(row) > at + 1}
                name = settings.get("source") or str(len(channels) + 1)
                channels.append(Column(at + 4, name, *_unit(settings.get("vertical units", ""))))
                _check_is_time(sheet, settings.get("horizontal units", "s"))
            return CsvLayout(
                first_row=first_row,
                time_column=starts[0] + 3,
                channels=channels,
                width=starts[-1] + 5,
                length=int(sheet.number(cells[starts[0] + 1]) or 0),
            )
    return None


def _header_above(sheet: Sheet, head: Sequence[Row]) -> CsvLayout:
    """Any titles and settings, then names, perhaps a row of units, then numbers."""
    first_row = next((at for at, (_, cells) in enumerate(head) if _is_data(sheet, cells)), None)
    if first_row is None:
        raise InputError(
            f"{sheet.path}: no rows of a time and values. Give a CSV file from a scope or power analyser."
        )
    if first_row > 1 and _is_damaged_data(sheet, head[first_row - 1][1]):
        first_row -= 1
    above = [cells for _, cells in head[:first_row]]
    width = max(max(at for at, cell in enumerate(cells) if cell) for _, cells in head[first_row:][:20]) + 1
    if not above:
        numbered = [Column(at, str(at)) for at in range(width) if any(c[at:][:1] > [""] for _, c in head)]
        return CsvLayout(first_row=0, time_column=numbered[0].index, channels=numbered[1:], width=width)
    names, units = _names_and_units(above, width)
    columns = [_column(at, names[at], units[at]) for at in range(len(names)) if names[at]]
    given = {c.name.lower(): sheet.number(units[c.index]) for c in columns if units[c.index]}
    columns = [column for column in columns if given.get(column.name.lower()) is None]
    if len(names) < width or not names[width - 1]:
        raise sheet.error(head[first_row][0], "the row above these numbers does not name all their columns.")
    time = _time_column(sheet, head[first_row][0], columns, units)
    is_analyser = any(column.unit == "A" and column.name.lower() == "current" for column in columns)
    channels = [c for c in columns if c is not time and not (is_analyser and _LOGIC_PINS.fullmatch(c.name))]
    filled = [c for c in channels if _holds_numbers(sheet, head[first_row:], c.index)]
    layout = CsvLayout(
        first_row=first_row,
        time_column=time.index,
        time_scale=time.scale,
        channels=filled or channels,  # a channel that was off has no values, and remarks are no channel
        width=len(names),
    )
    if not (given.get("increment") or _INDEX.fullmatch(time.name) or _INDEX.fullmatch(units[time.index])):
        return layout
    interval_s = given.get("increment") or _setting(sheet, above, "sample interval")
    if not interval_s:
        raise InputError(
            f"{sheet.path}: the rows are numbered, but no Increment or Sample Interval is given."
        )
    return replace(layout, time_scale=interval_s, start_s=given.get("start") or 0.0)


def _holds_numbers(sheet: Sheet, rows: Sequence[Row], index: int) -> bool:
    return any(len(cells) > index and sheet.number(cells[index]) is not None for _, cells in rows)


def _is_damaged_data(sheet: Sheet, cells: Sequence[str]) -> bool:
    """Values behind a time that is no number. Whole numbers may be channels' names, and a pair a setting."""
    values = [cell for cell in cells[1:] if cell]
    are_numbers = all(sheet.number(cell) is not None for cell in values)
    return len(values) > 1 and are_numbers and not all(cell.isdigit() for cell in values)


def _is_data(sheet: Sheet, cells: Sequence[str]) -> bool:
    """A row starts with a number and holds another, or leaves its values empty."""
    filled = [cell for cell in cells if cell]
    return (
        len(cells) > 1
        and sheet.number(filled[0]) is not None
        and not (len(filled) == 1 and filled[0].isdigit())
    )


def _names_and_units(above: Sequence[list[str]], width: int) -> tuple[list[str], list[str]]:
    last = above[-1]
    is_units = any(_unit(cell.strip("()[]"))[0] == "s" or cell.lower() == "sequence" for cell in last)
    if is_units and len(above) > 1 and any(above[-2][width - 1 :]):
        return above[-2], (last + [""] * len(above[-2]))
    return last, [""] * len(last)


def _column(index: int, title: str, unit: str) -> Column:
    """A title may hold the unit: `CH 1 (V)`, `Current[uA]`, `time_ms`."""
    title = " ".join(unicodedata.normalize("NFKC", title).removeprefix("#").split())
    if match := re.fullmatch(r"(.+?) ?[(\[] ?([^()\[\]]{1,12}?) ?[)\]]", title[:200]):
        return Column(index, match[1], *_unit(match[2]))
    if (match := re.fullmatch(r"(.+?) ?[_/] ?(\w{1,2})", title[:200])) and _unit(match[2])[0] in _UNIT_NAMES:
        return Column(index, match[1], *_unit(match[2]))
    if (match := re.fullmatch(r"(time\w*|current|voltage|power) (\w{1,2})", title, re.IGNORECASE)) and (
        _unit(match[2])[0] in _UNIT_NAMES
    ):
        return Column(index, match[1], *_unit(match[2]))
    return Column(index, title, *_unit(unit.strip("()[]")))


def _unit(written: str) -> tuple[str | None, float]:
    """The SI unit, and the factor that leads to it. Any other unit is kept as it is written.

    Some instruments write in capitals, and no bench sees megavolts, so M is milli too.
    """
    for unit, names in _UNIT_NAMES.items():
        if match := re.fullmatch(f"([kmuµμnp]?)(?:{names})", written.lower()):
            return unit, _PREFIXES[match[1]]
    return written or None, 1.0


def _time_column(sheet: Sheet, line: int, columns: Sequence[Column], units: Sequence[str]) -> Column:
    timed = [c for c in columns if c.unit == "s"] or [c for c in columns if _TIME.fullmatch(c.name)]
    numbered = [c for c in columns if _INDEX.fullmatch(c.name)]
    if not timed and not numbered:
        names = ", ".join(repr(column.name[:30]) for column in columns[:6])
        raise sheet.error(line, f"no column holds the time (they are {names}). Name one 'Time (s)'.")
    time = (timed or numbered)[0]
    if time.unit and not _INDEX.fullmatch(units[time.index]):
        _check_is_time(sheet, time.unit)
    return time


def _check_is_time(sheet: Sheet, unit: str) -> None:
    if _unit(unit) != ("s", 1.0):
        raise InputError(f"{sheet.path}: its horizontal axis is in {unit!r}. Save a trace against seconds.")


def _setting(sheet: Sheet, rows: Sequence[list[str]], name: str) -> float | None:
    """`name,value` or `name: value`."""
    for cells in rows:
        label, _, value = cells[0].partition(":")
        if label.strip().lower() == name:
            return sheet.number(value.strip() or "".join(cells[1:2]))
    return None
