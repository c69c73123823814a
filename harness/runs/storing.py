"""The two subscribers that every run with a results folder has: the store, and the HTML report."""

from contextlib import suppress
from pathlib import Path

from harness import registry
from harness.errors import InputError, RackError
from harness.results.store import Store
from harness.runs import events


class StoreWriter:
    """Commits each event as it comes, so that a killed run loses nothing."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def __call__(self, event: events.RunEvent) -> None:
        match event:
            case events.RunReady(run) | events.RunChanged(run):
                self._store.save_run(run)
            case events.Measured(measurement, _, test) | events.Voided(measurement, _, test):
                self._store.add(measurement, test=test)
            case events.Recovered(count):
                self._store.add(count)
            case events.Attached(attachment):
                self._store.attach(attachment)
            case events.TestEnded(outcome) | events.OutcomeChanged(outcome):
                self._store.save_outcome(outcome)
            case events.RunEnded(run):
                self._store.save_run(run)
                if run.status == "complete":
                    self._store.drop_batches(run.id)


class ReportWriter:
    def __init__(self, store: Store, report: Path, *, shared: bool) -> None:
        """A `shared` store holds other racks' nights too, and the report then shows this bench alone."""
        self._store, self._report, self._shared = store, report, shared

    def __call__(self, event: events.RunEvent) -> None:
        if isinstance(event, events.RunEnded):
            only = {"run": event.run.id, "bench": event.run.bench} if self._shared else {}
            try:
                registry.load("reports", "html")(self._store, self._report.parent, self._report, **only)
            except (OSError, RackError, InputError) as error:
                with suppress(OSError):
                    self._report.unlink()  # no report is better than the last run's
                cause = error.strerror if isinstance(error, OSError) else error
                raise RackError(f"{self._report}: cannot be written: {cause}") from None
