"""Every series as columns, oldest run first: the quick way to read years of results."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any, Self

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from harness.results import schema
from harness.results.database import Database
from harness.results.rows import to_series
from harness.results.run import Run
from harness.results.run_filter import RunFilter
from harness.results.series import Series

Floats = NDArray[np.float64]
_NUMBERS = ("value", "low", "high", "expected", "limit_low", "limit_high", "u_random", "published")
_TEXTS = ("unit", "verdict", "rule", "firmware", "calibration", "origin")


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """One series. Each array has an entry for each run that measured it; an unknown number is NaN."""

    series: Series
    unit: str  # the newest run's; runs in any other unit cannot be compared with it, and are left out
    run: NDArray[np.intp]  # places in Histories.runs
    value: Floats
    low: Floats
    high: Floats
    expected: Floats
    limit_low: Floats
    limit_high: Floats
    u_random: Floats
    published: Floats
    verdict: NDArray[np.object_]  # str or None, as are the next four
    rule: NDArray[np.object_]
    firmware: NDArray[np.object_]
    calibration: NDArray[np.object_]
    origin: NDArray[np.object_]
    void: Mapping[int, str] = field(default_factory=dict)  # the reasons, by the run's place

    def without_void(self) -> Self:
        """As if the runs that gave a void figure had not measured the series."""
        if not self.void:
            return self
        kept = ~np.isin(self.run, list(self.void))
        arrays: dict[str, Any] = {
            name: a[kept] for name, a in vars(self).items() if isinstance(a, np.ndarray)
        }
        return replace(self, **arrays, void={})


@dataclass(frozen=True)
class Histories:
    runs: Sequence[Run]  # oldest first
    series: Sequence[History]  # in the order in which they were first recorded


def read_histories(database: Database, runs: Sequence[Run], scope: RunFilter) -> Histories:
    """Call it inside a snapshot, with the scope's runs."""
    series = {row.id: row for row in database.read(schema.series.select().where(*scope.of_series()))}
    table = schema.measurements
    query = sa.select(*database.readable(table.c[name] for name in ("run", "series", *_NUMBERS, *_TEXTS)))
    query = query.where(*scope.of_rows(table)).order_by(table.c.id)
    run_places = {run.id: place for place, run in enumerate(runs)}
    series_places: dict[int, int] = defaultdict(count().__next__)
    words: dict[str | None, int] = defaultdict(count().__next__)  # each text is kept once
    coders = {"run": run_places, "series": series_places} | dict.fromkeys(_TEXTS, words)
    parts = defaultdict(list)
    for rows in database.chunks(query):
        for name, column in zip(query.selected_columns.keys(), zip(*rows, strict=True), strict=True):
            coder: Any = coders.get(name)
            if coder is None:
                parts[name].append(np.array(column, dtype=float))
            else:
                parts[name].append(np.fromiter(map(coder.__getitem__, column), np.intp, len(column)))
    if not parts:
        return Histories(runs, [])
    order = np.lexsort((np.concatenate(parts["run"]), np.concatenate(parts["series"])))
    columns = {name: np.concatenate(parts.pop(name))[order] for name in list(parts)}
    units = columns.pop("unit")
    vocabulary = np.array(list(words), dtype=object)
    columns |= {name: vocabulary[columns[name]] for name in _TEXTS if name != "unit"}
    edges = np.searchsorted(columns.pop("series"), np.arange(len(series_places) + 1))
    void = _void_reasons(database, scope, run_places)
    found = []
    for key, (start, stop) in zip(series_places, pairwise(edges), strict=True):
        alike = units[start:stop] == units[stop - 1]
        rows_of: Any = slice(start, stop) if alike.all() else start + np.flatnonzero(alike)
        own = {name: column[rows_of] for name, column in columns.items()}
        unit = vocabulary[units[stop - 1]]
        found.append(History(series=to_series(series[key]), unit=unit, void=void.get((key, unit), {}), **own))
    return Histories(runs, found)


def _void_reasons(
    database: Database, scope: RunFilter, run_places: Mapping[str, int]
) -> dict[tuple[int, str], dict[int, str]]:
    """By series and unit. Few figures are void, so this is quicker than one more column for all."""
    table = schema.measurements
    reasons: dict[tuple[int, str], dict[int, str]] = defaultdict(dict)
    if "void" not in database.lacking:
        query = sa.select(*table.c["run", "series", "unit", "void"]).where(table.c.void.is_not(None))
        for row in database.read(query.where(*scope.of_rows(table))):
            reasons[row.series, row.unit][run_places[row.run]] = row.void
    return reasons
