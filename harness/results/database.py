"""One connection to SQLite or PostgreSQL: transactions, upserts, reconnecting, and errors in plain words."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TypeVar

import sqlalchemy as sa

from harness.errors import InputError, RackError
from harness.results.location import shown
from harness.results.schema import Moment, content, identity
from harness.stats.verdict import PROVEN

LOCK_TIMEOUT_S = 30.0
CONNECT_TIMEOUT_S = 10
ANSWER_TIMEOUT_S = LOCK_TIMEOUT_S + 5  # a server is silent while it waits for a lock
ANSWER_OPTION = "answer_timeout"  # in a server's URL
_MIGRATION_LOCK = int.from_bytes(b"radiorak")

Row = Mapping[str, Any]
T = TypeVar("T")


class StoreError(RackError):
    """The store could not be read or written: a full disk, a lock, a lost server."""


class StoreUnreachable(StoreError):
    """The database server does not answer, or does not let us in."""


class Database:
    """The driver commits each statement by itself, unless `transaction` or `snapshot` holds it back."""

    def __init__(self, url: sa.URL) -> None:
        self.name = shown(url)
        self.is_file = url.get_backend_name() == "sqlite"
        self._url = url
        self._lock = threading.RLock()
        self.in_transaction = False
        self._busy_since: float | None = None
        self.lacking: tuple[str, ...] = ()  # columns of measurements that an older store does not have
        self._closed = False
        self._connection: sa.Connection | None = None
        self._cursor: Any = None
        self._upserts: dict[tuple[str, bool], tuple[sa.Insert, str | None]] = {}
        try:
            self._answer_timeout_s = float(url.normalized_query.get(ANSWER_OPTION, [ANSWER_TIMEOUT_S])[-1])
            if not self._answer_timeout_s > 0:
                raise ValueError
            self._engine = sa.create_engine(
                url.difference_update_query([ANSWER_OPTION]),
                poolclass=sa.NullPool,
                isolation_level="AUTOCOMMIT",
                connect_args=self._driver_options(),
            )
        except ImportError:
            raise InputError(
                f"{self.name}: PostgreSQL needs its driver. Run: pip install 'radiorack[postgresql]'"
            ) from None
        except (sa.exc.ArgumentError, ValueError):
            raise InputError(f"{self.name}: an option after the ? in the URL is not valid.") from None
        self._faults = (sa.exc.SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error)
        if not self.is_file:
            sa.event.listen(self._engine, "do_connect", self._connect_to_server)

    @property
    def connection(self) -> sa.Connection:
        if self._closed:
            raise StoreError(f"{self.name}: the store has been closed.")
        if self._connection is None:
            self._connection = self._engine.connect()
            self._cursor = self._connection.connection.cursor()
            if self.is_file:
                # With a write-ahead log, NORMAL loses nothing when a process dies, and waits for no disk.
                self._cursor.execute("PRAGMA synchronous = NORMAL")
                self._cursor.execute("PRAGMA foreign_keys = ON")
            else:
                self._cursor.execute(f"SET lock_timeout = {round(LOCK_TIMEOUT_S * 1000)}")
        return self._connection

    def busy_s(self) -> float:
        """How long the present call has taken so far. Any thread may ask."""
        since = self._busy_since
        return 0.0 if since is None else time.monotonic() - since

    def close(self) -> None:
        with self._lock:
            self._disconnect()
            self._closed = True

    def prepare_file(self) -> None:
        """Turns on SQLite's write-ahead log, so that a reader never holds up the night."""
        deadline = time.monotonic() + LOCK_TIMEOUT_S

        def switch() -> None:
            while True:
                try:
                    self._cursor.execute("PRAGMA journal_mode = WAL").fetchall()
                    return
                except sqlite3.OperationalError as error:  # SQLite does not wait for this lock by itself
                    if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                        raise
                    time.sleep(0.01)

        if self.is_file:
            self._attempt(switch)

    def read(self, query: sa.Executable) -> Sequence[sa.Row[Any]]:
        def fetch() -> Sequence[sa.Row[Any]]:
            try:
                return self.connection.execute(query).all()
            except sa.exc.OperationalError as error:
                if not (self.is_file and str(error.orig).startswith("Could not decode to UTF-8")):
                    raise
            # A damaged byte must not hide every row. This decoder is slower, so it waits until it is needed.
            self._cursor.connection.text_factory = lambda data: data.decode(errors="replace")
            return self.connection.execute(query).all()

        return self._attempt(fetch)

    def readable(self, columns: Iterable[sa.Column[Any]]) -> list[sa.ColumnElement[Any]]:
        """The columns to select, with what a migration would put in each that this store lacks."""
        filled = {"rule": sa.literal(PROVEN, sa.Text)}
        return [
            filled.get(column.name, sa.null()).label(column.name) if column.name in self.lacking else column
            for column in columns
        ]

    def change(self, statement: sa.Executable) -> None:
        self._attempt(lambda: self.connection.execute(statement))

    def chunks(self, query: sa.Select[Any]) -> Iterator[Sequence[tuple[Any, ...]]]:
        """A long answer as the driver's own tuples, a part at a time. Call it inside a snapshot."""
        sql = str(query.compile(self._engine, compile_kwargs={"literal_binds": True}))
        cursor = self.connection.connection.cursor()
        try:
            cursor.execute(sql, ())
            while rows := cursor.fetchmany(10_000):
                yield rows
        finally:
            cursor.close()

    def put(self, table: sa.Table, rows: Sequence[Row], *, replace: bool = True) -> None:
        """Inserts rows. One that is already there is replaced, or else left alone."""
        if not rows:
            return
        statement, sql = self._upsert(table, replace)
        if sql is None:
            self._attempt(lambda: self.connection.execute(statement, rows))
        elif len(rows) == 1:  # straight to the driver: SQLAlchemy would double a measurement's cost
            self._attempt(lambda: self._cursor.execute(sql, rows[0]))
        else:
            self._attempt(lambda: self._cursor.executemany(sql, rows))

    def transaction(self, *, alone: bool = False) -> AbstractContextManager[None]:
        """All or nothing. `alone` also waits for any other such transaction on a server to end."""
        if self.is_file:
            return self._hold("BEGIN IMMEDIATE")
        return self._hold(f"BEGIN; SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})" if alone else "BEGIN")

    def snapshot(self) -> AbstractContextManager[None]:
        """Reads that agree with each other, whatever other racks write meanwhile."""
        return self._hold("BEGIN" if self.is_file else "BEGIN ISOLATION LEVEL REPEATABLE READ")

    @contextmanager
    def _busy(self) -> Iterator[None]:
        with self._lock:
            outer = self._busy_since
            try:
                self._busy_since = outer or time.monotonic()
                yield
            finally:
                self._busy_since = outer

    @contextmanager
    def _hold(self, begin: str) -> Iterator[None]:
        with self._busy():
            if self.in_transaction:
                yield
                return
            try:
                self._attempt(lambda: self._cursor.execute(begin))
                self.in_transaction = True
                yield
                self._cursor.execute("COMMIT")
            except BaseException as error:
                explained = self._explain(error) if isinstance(error, self._faults) else None
                if self._connection is not None:
                    with suppress(*self._faults):
                        self._cursor.execute("ROLLBACK")
                if explained:
                    raise explained from None
                raise
            finally:
                self.in_transaction = False

    def _attempt(self, action: Callable[[], T], *, again: bool = True) -> T:
        """If the connection died while idle, connects again and repeats the action. Every write allows that."""
        with self._busy():
            again = again and self._connection is not None and not self.in_transaction
            try:
                self.connection  # noqa: B018  (it connects, and sets the cursor)
                return action()
            except self._faults as error:
                explained = self._explain(error)
            if again and isinstance(explained, StoreUnreachable):
                return self._attempt(action, again=False)
            raise explained

    def _upsert(self, table: sa.Table, replace: bool) -> tuple[sa.Insert, str | None]:
        """The statement, and its text if the driver needs no help with the values."""
        if (table.name, replace) not in self._upserts:
            if self.is_file:
                from sqlalchemy.dialects.sqlite import insert
            else:
                from sqlalchemy.dialects.postgresql import insert  # type: ignore[assignment]
            keys, columns = identity(table), content(table)
            statement = insert(table).inline().values({c.name: sa.bindparam(c.name) for c in columns})
            if replace:
                rest = {c.name: statement.excluded[c.name] for c in columns if c.name not in keys}
                statement = statement.on_conflict_do_update(index_elements=keys, set_=rest)
            else:
                statement = statement.on_conflict_do_nothing()
            dialect = sa.dialects.sqlite.dialect(paramstyle="named") if self.is_file else self._engine.dialect
            plain = not any(isinstance(column.type, Moment) for column in columns)
            sql = str(statement.compile(dialect=dialect)) if plain else None
            self._upserts[table.name, replace] = statement, sql
        return self._upserts[table.name, replace]

    def _connect_to_server(self, _: object, __: object, arguments: Any, options: Any) -> Any:
        from harness.results.server_connection import ServerConnection

        connection = ServerConnection.connect(*arguments, **options)
        connection.answer_timeout_s = self._answer_timeout_s
        return connection

    def _driver_options(self) -> dict[str, Any]:
        if self.is_file:
            return {"timeout": LOCK_TIMEOUT_S, "check_same_thread": False}
        options = {
            "connect_timeout": CONNECT_TIMEOUT_S,
            "client_encoding": "utf8",
            # Without these, a server that vanishes holds a rack for a quarter of an hour or more.
            "tcp_user_timeout": 30_000,
            "keepalives_idle": 15,
            "keepalives_interval": 5,
            "keepalives_count": 3,
        }
        return {name: value for name, value in options.items() if name not in self._url.query}

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(*self._faults):
                self._cursor.close()
            connection.invalidate()
            connection.close()

    def _explain(self, error: BaseException) -> Exception:
        cause = getattr(error, "orig", None) or error
        said = (str(cause).strip().splitlines() or [type(cause).__name__])[0].rstrip(".")
        for secret in (self._url.password, *self._url.normalized_query.get("password", ())):
            said = said.replace(secret, "***") if secret else said
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
        if not self.is_file and (self._connection is None or self._cursor.connection.closed):
            self._disconnect()
            return StoreUnreachable(f"{self.name}: the database cannot be reached: {said}.")
        if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            return InputError(f"{self.name}: this is not a Radiorack store, or it is damaged: {said}.")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "55P03")):
            return StoreError(
                f"{self.name}: another program has kept the store locked for {LOCK_TIMEOUT_S:g} s. "
                "Close it, such as a database browser with unsaved edits, and try again."
            )
        if code.startswith(("SQLITE_FULL", "53100")):
            return StoreError(f"{self.name}: the disk is full. What was recorded before is safe.")
        if code == "42501":
            return StoreError(
                f"{self.name}: this role lacks a right: {said}. It needs CREATE on the schema to make or upgrade "
                "the tables, and SELECT, INSERT, UPDATE and DELETE on them."
            )
        if code == "22P05":
            encoding = self._cursor.connection.info.parameter_status("server_encoding")
            return StoreError(
                f"{self.name}: the database's encoding is {encoding}, which cannot hold all of a run's text. "
                "Create the database again, with ENCODING 'UTF8' TEMPLATE template0."
            )
        advice = " Check the disk's free space and the folder's permissions." if self.is_file else ""
        return StoreError(f"{self.name}: the store cannot be used: {said}.{advice}")
