"""The CSV files that oscilloscopes and power analysers save, told apart by layout."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.scope_layout import CsvLayout, find_layout
from harness.formats.scope_rows import Row, Sheet
from harness.formats.text import read_text

Floats = NDArray[np.float64]

_HEAD_ROWS = 500  # that the settings and the header must lie within
_OVERLOAD = 9e37  # SCPI's infinity and not-a-number


@dataclass(frozen=True)
class SavedTrace:
    """Times are in seconds, and values in the channels' SI units where the file names a unit."""

    times_s: Floats
    interval_s: float
    channels: Sequence[str]
    units: Sequence[str | None]
    values: Floats  # a row for each channel
    steps: NDArray[np.int64] | None  # each sample's place on an even grid, if there is one


def read_trace(path: Path) -> SavedTrace:
    sheet = Sheet(path, read_text(path))
    rows = sheet.rows()
    head = list(islice(rows, _HEAD_ROWS))
    layout = find_layout(sheet, head)
    table = _table(sheet, layout, head, rows)
    times_s = layout.start_s + table[0] * layout.time_scale
    if layout.length is not None and len(times_s) < layout.length:
        raise InputError(f"{path}: cut off: it announces {layout.length} samples and holds {len(times_s)}.")
    if (backwards := np.flatnonzero(np.diff(times_s) < 0)).size:
        line, _ = next(islice(sheet.rows(), layout.first_row + backwards[0] + 1, None))
        raise sheet.error(line, "time runs backwards. Save one capture a file.")
    complete = ~np.isnan(table[1:]).any(axis=0)
    if complete.sum() < 2:
        raise InputError(
            f"{path}: fewer than two rows have a value for every channel. Was the scope triggered?"
        )
    if times_s[-1] == times_s[0]:
        raise InputError(f"{path}: every row has the same time. Save the times with more digits.")
    interval_s, steps = _grid(times_s)
    scales = np.array([[column.scale] for column in layout.channels])
    return SavedTrace(
        times_s=times_s[complete],
        interval_s=interval_s,
        channels=[column.name for column in layout.channels],
        units=[column.unit for column in layout.channels],
        values=table[1:, complete] * scales,
        steps=None if steps is None else steps[complete],
    )


def _table(sheet: Sheet, layout: CsvLayout, head: Sequence[Row], rest: Iterable[Row]) -> Floats:
    """The columns, time first. An empty value is NaN."""
    columns = [layout.time_column, *(column.index for column in layout.channels)]
    tail = sheet.plain_numbers(head[-1], columns) if len(head) == _HEAD_ROWS else None
    if tail is None or np.abs(tail).max() >= _OVERLOAD:  # cell by cell, which names the place of a fault
        table = _numbers(sheet, layout, columns, chain(head[layout.first_row :], rest))
    else:
        table = np.concatenate([_numbers(sheet, layout, columns, head[layout.first_row :]), tail])
    if _is_stump(last := sheet.unended_column()):
        raise InputError(f"{sheet.path}, last line: the file is cut off within the number {last[-1]!r}.")
    return table.T


def _numbers(sheet: Sheet, layout: CsvLayout, columns: Sequence[int], rows: Iterable[Row]) -> Floats:
    names = ["time", *(column.name for column in layout.channels)]
    values = array("d")
    for line, cells in rows:
        if len(cells) <= max(columns) or any(cells[layout.width :]):
            raise sheet.error(line, f"{len(cells)} cells, where {layout.width} belong. Is the file cut off?")
        for index, name in zip(columns, names, strict=True):
            value = sheet.number(cells[index]) if cells[index] or index == layout.time_column else np.nan
            if value is None:
                raise sheet.error(line, f"{name} is {cells[index][:40]!r}, which is not a number.")
            if abs(value) >= _OVERLOAD:
                raise sheet.error(line, f"{name} is {cells[index][:40]}, which means an overload.")
            values.append(value)
    return np.frombuffer(values).reshape(-1, len(columns))


def _is_stump(cells: Sequence[str]) -> bool:
    """Whether the last number lacks the exponent that all before it have: 1.6E-03 cut to 1.6."""
    whole = [bool(re.search(r"[eE][-+]\d\d+$", cell)) for cell in cells]
    return len(cells) > 8 and all(whole[:-1]) and bool(cells[-1]) and not whole[-1]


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
    resolution_s = gaps[gaps > 0].min() if gaps.min() == 0 else 0
    is_even = np.abs(times_s - times_s[0] - steps * interval_s).max() <= max(interval_s, resolution_s)
    return (float(interval_s), steps) if is_even else (float(span_s / len(gaps)), None)
