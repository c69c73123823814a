"""Bringing measurements in from files: all of them or none, and nothing twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from harness.errors import InputError
from harness.results import run_info
from harness.results.export import iso
from harness.results.import_files import Dialect, read_rows
from harness.results.import_row import ImportRow
from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.series import Series, describe
from harness.results.store import Store

MAX_PROBLEMS = 10
LONGEST_RUN = timedelta(hours=20)  # a table may time each row; any further apart are different nights
SAME_VALUE = 1e-5  # a spreadsheet rounds what it saves


@dataclass
class ImportedRun:
    """What the files hold about one run."""

    run: Run
    place: str
    outcomes: list[Outcome] = field(default_factory=list)
    taken: dict[int, tuple[Measurement, str]] = field(default_factory=dict)  # by series, with its place


@dataclass
class ImportBatch:
    nights: dict[tuple[str, str, bool], ImportedRun] = field(default_factory=dict)
    extras: set[str] = field(default_factory=set)  # columns that went into `details`


@dataclass
class Imported:
    added: int = 0
    replaced: int = 0
    already_there: int = 0
    new_runs: int = 0
    renamed: dict[str, str] = field(default_factory=dict)  # a run's id in the store, to its id in the files


def read_files(paths: Sequence[Path], dialect: Dialect) -> ImportBatch:
    """Touches no store, so that a bad file leaves nothing behind."""
    batch = ImportBatch()
    problems: list[str] = []
    for path in paths:
        rows, found = read_rows(path, dialect)
        for place, cells in rows:
            try:
                _take(batch, ImportRow(cells, found), f"{path}, {place}")
            except ValueError as error:
                problems.append(f"{path}, {place}: {error}.")
                if len(problems) > MAX_PROBLEMS:
                    raise _refusal(problems) from None
    if problems:
        raise _refusal(problems)
    return batch


def store_batch(store: Store, batch: ImportBatch, *, overwrite: bool = False) -> Imported:
    done = Imported()
    problems: list[str] = []
    with store.database.transaction(alone=True):
        for night in batch.nights.values():
            run = _home(store, night, done)
            if abs(run.started - night.run.started) > LONGEST_RUN:
                problems.append(f"{night.place}: {_another_night(run, 'the store')}.")
                continue
            stored = store.by_series(run.id)
            fresh = []
            for series, (m, place) in night.taken.items():
                old = stored.get(series)
                if old and _same(old, m):
                    done.already_there += 1
                elif old and not overwrite:
                    problems.append(
                        f"{place}: {_clash(old, m, 'the store')}. To overwrite it, add --replace."
                    )
                else:
                    done.replaced += old is not None
                    done.added += old is None
                    fresh.append(m if m.run == run.id else replace(m, run=run.id))
            store.add_all(fresh)
        if problems:
            raise _refusal(problems)
    return done


def _take(batch: ImportBatch, row: ImportRow, place: str) -> None:
    m = row.measurement()
    key = m.run, m.bench, m.simulated
    if key not in batch.nights:
        bare = Run(id=m.run, started=m.started, bench=m.bench, simulated=m.simulated, status="imported")
        batch.nights[key] = ImportedRun(bare, place)
    night = batch.nights[key]
    if abs(m.started - night.run.started) > LONGEST_RUN:
        raise ValueError(_another_night(night.run, night.place))
    if m.started < night.run.started:
        night.run = replace(night.run, started=m.started)
    if info := row.object("run_info"):
        night.run, night.outcomes = run_info.unpack(info, night.run)
    batch.extras.update(row.extras)
    first, first_place = night.taken.setdefault(describe(m)["id"], (m, place))
    if not _same(first, m):
        apart = [name for name in row.extras if first.details.get(name) != m.details.get(name)]
        cure = f"If {apart[0]} tells them apart, add --condition {apart[0]}" if apart else "Remove one"
        raise ValueError(f"{_clash(first, m, first_place)}. {cure}")


def _home(store: Store, night: ImportedRun, done: Imported) -> Run:
    """The stored run that these rows belong to, begun if need be. A run is on one bench, so a name that
    another bench has taken gets this bench's added."""
    wanted = night.run
    name = wanted.id
    while (run := store.run(name)) and (run.bench, run.simulated) != (wanted.bench, wanted.simulated):
        name += "@simulated" if run.bench == wanted.bench and wanted.simulated else f"@{wanted.bench}"
    if name != wanted.id:
        done.renamed[name] = wanted.id
    if run is None:
        store.save_run(run := replace(wanted, id=name))
        for outcome in night.outcomes:
            store.save_outcome(replace(outcome, run=name))
        done.new_runs += 1
    return run


def _same(one: Measurement, other: Measurement) -> bool:
    if one.value is None or other.value is None:
        return one.value == other.value
    return one.unit == other.unit and math.isclose(one.value, other.value, rel_tol=SAME_VALUE)


def _clash(old: Measurement, new: Measurement, where: str) -> str:
    label = Series.of(new).label
    return f"{label} in run {new.run} is {new.value} {new.unit} here, but {old.value} {old.unit} in {where}"


def _another_night(run: Run, where: str) -> str:
    return f"run {run.id} started at {iso(run.started)} in {where}. Give each night's run a name of its own"


def _refusal(problems: list[str]) -> InputError:
    more = ["There are more problems."] if len(problems) > MAX_PROBLEMS else []
    return InputError("\n".join([*problems[:MAX_PROBLEMS], *more, "Nothing was imported."]))
