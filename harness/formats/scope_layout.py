"""Where each maker puts the time, the channels and their names in a CSV file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from harness.errors import InputError
from harness.formats.scope_columns import CHANNEL_UNITS, Column, si_unit, titled_column
from harness.formats.scope_dates import DATE, TIME_OF_DAY, is_moment
from harness.formats.scope_rows import CsvFile, Row
from harness.formats.scope_settings import CsvSettings

_TIME = re.compile(r"((elapsed|relative)[ _]?)?time([ _]?stamp)?|x|x-axis|t|seconds?", re.IGNORECASE)
_INDEX = re.compile(
    r"(sequence|samples?|index|idx|points?|rows?|scan|reading(?=.)|)[ _]?(#|n[or]?\.?|num(ber)?|index)?|unnamed: 0",
    re.IGNORECASE,
)
_LOGIC_PINS = re.compile(r"D\d([- ]D\d)?", re.IGNORECASE)
_MAX_CHANNELS = 256
ADD_THE_INTERVAL = (
    "Start the file with a line such as 'Sample Interval,1e-6', above a line that names the columns."
)


@dataclass(frozen=True, kw_only=True)
class CsvLayout:
    """A row's time is `start_s` + `time_scale` × its number in `time_column`, + the moment in `date_columns`.

    If there is neither, the rows are counted from 0 in place of that number.
    """

    first_row: int
    time_column: int | None = None
    date_columns: Sequence[int] = ()  # a date and a time of day, in one column or in two
    time_scale: float = 1.0
    seconds_assumed: bool = False  # the column of times names no unit
    start_s: float = 0.0
    channels: Sequence[Column]
    width: int  # a row holds nothing beyond this many cells
    length: int | None = None  # the samples that the file announces


def find_layout(file: CsvFile, head: Sequence[Row]) -> CsvLayout:
    if not head:
        raise InputError(f"{file.path}: the file is empty.")
    layout = _settings_beside(file, head) or _settings_for_each_channel(file, head)
    layout = layout or _header_above(file, head)
    if not layout.channels:
        raise InputError(f"{file.path}: it has times, but no column of values.")
    if len(layout.channels) > _MAX_CHANNELS:
        raise InputError(f"{file.path}: it has {len(layout.channels)} channels; the most is {_MAX_CHANNELS}.")
    return layout


def _settings_beside(file: CsvFile, head: Sequence[Row]) -> CsvLayout | None:
    """Tektronix TDS: settings in two columns, then time and value in the fourth and fifth."""
    for first_row, (_, cells) in enumerate(head):
        starts = [at for at, cell in enumerate(cells[:-4]) if cell.lower() == "record length"]
        if starts and all(file.number(cells[at + 3]) is not None for at in starts):
            return CsvLayout(
                first_row=first_row,
                time_column=starts[0] + 3,
                channels=_channels_from_settings(file, head, starts, 4),
                width=starts[-1] + 5,
                length=int(file.number(cells[starts[0] + 1]) or 0),
            )
    return None


def _settings_for_each_channel(file: CsvFile, head: Sequence[Row]) -> CsvLayout | None:
    """GW Instek: each channel has two columns, with its settings, `Waveform Data`, then time and value."""
    for last, (_, cells) in enumerate(head[:-1]):
        if starts := [at for at, cell in enumerate(cells) if cell.lower() == "waveform data"]:
            line, below = head[last + 1]
            if not any(below[starts[0] + 1 : starts[0] + 2]):
                raise file.error(
                    line, "these are the converter's counts, with no times. Save the file as Detail CSV."
                )
            return CsvLayout(
                first_row=last + 1,
                time_column=starts[0],
                channels=_channels_from_settings(file, head[:last], starts, 1),
                width=starts[-1] + 2,
                length=CsvSettings(file, [cells for _, cells in head[:last]]).length(),
            )
    return None


def _channels_from_settings(
    file: CsvFile, rows: Sequence[Row], starts: Sequence[int], to_values: int
) -> list[Column]:
    """Channels that stand side by side. Each has its labels in one of the columns `starts`."""
    channels: list[Column] = []
    for at in starts:
        settings = {row[at].lower(): row[at + 1] for _, row in rows if len(row) > at + 1}
        name = settings.get("source") or str(len(channels) + 1)
        channels.append(Column(at + to_values, name, *si_unit(settings.get("vertical units", ""))))
        _check_is_time(file, settings.get("horizontal units", "s"))
    return channels


def _header_above(file: CsvFile, head: Sequence[Row]) -> CsvLayout:
    """Any titles and settings, then names, perhaps a row of units, then numbers."""
    first_row = _first_row(file, head)
    above, body = [cells for _, cells in head[:first_row]], head[first_row:]
    width = max(max(at for at, cell in enumerate(cells) if cell) for _, cells in body[:20]) + 1
    if not above:
        numbered = [Column(at, str(at)) for at in range(width) if any(c[at:][:1] > [""] for _, c in head)]
        dates = _date_columns(body[0][1])
        channels = [column for column in numbered if column.index not in dates]
        if dates:
            return CsvLayout(first_row=0, date_columns=dates, channels=channels, width=width)
        return CsvLayout(first_row=0, time_column=channels[0].index, channels=channels[1:], width=width)
    names, units = _names_and_units(above, width)
    if len(names) < width or not names[width - 1]:
        raise file.error(body[0][0], "the row above these numbers does not name all their columns.")
    columns = [titled_column(at, names[at], units[at]) for at in range(len(names))]
    columns = [column for column in columns if column.name or column.unit == "s"]
    # Rigol's Start and Increment stand among the names, with their values among the units.
    beside = [c for c in columns if file.number(units[c.index]) is not None]
    settings = CsvSettings(file, [*([c.name, units[c.index]] for c in beside), *above])
    columns = [column for column in columns if column not in beside]
    layout = CsvLayout(first_row=first_row, channels=[], width=len(names), length=settings.length())
    layout = _with_time(file, layout, body, columns, settings)
    others = [c for c in columns if c.index != layout.time_column and c.index not in layout.date_columns]
    return replace(layout, channels=_channels(file, body, others, settings))


def _first_row(file: CsvFile, head: Sequence[Row]) -> int:
    """The first row of samples."""
    rows = [cells for _, cells in head]
    first_row = next((at for at, cells in enumerate(rows) if _is_data(file, cells)), None)
    if first_row is not None:
        return first_row - (first_row > 1 and _is_damaged_data(file, *rows[first_row - 2 : first_row]))
    first_row = next((at for at, cells in enumerate(rows) if file.number(cells[0]) is not None), None)
    if first_row == 0:
        raise InputError(f"{file.path}: it has one column of values, and no times. {ADD_THE_INTERVAL}")
    if first_row is None:
        raise InputError(
            f"{file.path}: no rows of a time and values. Each row of samples must start with a number or a date. "
            "Give a CSV file from a scope, a logic analyser or a meter."
        )
    return first_row


def _with_time(
    file: CsvFile, layout: CsvLayout, body: Sequence[Row], columns: Sequence[Column], settings: CsvSettings
) -> CsvLayout:
    """The times come from a column of times, or else from dates, or else from the header's interval."""
    line, first = body[0]
    dates = _date_columns(first)
    if fraction := next((c for c in columns if dates and c.name.lower() == "fractional seconds"), None):
        return replace(layout, date_columns=dates, time_column=fraction.index)
    undated = [c for c in columns if not is_moment("".join(first[c.index :][:1]))]
    timed = [c for c in undated if c.unit == "s"] or [c for c in undated if _TIME.fullmatch(c.name)]
    if dates and not (timed and timed[0].name.lower() not in ("x", "t")):  # beside dates, T is a temperature
        return replace(layout, date_columns=dates)
    if timed and (timed[0].unit or "").lower() not in ("sequence", "sample", "samples", "index"):
        if timed[0].unit not in (None, "s"):
            _check_is_time(file, timed[0].unit or "")
        time = timed[0]
        return replace(layout, time_column=time.index, time_scale=time.scale, seconds_assumed=not time.unit)
    index = timed[0] if timed else next((c for c in columns if _is_index(file, body, c)), None)
    interval_s = settings.interval_s()
    if index and not interval_s:
        raise InputError(
            f"{file.path}: the rows are numbered, but the file does not give the time between them. "
            + ADD_THE_INTERVAL
        )
    # A first column that only rises is an axis under a name that we do not know, such as a frequency.
    if not interval_s or (not index and min(_rises(file, body, columns[0]), default=0) > 0):
        names = ", ".join(repr(column.name[:30]) for column in columns[:6])
        raise file.error(line, f"no column holds the time (they are {names}). Name one 'Time (s)'.")
    time_column = index.index if index else None
    return replace(layout, time_column=time_column, time_scale=interval_s, start_s=settings.start_s() or 0.0)


def _channels(
    file: CsvFile, body: Sequence[Row], columns: Sequence[Column], settings: CsvSettings
) -> list[Column]:
    """The columns that hold measurements, each with its unit."""
    first = body[0][1]
    readings = [  # Keithley puts a column of units behind each column of readings, and settings in the rest
        Column(column.index, column.name, *si_unit(first[after.index]))
        for column, after in pairwise(columns)
        if after.name.lower() == "unit" and after.index < len(first) and column.unit is None
    ]
    if any(column.name.lower() == "range digits" for column in columns):
        columns = readings
    is_analyser = any(column.unit == "A" and column.name.lower() == "current" for column in columns)
    channels: list[Column] = []
    for column in columns:
        if _is_index(file, body, column) or (is_analyser and _LOGIC_PINS.fullmatch(column.name)):
            continue
        column = next((reading for reading in readings if reading.index == column.index), column)
        own = column.index - is_peak_detect(column.name)  # such a column follows its channel's
        if column.unit is None and (stated := settings.text("vertical units", own)):
            column = Column(column.index, column.name, *si_unit(stated))
        channels.append(column)
    return _with_distinct_names([c for c in channels if _holds_values(file, body, c)] or channels)


def _with_distinct_names(channels: Sequence[Column]) -> list[Column]:
    """Two channels that are both called Voltage become Voltage 1 and Voltage 2."""
    counts = Counter(channel.name for channel in channels)
    return [
        replace(channel, name=f"{channel.name} {number}") if counts[channel.name] > 1 else channel
        for number, channel in enumerate(channels, 1)
    ]


def _holds_values(file: CsvFile, body: Sequence[Row], column: Column) -> bool:
    """False for a channel that was off, and for remarks. A column of `3.3 V` is kept, so that an error names it."""
    first = "".join(body[0][1][column.index :][:1])
    return bool(_numbers_in(file, body, column) or (column.unit and re.search(r"\d", first)))


def is_peak_detect(name: str) -> bool:
    """Whether this is Tektronix's second column for a channel, with its highest and lowest values in turn."""
    return name.lower().endswith(" peak detect")


def _date_columns(cells: Sequence[str]) -> list[int]:
    """Where this row has its time of day, after its date if that has a column of its own."""
    for at, cell in enumerate(cells):
        if found := TIME_OF_DAY.fullmatch(cell):
            dates = [] if found["date"] else [at for at, cell in enumerate(cells) if DATE.fullmatch(cell)]
            return [*dates[:1], at]
    return []


def _is_index(file: CsvFile, body: Sequence[Row], column: Column) -> bool:
    """Whether the column numbers the rows. A column called Sample may also hold the readings."""
    if not _INDEX.fullmatch(column.name) or column.unit in CHANNEL_UNITS:
        return False
    rises = _rises(file, body, column)
    return 2 * sum(rise > 0 and rise.is_integer() for rise in rises) > len(rises)


def _rises(file: CsvFile, body: Sequence[Row], column: Column) -> list[float]:
    return [after - before for before, after in pairwise(_numbers_in(file, body, column))]


def _numbers_in(file: CsvFile, body: Sequence[Row], column: Column) -> list[float]:
    numbers = (file.number(cells[column.index]) for _, cells in body if len(cells) > column.index)
    return [number for number in numbers if number is not None]


def _is_damaged_data(file: CsvFile, above: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether this is a row of samples whose time is damaged, and not a part of the header.

    Whole numbers alone may be the channels' names, and a label with one number may be a setting.
    """
    if _names_start_and_increment(above):
        return False
    values = [cell for cell in cells[1:] if cell]
    are_numbers = all(file.number(cell) is not None for cell in values)
    if values and are_numbers and len(above) == len(cells) and titled_column(0, above[0], "").unit == "s":
        return True
    return len(values) > 1 and are_numbers and not all(cell.isdigit() for cell in values)


def _is_data(file: CsvFile, cells: Sequence[str]) -> bool:
    """A row starts with a number or a date and holds a number, or leaves its values empty."""
    filled = [cell for cell in cells if cell]
    if is_moment(filled[0]):
        return any(file.number(cell) is not None for cell in filled[1:])
    return (
        len(cells) > 1
        and file.number(filled[0]) is not None
        and not (len(filled) == 1 and filled[0].isdigit())
    )


def _names_and_units(above: Sequence[list[str]], width: int) -> tuple[list[str], list[str]]:
    last = above[-1]
    units = [si_unit(cell.strip("()[]"))[0] for cell in last]
    is_units = "s" in units or "sequence" in map(str.lower, last)
    is_units |= units[0] is None and any(unit in CHANNEL_UNITS for unit in units)  # dates have no unit
    is_units |= not any(units)  # only dashes
    is_units |= len(above) > 1 and _names_start_and_increment(above[-2])
    if is_units and len(above) > 1 and any(above[-2][width - 1 :]):
        return above[-2], (last + [""] * len(above[-2]))
    return last, [""] * len(last)


def _names_start_and_increment(cells: Sequence[str]) -> bool:
    """Whether this is Rigol's row of names. The row below it holds the units and those two settings."""
    return {"start", "increment"} <= set(map(str.lower, cells))


def _check_is_time(file: CsvFile, unit: str) -> None:
    if si_unit(unit) != ("s", 1.0):
        raise InputError(f"{file.path}: its horizontal axis is in {unit!r}. Save a trace against seconds.")
