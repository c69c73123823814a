"""Copying one store's runs into another, once."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import sqlalchemy as sa

from harness.errors import InputError
from harness.results import schema
from harness.results.location import FILE_NAME
from harness.results.store import Store, open_store

_OF_A_RUN = (schema.measurements, schema.outcomes, schema.attachments, schema.batches)
_WHICH_RUN = ("bench", "started")
_PROGRESS = {"imported": 0, "running": 1, "aborted": 2, "complete": 3}


def merge_files(sources: Sequence[Path], results: Path, url: str | None) -> list[str]:
    """Each source is a results folder or a store's file. All are opened before any is merged."""
    with ExitStack() as stack:
        files = [source if source.is_file() else source / FILE_NAME for source in sources]
        opened = [
            stack.enter_context(
                open_store(
                    file.parent, sa.URL.create("sqlite", database=str(file)).render_as_string(), create=False
                )
            )
            for file in files
        ]
        target = stack.enter_context(open_store(results, url))
        if target.database.is_file and any(file.samefile(target.name) for file in files):
            raise InputError(
                f"{target.name}: a store cannot be merged into itself. Name another with --store or --results."
            )
        return [run for source in opened for run in merge(source, target)]


def merge(source: Store, target: Store) -> list[str]:
    """Copies the runs that the target lacks, or has less of, and returns their ids. The source is only read.

    Each run is one transaction, so a merge that is cut short can simply be repeated.
    """
    merged = []
    target.prepare_to_write()
    with source.snapshot():
        for run in source.runs():
            with target.database.transaction(alone=True):
                there = target.run(run.id)
                if there and any(getattr(there, name) != getattr(run, name) for name in _WHICH_RUN):
                    raise InputError(
                        f"{source.name}: its run {run.id} is not the run of that name in {target.name}, which began "
                        f"on bench {there.bench} at {there.started:%Y-%m-%d %H:%M}. Export it, rename it and import it."
                    )
                if there and _PROGRESS[there.status] > _PROGRESS[run.status]:
                    continue
                ahead = there is None or there.status != run.status
                if ahead:
                    target.save_run(run)
                    for outcome in source.outcomes(run.id) if there else ():
                        target.discard(run.id, outcome.test)  # the source has the last word on its tests
                if _copy_run(source, target, run.id, ahead=ahead) or ahead:
                    merged.append(run.id)
        pins = source.database.read(sa.select(*schema.content(schema.baselines)))
        target.database.put(schema.baselines, [row._asdict() for row in pins], replace=False)
    return merged


def _copy_run(source: Store, target: Store, run: str, *, ahead: bool) -> bool:
    """Whether anything was copied. Rows that both have are replaced only if the source's run is ahead."""
    copied = False
    for table in _OF_A_RUN:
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
