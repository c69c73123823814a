"""The CSV files that oscilloscopes, logic analysers, meters and power analysers save, told apart by layout."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.scope_dates import BadTime, elapsed_s
from harness.formats.scope_layout import ADD_THE_INTERVAL, CsvLayout, find_layout
from harness.formats.scope_rows import CsvFile, Row
from harness.formats.text import read_text

Floats = NDArray[np.float64]

_HEAD_ROWS = 500  # that the settings and the header must lie within
_OVERLOAD = 9e37  # SCPI's infinity and not-a-number
_SPREADSHEET_DAYS = range(40_000, 55_000)  # the numbers that stand for the years 2009 to 2050


@dataclass(frozen=True)
class SavedTrace:
    """Times are in seconds, and values in the channels' SI units where the file names a unit."""

    times_s: Floats
    interval_s: float | None  # None if there is a row for each edge, whose values hold until the next
    channels: Sequence[str]
    units: Sequence[str | None]
    values: Floats  # a row for each channel
    steps: NDArray[np.int64] | None  # each sample's place on an even grid, if there is one
    warnings: Sequence[str] = ()


def read_trace(path: Path) -> SavedTrace:
    file = CsvFile(path, read_text(path))
    head = list(islice(file.rows(), _HEAD_ROWS))
    layout = find_layout(file, head)
    if _ends_within_a_row(file, layout):
        file = file.without_last_line()
    table = _table(file, layout)
    values = table[-len(layout.channels) :]
    complete = ~np.isnan(values).any(axis=0)
    if complete.sum() < 2:
        raise InputError(
            f"{path}: fewer than two rows have a value for every channel. Was the scope triggered?"
        )
    times_s, warnings = _times_s(file, layout, table)
    if layout.length is not None and len(times_s) < layout.length:
        warnings.append(
            f"{path}: its header announces {layout.length} samples, and it holds {len(times_s)}. "
            "It may be cut off. The figures are for the samples that it holds."
        )
    if (backwards := np.flatnonzero(np.diff(times_s) < 0)).size:
        line, _ = _sample_row(file, layout, backwards[0] + 1)
        if backwards.size > 1 + len(times_s) // 10 and not layout.first_row:
            raise file.error(
                line, f"the first column rises and falls, so it is not the time. {ADD_THE_INTERVAL}"
            )
        raise file.error(line, "time runs backwards. Save each capture in a file of its own.")
    if not np.ptp(times_s[complete]):
        raise InputError(f"{path}: every row has the same time. Save the times with more digits.")
    values = values[:, complete] * np.array([[column.scale] for column in layout.channels])
    interval_s, steps = _grid(times_s)
    is_edges = _has_a_row_for_each_edge(times_s[complete], values, on_grid=steps is not None)
    return SavedTrace(
        times_s=times_s[complete],
        interval_s=None if is_edges else interval_s,
        channels=[column.name for column in layout.channels],
        units=[column.unit for column in layout.channels],
        values=values,
        steps=None if is_edges or steps is None else steps[complete],
        warnings=warnings,
    )


def _ends_within_a_row(file: CsvFile, layout: CsvLayout) -> bool:
    """Whether the last line is an incomplete row that may be dropped.

    It may if the header announces more rows than the file holds. Otherwise an incomplete row is refused.
    """
    if not (lines := file.unended_lines()):
        return False
    is_cut_number = _lacks_its_exponent([cells[-1] for cells in lines])
    last_index = max(column.index for column in layout.channels)
    is_half = len(lines[-1]) <= last_index or file.number(lines[-1][last_index]) is None
    if (
        (is_cut_number or is_half)
        and layout.length
        and sum(1 for _ in file.rows()) - layout.first_row <= layout.length
    ):
        return True
    if is_cut_number and not is_half:
        raise InputError(f"{file.path}, last line: the file is cut off within the number {lines[-1][-1]!r}.")
    return False


def _lacks_its_exponent(cells: Sequence[str]) -> bool:
    """Whether the last number lacks the exponent that all before it have: 1.6E-03 cut to 1.6."""
    whole = [bool(re.search(r"[eE][-+]\d\d+$", cell)) for cell in cells]
    return len(cells) > 8 and all(whole[:-1]) and bool(cells[-1]) and not whole[-1]


def _table(file: CsvFile, layout: CsvLayout) -> Floats:
    """The column of times, if there is one, and then the channels. An empty value is NaN."""
    names = {} if layout.time_column is None else {layout.time_column: "time"}
    names |= {column.index: column.name for column in layout.channels}
    rows = file.rows()
    head = list(islice(rows, _HEAD_ROWS))
    tail = file.plain_numbers(head[-1], list(names)) if len(head) == _HEAD_ROWS else None
    if tail is None or np.abs(tail).max() >= _OVERLOAD:  # cell by cell, which names the place of a fault
        return _numbers(file, layout, names, chain(head[layout.first_row :], rows)).T
    return np.concatenate([_numbers(file, layout, names, head[layout.first_row :]), tail]).T


def _numbers(file: CsvFile, layout: CsvLayout, names: dict[int, str], rows: Iterable[Row]) -> Floats:
    values, last_index = array("d"), max([*names, *layout.date_columns])
    for line, cells in rows:
        if len(cells) <= last_index or any(cells[layout.width :]):
            if not re.search(r"\d", cells[0]) and not any(cells[1:]):
                raise file.error(line, f"{cells[0][:40]!r} is not a row of samples. Delete this line.")
            raise file.error(line, f"{len(cells)} cells, where {layout.width} belong. Is the file cut off?")
        for index, name in names.items():
            value = file.number(cells[index]) if cells[index] or index == layout.time_column else np.nan
            if value is None:
                raise file.error(line, f"{name} is {cells[index][:40]!r}, which is not a number.")
            if abs(value) >= _OVERLOAD:
                raise file.error(line, f"{name} is {cells[index][:40]}, which means an overload.")
            values.append(value)
    return np.frombuffer(values).reshape(-1, len(names))


def _times_s(file: CsvFile, layout: CsvLayout, table: Floats) -> tuple[Floats, list[str]]:
    """Each row's time, and any warning. Dates give the time since the first row."""
    if not layout.date_columns:
        counts = np.arange(table.shape[1], dtype=float) if layout.time_column is None else table[0]
        warnings = []
        if layout.seconds_assumed and all(int(count) in _SPREADSHEET_DAYS for count in counts[[0, -1]]):
            warnings.append(
                f"{file.path}: its times, such as {counts[0]:.10g}, are read as seconds. If they are a "
                "spreadsheet's dates, format that column as dates with seconds, and save the file again."
            )
        return layout.start_s + counts * layout.time_scale, warnings
    rows = islice(file.rows(), layout.first_row, None)
    moments = [
        " ".join(cell for at in layout.date_columns for cell in cells[at : at + 1]) for _, cells in rows
    ]
    try:
        times_s, warning = elapsed_s(moments)
    except BadTime as error:
        line, _ = _sample_row(file, layout, error.row)
        raise file.error(
            line, f"the time is {moments[error.row][:40]!r}. Write it as 2026-01-31 14:05:00.25."
        ) from None
    if layout.time_column is not None:
        times_s += table[0] - table[0, 0]
    return times_s, [f"{file.path}: {warning}"] if warning else []


def _sample_row(file: CsvFile, layout: CsvLayout, index: int) -> Row:
    return next(islice(file.rows(), layout.first_row + index, None))


def _has_a_row_for_each_edge(times_s: Floats, values: Floats, *, on_grid: bool) -> bool:
    """Whether this is a logic analyser's list of changes: two levels on each channel, at uneven times."""
    if not all(((row == row.min()) | (row == row.max())).all() for row in values):
        return False
    changes = np.asarray(np.diff(values).any(axis=0))
    if not on_grid:
        return bool(changes.any())
    gaps_s = np.diff(times_s)  # the edges of a pulse train may lie close to a grid
    return bool(changes[:-1].all() and np.ptp(gaps_s) > 0.01 * gaps_s.mean())


def _grid(times_s: Floats) -> tuple[float, NDArray[np.int64] | None]:
    """Printed times are rounded, so the interval comes from the whole span. A few rows may be missing."""
    gaps = np.diff(times_s)
    usual = np.median(gaps)
    steps = np.arange(len(times_s))
    if usual > 0 and times_s[-1] - times_s[0] < 2 * usual * len(gaps):
        strides = np.rint(gaps / usual).astype(np.int64)
        if strides.min() > 0 and np.mean(strides > 1) < 0.05:
            steps = np.concatenate([[0], np.cumsum(strides)])
    span_s = times_s[-1] - times_s[0]
    interval_s = span_s / steps[-1]
    ticks_s = gaps[1:][(gaps[:-1] == 0) & (gaps[1:] > 0)]  # steps of the last digit, where times repeat
    resolution_s = np.median(ticks_s) if len(ticks_s) > 1 else 0
    is_even = np.abs(times_s - times_s[0] - steps * interval_s).max() <= max(interval_s, resolution_s)
    return (float(interval_s), steps) if is_even else (float(span_s / len(gaps)), None)
