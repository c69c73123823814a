"""Holds an import's checked rows on disk until all are known to be good, so that memory does not grow."""

import pickle
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from harness.errors import InputError
from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.storable import text

ROWS_AT_ONCE = 500
_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE runs (name, bench, simulated, state, UNIQUE (name, bench, simulated));
    CREATE TABLE figures (run, series, place, state, UNIQUE (run, series));
    CREATE INDEX in_order ON figures (run);
    CREATE TABLE units (series INTEGER PRIMARY KEY, unit, written, place);
"""

Placed = tuple[Measurement, str]  # with its place in the files


@dataclass
class ImportedRun:
    """What the files hold about one run, besides its figures."""

    run: Run
    place: str
    outcomes: list[Outcome] = field(default_factory=list)
    number: int = 0  # in the spool


@contextmanager
def open_spool() -> Iterator["Spool"]:
    with closing(sqlite3.connect("")) as connection:  # SQLite's name for a temporary file
        try:
            connection.executescript(_TABLES)
            yield Spool(connection)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"The temporary folder cannot hold the import: {error}. Nothing was imported."
            ) from None


class Spool:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute
        self._current: ImportedRun | None = None  # the rows of a run mostly come together

    def run_of(self, m: Measurement, place: str) -> ImportedRun:
        """The figure's run, created if it is new. The caller's changes are saved when it asks for another."""
        key = m.run, m.bench, m.simulated
        if (current := self._current) and (current.run.id, current.run.bench, current.run.simulated) == key:
            return current
        self._save_current()
        found = self._execute(
            "SELECT state FROM runs WHERE (name, bench, simulated) = (?, ?, ?)", key
        ).fetchone()
        if found:
            current = pickle.loads(found[0])
        else:
            bare = Run(id=m.run, started=m.started, bench=m.bench, simulated=m.simulated, status="imported")
            number = self._execute("INSERT INTO runs VALUES (?, ?, ?, NULL)", key).lastrowid
            current = ImportedRun(bare, place, number=number or 0)
        assert current
        self._current = current
        return current

    def add(self, run: ImportedRun, series: int, m: Measurement, place: str) -> Placed | None:
        """If the run has a figure of that series already, it stays, and is returned."""
        row = run.number, series, text(place), pickle.dumps(m)
        if self._execute("INSERT OR IGNORE INTO figures VALUES (?, ?, ?, ?)", row).rowcount:
            return None
        state, first = self._execute(
            "SELECT state, place FROM figures WHERE (run, series) = (?, ?)", row[:2]
        ).fetchone()
        return pickle.loads(state), first

    def replace(self, run: ImportedRun, series: int, m: Measurement, place: str) -> None:
        row = text(place), pickle.dumps(m), run.number, series
        self._execute("UPDATE figures SET place = ?, state = ? WHERE (run, series) = (?, ?)", row)

    def first_unit(self, series: int, unit: str, written: str, place: str) -> tuple[str, str, str]:
        """The series' unit, as stored and as written, and the place that first gave it. That may be this one."""
        self._execute("INSERT OR IGNORE INTO units VALUES (?, ?, ?, ?)", (series, unit, written, text(place)))
        return self.unit_of(series) or (unit, written, place)

    def unit_of(self, series: int) -> tuple[str, str, str] | None:
        return next(self._execute("SELECT unit, written, place FROM units WHERE series = ?", (series,)), None)

    def runs(self) -> Iterator[ImportedRun]:
        """In the order of the files."""
        self._save_current()
        return (pickle.loads(state) for (state,) in self._execute("SELECT state FROM runs ORDER BY rowid"))

    def figures(self, run: ImportedRun) -> Iterator[dict[int, Placed]]:
        """Some at a time, by series, in the order of the files."""
        found = self._execute(
            "SELECT series, state, place FROM figures WHERE run = ? ORDER BY rowid", (run.number,)
        )
        while some := found.fetchmany(ROWS_AT_ONCE):
            yield {series: (pickle.loads(state), place) for series, state, place in some}

    def _save_current(self) -> None:
        if current := self._current:
            self._execute(
                "UPDATE runs SET state = ? WHERE rowid = ?", (pickle.dumps(current), current.number)
            )
