"""If a lab's database is down, frozen or refuses a write, the run goes into a local store, which is merged later."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from harness.results.database import Database
from harness.results.location import FILE_NAME, locate
from harness.results.merge import merge
from harness.results.run import Run
from harness.results.store import Store, StoreError, open_store

PENDING = "merge-pending"  # a file in the results folder, while results.db holds what the database lacks
Method = TypeVar("Method", bound=Callable[..., Any])


def open_with_fallback(results: Path, url: str | None) -> Store:
    """The store for a run to write to. A database that answers first gets what earlier nights left behind."""
    if not url or locate(results, url, create=True).get_backend_name() == "sqlite":
        return open_store(results, url)
    try:
        with ExitStack() as stack:
            store = stack.enter_context(open_store(results, url))
            merge_pending(results, store)
            stack.pop_all()
    except StoreError as error:
        return FallbackStore(_open_local(results), results, error)
    return FallbackStore(store.database, results)


def open_holder_of(run: str, results: Path, url: str | None) -> Store:
    """The store that a run was writing to when it was killed. Nothing is merged."""
    if url and (results / PENDING).exists():
        with open_store(results) as local:
            if local.run(run):
                url = None
    return open_store(results, url, create=False)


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
        except StoreError as error:
            if store.database.in_transaction or store.database.is_file:
                raise
            store._fall_back(error)
            result = action()
        if writes and not store.database.is_file:
            store._written.append(action)
        return result

    return cast(Method, call)


class FallbackStore(Store):
    """Remembers what it wrote to the server, so that the local store gets the whole run and not its end."""

    def __init__(self, database: Database, results: Path, lost: StoreError | None = None) -> None:
        super().__init__(database)
        self._results, self._lost = results, lost
        self._written: list[Callable[[], Any]] = []

    @property
    def note(self) -> str | None:
        """Why the run is in the local store, if it is."""
        if self._lost is None:
            return None
        return (
            f"{self._lost} This run is kept in {self.name}, without the database's history and baselines. "
            "The next run that can write to the database merges it."
        )

    def _save_run(self, run: Run) -> None:
        if self.note:
            run = replace(run, notes=tuple(dict.fromkeys([*run.notes, self.note])))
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

    def _fall_back(self, error: StoreError) -> None:
        local = _open_local(self._results)
        self.database.close()
        Store.__init__(self, local)
        self._lost = error
        with local.transaction():
            for action in self._written:
                action()
        self._written.clear()
