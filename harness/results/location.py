"""Where a store is: a results folder or a URL. No message from here shows a password."""

import os
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from harness.errors import InputError

FILE_NAME = "results.db"
_FORMS = "Write postgresql://USER@HOST/DATABASE or sqlite:///PATH, with any @ in a password as %40."


def locate(results: Path, url: str | URL | None, *, create: bool) -> URL:
    found = _parse(url) if url else URL.create("sqlite", database=str(Path(results) / FILE_NAME))
    if found.get_backend_name() != "sqlite":
        return found
    path = Path(found.database or "")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, where the store's file should be.")
    if create:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{path.parent}: a file is in the way of the results folder.") from None
    elif not path.exists():
        raise InputError(
            f"{path}: there are no results here yet. Run `pytest -m anechoic`, or name another folder "
            "with --results."
        )
    elif not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists():
        # SQLite cannot make its side files in a read-only folder, such as an archive's.
        return URL.create("sqlite", database=path.resolve().as_uri(), query={"immutable": "1", "uri": "true"})
    return found


def shown(url: URL) -> str:
    """The store's name in messages. The query goes too, since it may hold a password."""
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()


def _parse(text: str | URL) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(f"--store: this is not a database URL. {_FORMS}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database not in (None, "", ":memory:") and not (url.host or url.username):
        return url.set(drivername="sqlite")
    if backend in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        return url.set(drivername="postgresql+psycopg")
    raise InputError(f"--store: this URL names neither a PostgreSQL database nor a SQLite file. {_FORMS}")
