"""Copies runs from one store into another. Repeating it adds nothing."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from harness.errors import InputError
from harness.results import schema
from harness.results.location import FILE_NAME
from harness.results.measurement import Measurement
from harness.results.run import UNFINISHED, Outcome, Run
from harness.results.sameness import clash_text, difference, voids
from harness.results.store import Store, open_store

_TABLES_OF_A_RUN = (schema.measurements, schema.outcomes, schema.attachments, schema.batches)
Warn = Callable[[str], object]


def merge_files(sources: Sequence[Path], results: Path, url: str | None, warn: Warn) -> list[str]:
    """Each source is a results folder or a store's file. All are opened before any is merged."""
    with ExitStack() as stack:
        files = [source if source.is_file() else source / FILE_NAME for source in sources]
        opened = [
            stack.enter_context(
                open_store(file.parent, sa.URL.create("sqlite", database=str(file)), create=False)
            )
            for file in files
        ]
        target = stack.enter_context(open_store(results, url))
        if target.database.is_file and any(file.samefile(target.name) for file in files):
            raise InputError(
                f"{target.name}: a store cannot be merged into itself. Name another with --store or --results."
            )
        return [run for source in opened for run in merge(source, target, warn)]


def merge(source: Store, target: Store, warn: Warn = lambda _: None) -> list[str]:
    """Copies the runs that the target lacks, or has less of, and returns their ids. The source is only read.

    Each run is one transaction, so a merge that is cut short can simply be repeated. `warn` is told of each
    figure that the two stores disagree on, and that the target therefore keeps.
    """
    merged = []
    target.prepare_to_write()
    with source.snapshot():
        for run in source.runs():
            with target.database.transaction(alone=True):
                there = target.run(run.id)
                if there and (there.bench, there.started) != (run.bench, run.started):
                    raise InputError(
                        f"{source.name}: its run {run.id} is not the run of that name in {target.name}, which began "
                        f"on bench {there.bench} at {there.started:%Y-%m-%d %H:%M}. Export it, rename it and import it."
                    )
                if there is None:
                    target.save_run(run)
                    _copy_run(source, target, run.id, ahead=True)
                if there is None or _update_run(source, target, run, there, warn):
                    merged.append(run.id)
        pins = source.database.read(sa.select(*schema.content(schema.baselines)))
        target.database.put(schema.baselines, [row._asdict() for row in pins], replace=False)
    return merged


def _update_run(source: Store, target: Store, run: Run, there: Run, warn: Warn) -> bool:
    """Updates the target's copy of the run, `there`, and returns whether anything changed.

    A figure is replaced only by its void version, or by what `--resume` measured again.
    """
    ahead, behind = run.is_further_than(there), there.is_further_than(run)
    continued = ahead and there.status in UNFINISHED
    voided: dict[int, Measurement] = {}
    kept: dict[int, Measurement] = {}  # the target's own, which the source's must not replace
    for key, new, old in _in_both(source, target, run.id):
        if voids(new, old):
            voided[key] = old.voided(new.void or "")
        elif voids(old, new):
            kept[key] = old
        elif difference(new, old) and not continued:
            kept[key] = old
            if not {there.status, run.status} & set(UNFINISHED):
                warn(f"{source.name}: {clash_text(new, old, target.name)}, which keeps its own.")
    tests = target.recorded_by(run.id) if kept or voided else {}
    errors = _errors_of([key for key, m in (kept | voided).items() if m.void], run.id, (target, source))

    if ahead:
        target.save_run(run)
    for outcome in source.outcomes(run.id) if continued else ():
        target.discard(run.id, outcome.test)  # the resumed run has measured these tests again
    copied = not behind and _copy_run(source, target, run.id, ahead=ahead)
    for key, measurement in (kept | voided).items():
        target.add(measurement, test=tests[key])
    for outcome in errors:
        target.save_outcome(outcome)
    return ahead or copied or bool(voided)


def _in_both(source: Store, target: Store, run: str) -> list[tuple[int, Measurement, Measurement]]:
    """Each series' id, with the source's figure and the target's. Nothing, if all of them agree."""
    if _readings(source, run) <= _readings(target, run):
        return []
    theirs = source.by_series(run)
    return [(key, theirs[key], old) for key, old in target.by_series(run).items() if key in theirs]


def _errors_of(void: Sequence[int], run: str, stores: Sequence[Store]) -> list[Outcome]:
    """The errors that the tests of these void series ended in, whichever store knows of them."""
    if not void:
        return []
    tests = {test for store in stores for key, test in store.recorded_by(run).items() if key in void}
    return [o for store in stores for o in store.outcomes(run) if o.result == "error" and o.test in tests]


def _readings(store: Store, run: str) -> set[sa.Row[Any]]:
    """Enough to see that two copies of a run agree, without reading either in full."""
    table = schema.measurements
    columns = store.database.readable(table.c["series", "value", "unit", "low", "high", "verdict", "void"])
    return set(store.database.read(sa.select(*columns).where(table.c.run == run)))


def _copy_run(source: Store, target: Store, run: str, *, ahead: bool) -> bool:
    """Returns whether anything was copied. `ahead` says that the source has the later state of the run."""
    copied = False
    for table in _TABLES_OF_A_RUN:
        keys = sa.select(*(table.c[name] for name in schema.identity(table))).where(table.c.run == run)
        if not ahead and set(source.database.read(keys)) <= set(target.database.read(keys)):
            continue
        if table is schema.measurements:
            used = schema.series.c.id.in_(keys.with_only_columns(table.c.series))
            series = source.database.read(schema.series.select().where(used).order_by(schema.series.c.id))
            target.database.put(schema.series, [row._asdict() for row in series], replace=False)
        columns = source.database.readable(schema.content(table))
        rows = source.database.read(keys.with_only_columns(*columns).order_by(table.c.id))
        target.database.put(table, [row._asdict() for row in rows], replace=ahead)
        copied = copied or bool(rows)
    return copied
