"""Bringing measurements in from files: all of them or none, and nothing twice."""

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
from harness.results.sameness import clash_text, difference, voids
from harness.results.series import Series, describe
from harness.results.store import Store

MAX_PROBLEMS = 10
LONGEST_RUN = timedelta(hours=20)  # a table may time each row; any further apart are different nights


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
    voided: int = 0  # stored figures that the files know to be void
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
            problems += _store_night(store, run, night, done, overwrite=overwrite)
        if problems:
            raise _refusal(problems)
    return done


def _store_night(store: Store, run: Run, night: ImportedRun, done: Imported, *, overwrite: bool) -> list[str]:
    """Returns the problems."""
    stored, tests = store.by_series(run.id), store.recorded_by(run.id)
    fresh, problems, voided = [], [], 0
    for series, (m, place) in night.taken.items():
        old, new = stored.get(series), m if m.run == run.id else replace(m, run=run.id)
        if old is None:
            fresh.append(new)
        elif not (clash := _clash(new, old, "the store")):
            if voids(new, old):
                store.add(old.voided(new.void or ""))
                voided += 1
            else:
                done.already_there += 1
        elif overwrite:
            store.add(new, test=tests[series])
            done.replaced += 1
        else:
            problems.append(f"{place}: {clash}. To overwrite it, add --replace.")
    store.add_all(fresh)
    done.added += len(fresh)
    done.voided += voided
    further = night.run.is_further_than(run)
    if further:  # the store got an earlier export of it, or a table with no run_info
        kept = {name: getattr(run, name) for name in ("id", "started", *run_info.NOT_EXPORTED)}
        store.save_run(replace(night.run, **kept))
    results = {outcome.test: outcome.result for outcome in store.outcomes(run.id)}
    for outcome in night.outcomes:
        before = results.get(outcome.test)
        if before is None or (
            before != outcome.result and (further or (voided and outcome.result == "error"))
        ):
            store.save_outcome(replace(outcome, run=run.id))
    return problems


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
        run, outcomes = run_info.unpack(info, night.run)
        if run.is_further_than(night.run):
            night.run, night.outcomes = run, outcomes
        elif not night.run.is_further_than(run):  # two copies, of which one may know of void figures
            errors = [outcome for outcome in night.outcomes if outcome.result == "error"]
            night.run = run
            night.outcomes = list({outcome.test: outcome for outcome in (*outcomes, *errors)}.values())
    batch.extras.update(row.extras)
    series = describe(m)["id"]
    first, first_place = night.taken.setdefault(series, (m, place))
    if first is m:
        return
    if clash := _clash(m, first, first_place):
        apart = [name for name in row.extras if first.details.get(name) != m.details.get(name)]
        cure = f"If {apart[0]} tells them apart, add --condition {apart[0]}" if apart else "Remove one"
        raise ValueError(f"{clash}. {cure}")
    if voids(m, first):
        night.taken[series] = first.voided(m.void or ""), place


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
        done.new_runs += 1
    return run


def _clash(new: Measurement, old: Measurement, where: str) -> str | None:
    """None if one is a copy of the other. Equal values at two temperatures are still two figures."""
    if difference(new, old):
        return clash_text(new, old, where)
    for name, here in new.details.items():
        there = old.details.get(name, here)
        if name != "read" and here != there and str(here) != str(there):
            return f"{Series.of(new).label} in run {new.run} has {name} {here} here, but {there} in {where}"
    return None


def _another_night(run: Run, where: str) -> str:
    return f"run {run.id} started at {iso(run.started)} in {where}. Give each night's run a name of its own"


def _refusal(problems: list[str]) -> InputError:
    more = ["There are more problems."] if len(problems) > MAX_PROBLEMS else []
    return InputError("\n".join([*problems[:MAX_PROBLEMS], *more, "Nothing was imported."]))
