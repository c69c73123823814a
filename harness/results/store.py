"""The store: every run and measurement, in a SQLite file or a PostgreSQL database."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import sqlalchemy as sa

from harness.errors import InputError, suggest
from harness.results import rows, schema
from harness.results.database import Database, StoreError, StoreUnreachable
from harness.results.location import locate
from harness.results.measurement import Conditions, Measurement
from harness.results.revision import bring_up_to_date, read_as_it_is
from harness.results.run import Attachment, Outcome, Run, Status
from harness.results.run_filter import EVERYTHING, RunFilter
from harness.results.series import Series, series_fields
from harness.results.storable import optional_text, text, to_json

if TYPE_CHECKING:
    from harness.results.history import Histories

__all__ = ["Pin", "Store", "StoreError", "StoreUnreachable", "open_store"]


@dataclass(frozen=True, kw_only=True)
class Pin:
    """A run accepted as the baseline: for all that it measured, or for one platform or metric."""

    run: str
    reason: str
    accepted: datetime
    platform: str | None = None
    metric: str | None = None

    @property
    def scope(self) -> str:
        return " ".join(filter(None, [self.platform, self.metric])) or "all that it measured"


def open_store(results: Path, url: str | sa.URL | None = None, *, create: bool = True) -> "Store":
    """The store at `url`, or else results.db in the folder `results`.

    Without `create`, it must exist, and an older one is not migrated until a measurement is written to it.
    """
    try:
        database = Database(locate(results, url, create=create))
    except OSError as error:
        raise StoreError(f"{error.filename}: the store cannot be opened: {error.strerror}.") from None
    try:
        if create:
            bring_up_to_date(database)
        else:
            read_as_it_is(database)
    except BaseException:
        database.close()
        raise
    return Store(database)


class Store:
    """Each write is committed before it returns. Writing the same thing twice stores it once."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.name = database.name  # safe to show
        self._known_runs: set[str] = set()
        self._known_series: set[int] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def snapshot(self) -> AbstractContextManager[None]:
        """Within it, reads agree with each other, whatever other racks write."""
        return self.database.snapshot()

    def prepare_to_write(self) -> None:
        """Migrates an older store that was opened for reading. Call it outside any transaction."""
        if self.database.lacking:
            bring_up_to_date(self.database)

    def save_run(self, run: Run) -> None:
        self.database.put(schema.runs, [rows.run_row(run)])

    def add(self, measurement: Measurement, *, test: str | None = None) -> None:
        """Replaces the run's earlier value of the same series. An unknown run is begun.

        A void figure stays with the test that recorded it.
        """
        self.prepare_to_write()
        series = series_fields(measurement)
        if measurement.void:
            test = self.recorded_by(measurement.run).get(series["id"], test)
        if measurement.run not in self._known_runs:
            self.database.put(schema.runs, [_implied_run(measurement, "running")], replace=False)
        if series["id"] not in self._known_series:
            self.database.put(schema.series, [_series_row(series)], replace=False)
        self.database.put(schema.measurements, [rows.measurement_row(measurement, series["id"], test)])
        if not self.database.in_transaction:  # which could yet be rolled back
            self._known_runs.add(measurement.run)
            self._known_series.add(series["id"])

    def add_all(self, measurements: Iterable[Measurement], tests: Iterable[str] = ()) -> None:
        """Adds many in one transaction. `tests` are those that recorded them, in the same order."""
        self.prepare_to_write()
        runs: dict[str, Measurement] = {}
        series: dict[int, rows.Row] = {}
        values = []
        recorders = iter(tests)
        for measurement in measurements:
            runs.setdefault(measurement.run, measurement)
            described = series_fields(measurement)
            series.setdefault(described["id"], described)
            values.append(rows.measurement_row(measurement, described["id"], next(recorders, None)))
        with self.database.transaction():
            self.database.put(
                schema.runs, [_implied_run(m, "imported") for m in runs.values()], replace=False
            )
            self.database.put(schema.series, [_series_row(s) for s in series.values()], replace=False)
            self.database.put(schema.measurements, values)

    def save_outcome(self, outcome: Outcome) -> None:
        self.database.put(schema.outcomes, [rows.outcome_row(outcome)])

    def attach(self, attachment: Attachment) -> None:
        self.database.put(schema.attachments, [rows.attachment_row(attachment)])

    def discard(self, run: str, test: str) -> None:
        """Removes a test's measurements and attachments. Its outcome stays, to say why they are gone."""
        with self.database.transaction():
            for table in (schema.measurements, schema.attachments):
                self.database.change(
                    table.delete().where(table.c.run == text(run), table.c.test == text(test))
                )

    def clear(self) -> None:
        """Removes everything. Only the demo does this, to a store of its own."""
        with self.database.transaction():
            for table in reversed(schema.metadata.sorted_tables):
                self.database.change(table.delete())
        self._known_runs.clear()
        self._known_series.clear()

    def runs(self, scope: RunFilter = EVERYTHING) -> list[Run]:
        """Oldest first."""
        found = map(rows.to_run, self.database.read(schema.runs.select().where(*scope.of_runs())))
        return sorted(found, key=lambda run: (run.started, run.id))  # the databases collate differently

    def run(self, id: str) -> Run | None:
        found = self.database.read(schema.runs.select().where(schema.runs.c.id == text(id)))
        return rows.to_run(found[0]) if found else None

    def find_run(self, name: str, bench: str | None = None) -> Run:
        """The run that a user means by an id, `last` or `previous`."""
        if run := self.run(name):
            return run
        runs = self.runs(RunFilter(bench))
        back = {"last": 1, "previous": 2}.get(name)
        if back is None and runs:
            advice = suggest(name, [run.id for run in runs[-10:]] + ["last", "previous"])
            raise InputError(f"{self.name}: there is no run {name!r}. {advice}")
        if back is None or len(runs) < back:
            raise InputError(f"{self.name}: there is no run {name!r}: the store holds {len(runs) or 'none'}.")
        return runs[-back]

    def find_bench(self, name: str | None) -> str | None:
        """Refuses a name that no run has."""
        known = {row.bench for row in self.database.read(sa.select(schema.runs.c.bench).distinct())}
        if name is not None and text(name) not in known:
            raise InputError(f"{self.name}: no run was on a bench named {name!r}. {suggest(name, known)}")
        return name

    def measurements(self, run: str | None = None) -> list[Measurement]:
        """Oldest run first, and within a run in the order taken. For years of them, use `histories`."""
        runs = [run] if run is not None else [each.id for each in self.runs()]
        return [m for each in runs for m in self.by_series(each).values()]

    def by_series(self, run: str, among: Iterable[int] | None = None) -> dict[int, Measurement]:
        """One run's measurements in the order taken, by their series' ids. `among` names the only ones wanted."""
        table = schema.measurements
        own = _measured_in(run, among)
        wanted = schema.series.select().where(schema.series.c.id.in_(sa.select(table.c.series).where(own)))
        with self.snapshot():
            found = self.database.read(self._measured().where(own).order_by(table.c.id))
            series = {row.id: rows.to_series(row) for row in self.database.read(wanted)}
        return {row[-1]: rows.to_measurement(row, series[row[-1]]) for row in found}

    def recorded_by(self, run: str, among: Iterable[int] | None = None) -> dict[int, str | None]:
        """Each series of the run by its id, and the test that recorded it."""
        table = schema.measurements
        query = sa.select(table.c.series, table.c.test).where(_measured_in(run, among)).order_by(table.c.id)
        return {row.series: row.test for row in self.database.read(query)}

    def histories(self, scope: RunFilter = EVERYTHING) -> "Histories":
        """The runs, and every series as columns."""
        from harness.results.history import read_histories

        with self.snapshot():
            return read_histories(self.database, self.runs(scope), scope)

    def outcomes(self, run: str | None = None, scope: RunFilter = EVERYTHING) -> list[Outcome]:
        table = schema.outcomes
        query = _of_run(table, run).where(*scope.of_rows(table)).with_only_columns(*table.c[rows.OUTCOME])
        return [rows.to_outcome(row) for row in self.database.read(query)]

    def attachments(self, run: str | None = None) -> list[Attachment]:
        return [rows.to_attachment(row) for row in self.database.read(_of_run(schema.attachments, run))]

    def append_batch(self, run: str, key: str, index: int, batch: Mapping[str, Any]) -> None:
        """Keeps a step of the sweep `key`, so that an interrupted run need not take it again."""
        row = {"run": text(run), "sweep": text(key), "position": int(index), "batch": to_json(batch)}
        self.database.put(schema.batches, [row])

    def batches(self, run: str, key: str) -> list[dict[str, Any]]:
        table = schema.batches
        query = sa.select(table.c.batch).where(table.c.run == text(run), table.c.sweep == text(key))
        return rows.to_batches(
            run, key, (row.batch for row in self.database.read(query.order_by(table.c.position)))
        )

    def drop_batches(self, run: str) -> None:
        self.database.change(schema.batches.delete().where(schema.batches.c.run == text(run)))

    def pin(self, run: str, reason: str, *, platform: str | None = None, metric: str | None = None) -> Pin:
        """Makes the run the baseline of the series that it measured. Earlier pins stay on record."""
        pin = Pin(
            run=text(run),
            reason=text(reason),
            accepted=datetime.now(UTC),
            platform=optional_text(platform),
            metric=optional_text(metric),
        )
        self.database.put(schema.baselines, [vars(pin)])
        return pin

    def pins(self) -> list[Pin]:
        """Oldest first."""
        table = schema.baselines
        query = sa.select(*schema.content(table)).order_by(table.c.accepted, table.c.id)
        return [Pin(**row._asdict()) for row in self.database.read(query)]

    def baseline(self, measurement: Measurement) -> Measurement | None:
        """The same series in the most recently pinned run that has a value for it, in the same unit."""
        series, pins, table = Series.of(measurement), schema.baselines, schema.measurements
        found = self.database.read(
            self._measured()
            .join(pins, pins.c.run == table.c.run)
            .where(table.c.series == series.id, table.c.value.is_not(None))
            .where(table.c.unit == text(measurement.unit))
            .where(pins.c.platform.is_(None) | (pins.c.platform == series.platform))
            .where(pins.c.metric.is_(None) | (pins.c.metric == series.metric))
            .order_by(pins.c.accepted.desc(), pins.c.id.desc())
            .limit(1)
        )
        return rows.to_measurement(found[0], series) if found else None

    def latest(
        self, like: Measurement, wanted: Callable[[Conditions], bool], before: datetime, most: int
    ) -> list[Measurement]:
        """The last values of that bench, source, DUT, metric and unit whose conditions are wanted. Oldest first."""
        table, known, runs = schema.measurements, series_fields(like), schema.runs
        alike = (
            schema.series.c[key] == known[key] for key in ("bench", "simulated", "platform", "dut", "metric")
        )
        listed = map(rows.to_series, self.database.read(schema.series.select().where(*alike)))
        series = {each.id: each for each in listed if wanted(each.conditions)}
        found = self.database.read(
            self._measured()
            .where(table.c.series.in_(series), table.c.value.is_not(None), table.c.unit == text(like.unit))
            .where(runs.c.started < before)
            .order_by(runs.c.started.desc(), table.c.id.desc())
            .limit(most)
        )
        return [rows.to_measurement(row, series[row[-1]]) for row in reversed(found)]

    def _measured(self) -> sa.Select[Any]:
        table = schema.measurements
        columns = self.database.readable(table.c[name] for name in (*rows.MEASURED, *rows.ENCODED))
        return sa.select(*columns, schema.runs.c.started, table.c.series).join_from(table, schema.runs)


def _measured_in(run: str, among: Iterable[int] | None) -> sa.ColumnElement[bool]:
    own = schema.measurements.c.run == text(run)
    return own if among is None else own & schema.measurements.c.series.in_(list(among))


def _of_run(table: sa.Table, run: str | None) -> sa.Select[Any]:
    query = table.select().order_by(table.c.id)
    return query if run is None else query.where(table.c.run == text(run))


def _implied_run(m: Measurement, status: Status) -> rows.Row:
    return rows.run_row(Run(id=m.run, started=m.started, bench=m.bench, simulated=m.simulated, status=status))


def _series_row(described: rows.Row) -> rows.Row:
    return described | {"conditions": to_json(described["conditions"])}
