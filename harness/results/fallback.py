"""A lab's database may be down, or go down in mid-run. The night goes on into a local store, merged later."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from harness.results.database import Database
from harness.results.location import FILE_NAME
from harness.results.merge import merge
from harness.results.run import Run
from harness.results.store import Store, StoreUnreachable, open_store

PENDING = "merge-pending"  # a file in the results folder, while results.db holds what the database lacks
Method = TypeVar("Method", bound=Callable[..., Any])


def open_with_fallback(results: Path, url: str | None) -> Store:
    """The store for a run to write to. A database that answers first gets what earlier nights left behind."""
    try:
        store = open_store(results, url)
    except StoreUnreachable as error:
        return FallbackStore(_open_local(results), results, error)
    if store.database.is_file:
        return store
    try:
        merge_pending(results, store)
    except StoreUnreachable:
        pass  # the first write will find the same, and fall back
    except BaseException:
        store.close()
        raise
    return FallbackStore(store.database, results)


def merge_pending(results: Path, target: Store) -> list[str]:
    """The ids of the runs that went from the folder's store to the database."""
    if not ((results / PENDING).exists() and (results / FILE_NAME).exists()):
        return []
    with open_store(results) as local:
        finished = all(run.status != "running" for run in local.runs())  # else there may be more to come
        merged = merge(local, target)
    if finished:
        (results / PENDING).unlink(missing_ok=True)
    return merged


def _open_local(results: Path) -> Database:
    database = open_store(results).database
    (results / PENDING).touch()
    return database


def _surviving(method: Method, *, writes: bool = False) -> Method:
    @wraps(method)
    def call(store: "FallbackStore", *arguments: Any, **options: Any) -> Any:
        def action() -> Any:
            return method(store, *arguments, **options)

        try:
            result = action()
        except StoreUnreachable as error:
            if store.database.in_transaction:
                raise
            store._fall_back(error)
            result = action()
        if writes and not store.database.is_file:
            store._written.append(action)
        return result

    return cast(Method, call)


class FallbackStore(Store):
    """Remembers what it wrote to the server, so that the local store gets the whole run and not its end."""

    def __init__(self, database: Database, results: Path, lost: StoreUnreachable | None = None) -> None:
        super().__init__(database)
        self._results, self._lost = results, lost
        self._written: list[Callable[[], Any]] = []

    def _save_run(self, run: Run) -> None:
        if self._lost:
            note = (
                f"{self._lost} This run is kept in {self.name}, without the database's history and baselines. "
                "The next run that reaches the database merges it."
            )
            run = replace(run, notes=tuple(dict.fromkeys([*run.notes, note])))
        Store.save_run(self, run)

    save_run = _surviving(_save_run, writes=True)
    add = _surviving(Store.add, writes=True)
    save_outcome = _surviving(Store.save_outcome, writes=True)
    attach = _surviving(Store.attach, writes=True)
    discard = _surviving(Store.discard, writes=True)
    append_batch = _surviving(Store.append_batch, writes=True)
    drop_batches = _surviving(Store.drop_batches, writes=True)
    run = _surviving(Store.run)
    runs = _surviving(Store.runs)
    measurements = _surviving(Store.measurements)
    by_series = _surviving(Store.by_series)
    recorded_by = _surviving(Store.recorded_by)
    outcomes = _surviving(Store.outcomes)
    attachments = _surviving(Store.attachments)
    batches = _surviving(Store.batches)
    baseline = _surviving(Store.baseline)
    latest = _surviving(Store.latest)

    def snapshot(self) -> AbstractContextManager[None]:
        self.run("")  # a snapshot cannot change stores half way, so find out first
        return super().snapshot()

    def _fall_back(self, error: StoreUnreachable) -> None:
        local = _open_local(self._results)
        self.database.close()
        Store.__init__(self, local)
        self._lost = error
        with local.transaction():
            for action in self._written:
                action()
        self._written.clear()
