"""Imports measurements from files. It stores all of them or none, and repeating it adds nothing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import islice
from pathlib import Path

import sqlalchemy as sa

from harness.errors import InputError
from harness.results import run_info, schema
from harness.results.export import iso
from harness.results.import_files import Dialect, read_rows
from harness.results.import_row import ImportRow
from harness.results.import_spool import ImportedRun, Placed, Spool, open_spool
from harness.results.import_units import stored_unit
from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.sameness import clash_text, difference, voids
from harness.results.series import Series, series_fields
from harness.results.store import Store

MAX_PROBLEMS = 10
LONGEST_RUN = timedelta(hours=20)  # rows of one run may have their own times, but no further apart than this


@dataclass
class ImportBatch:
    spool: Spool
    extras: set[str] = field(default_factory=set)  # columns that went into `details`
    remarks: list[str] = field(default_factory=list)  # for the user


@dataclass
class Imported:
    added: int = 0
    replaced: int = 0
    already_there: int = 0
    new_runs: int = 0
    voided: int = 0  # stored figures that the files know to be void
    renamed: dict[str, str] = field(default_factory=dict)  # a run's id in the store, to its id in the files


@contextmanager
def read_files(paths: Sequence[Path], dialect: Dialect) -> Iterator[ImportBatch]:
    """Touches no store, so that a bad file leaves nothing behind."""
    with open_spool() as spool:
        batch, problems = ImportBatch(spool), _Problems()
        for path in paths:
            with read_rows(path, dialect, batch.remarks.append) as (rows, found):
                for place, cells in rows:
                    try:
                        _spool_row(batch, ImportRow(cells, found), place)
                    except ValueError as error:
                        problems.add(f"{place}: {error}.")
        problems.refuse_any()
        yield batch


def store_batch(store: Store, batch: ImportBatch, *, overwrite: bool = False) -> Imported:
    done, problems = Imported(), _Problems()
    with store.database.transaction(alone=True):
        for imported in batch.spool.runs():
            new_runs, voided = done.new_runs, done.voided
            run = _stored_run(store, imported, done)
            if abs(run.started - imported.run.started) > LONGEST_RUN:
                problems.add(f"{imported.place}: {_another_night(run, 'the store')}.")
                continue
            for figures in batch.spool.figures(imported):
                stored = store.by_series(run.id, among=figures) if done.new_runs == new_runs else {}
                for problem in _store_figures(store, run, figures, stored, done, overwrite=overwrite):
                    problems.add(problem)
            _store_ending(store, run, imported, voided=done.voided > voided)
        problems.refuse_any()
        batch.remarks += islice(_changed_units(store, batch.spool), MAX_PROBLEMS)
    return done


class _Problems:
    """Collects problems, so that one message lists them, and stops the import when there are too many."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, problem: str) -> None:
        if len(self._found) == MAX_PROBLEMS:
            self._found.append("There are more problems.")
            self.refuse_any()
        self._found.append(problem)

    def refuse_any(self) -> None:
        if self._found:
            raise InputError("\n".join([*self._found, "Nothing was imported."])) from None


def _store_figures(
    store: Store,
    run: Run,
    figures: Mapping[int, Placed],
    stored: Mapping[int, Measurement],
    done: Imported,
    *,
    overwrite: bool,
) -> list[str]:
    """Returns the problems."""
    tests = store.recorded_by(run.id, among=figures) if stored and overwrite else {}
    fresh, problems = [], []
    for series, (m, place) in figures.items():
        old, new = stored.get(series), m if m.run == run.id else replace(m, run=run.id)
        if old is None:
            fresh.append(new)
        elif not (clash := _clash(new, old, "the store")):
            if voids(new, old):
                store.add(old.voided(new.void or ""))
                done.voided += 1
            else:
                done.already_there += 1
        elif overwrite:
            store.add(new, test=tests[series])
            done.replaced += 1
        else:
            problems.append(f"{place}: {clash}. To overwrite it, add --replace.")
    store.add_all(fresh)
    done.added += len(fresh)
    return problems


def _store_ending(store: Store, run: Run, imported: ImportedRun, *, voided: bool) -> None:
    """How the run and its tests ended."""
    further = imported.run.is_further_than(run)
    if further:  # the store got an earlier export of it, or a table with no run_info
        kept = {name: getattr(run, name) for name in ("id", "started", *run_info.NOT_EXPORTED)}
        store.save_run(replace(imported.run, **kept))
    results = (
        {outcome.test: outcome.result for outcome in store.outcomes(run.id)} if imported.outcomes else {}
    )
    for outcome in imported.outcomes:
        before = results.get(outcome.test)
        if before is None or (
            before != outcome.result and (further or (voided and outcome.result == "error"))
        ):
            store.save_outcome(replace(outcome, run=run.id))


def _changed_units(store: Store, spool: Spool) -> Iterator[str]:
    """A series may change its unit on purpose from one import to the next, so this is only said."""
    table = schema.measurements
    one, other = sa.func.min(table.c.unit), sa.func.max(table.c.unit)
    mixed = sa.select(table.c.series, one, other).group_by(table.c.series).having(one != other)
    for row in map(list, store.database.read(mixed)):
        if given := spool.unit_of(row[0]):
            yield (
                f"{given[2]}: the store now has this series in {row[1]} and in {row[2]}. "
                "Its trend shows only the unit of its newest run."
            )


def _spool_row(batch: ImportBatch, row: ImportRow, place: str) -> None:
    m = row.measurement()
    imported = batch.spool.run_of(m, place)
    if abs(m.started - imported.run.started) > LONGEST_RUN:
        raise ValueError(_another_night(imported.run, imported.place))
    if m.started < imported.run.started:
        imported.run = replace(imported.run, started=m.started)
    if info := row.object("run_info"):
        run, outcomes = run_info.unpack(info, imported.run)
        if run.is_further_than(imported.run):
            imported.run, imported.outcomes = run, outcomes
        elif not imported.run.is_further_than(run):  # two copies, of which one may know of void figures
            errors = [outcome for outcome in imported.outcomes if outcome.result == "error"]
            imported.run = run
            imported.outcomes = list({outcome.test: outcome for outcome in (*outcomes, *errors)}.values())
    batch.extras.update(row.extras)
    series = series_fields(m)["id"]
    if not row.is_exported:
        _check_unit(m, row.written_unit, batch.spool.first_unit(series, m.unit, row.written_unit, place))
    if not (earlier := batch.spool.add(imported, series, m, place)):
        return
    first, first_place = earlier
    if clash := _clash(m, first, first_place):
        apart = [name for name in row.extras if first.details.get(name) != m.details.get(name)]
        cure = f"If {apart[0]} tells them apart, add --condition {apart[0]}" if apart else "Remove one"
        raise ValueError(f"{clash}. {cure}")
    if voids(m, first):
        batch.spool.replace(imported, series, first.voided(m.void or ""), place)


def _check_unit(m: Measurement, written: str, first: tuple[str, str, str]) -> None:
    """One series has one unit. mHz beside MHz is a slip of the hand, though both convert to Hz."""
    unit, first_written, place = first
    is_slip = written.casefold() == first_written.casefold() and (
        stored_unit(written, m.metric) != stored_unit(first_written, m.metric)
    )
    if m.unit != unit or is_slip:
        raise ValueError(
            f"unit: {Series.of(m).label} is in {written} here, but in {first_written} in {place}. "
            "Write one unit for both, or give one another metric"
        )


def _stored_run(store: Store, imported: ImportedRun, done: Imported) -> Run:
    """The run in the store that these rows belong to. It is created if it is missing.

    A run is on one bench. If another bench has a run of this name, this one is named RUN@BENCH.
    """
    wanted = imported.run
    name = wanted.id
    while (run := store.run(name)) and (run.bench, run.simulated) != (wanted.bench, wanted.simulated):
        name += "@simulated" if run.bench == wanted.bench and wanted.simulated else f"@{wanted.bench}"
    if name != wanted.id:
        done.renamed[name] = wanted.id
    if run is None:
        store.save_run(run := replace(wanted, id=name))
        done.new_runs += 1
    return run


def _clash(new: Measurement, old: Measurement, where: str) -> str | None:
    """Says how two figures of one run and series differ, in their details too. None if they are copies."""
    if difference(new, old):
        return clash_text(new, old, where)
    for name, here in new.details.items():
        there = old.details.get(name, here)
        if name != "read" and here != there and str(here) != str(there):
            return f"{Series.of(new).label} in run {new.run} has {name} {here} here, but {there} in {where}"
    return None


def _another_night(run: Run, where: str) -> str:
    return f"run {run.id} started at {iso(run.started)} in {where}. Give each night's run a name of its own"
