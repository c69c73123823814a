"""Opening a store: a new one, a foreign one, from several racks at once, and after a crash."""

import socket
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from harness.errors import InputError
from harness.results import schema
from harness.results.store import open_store

CRASH = """
import os, sys
from datetime import UTC, datetime
from harness.results.measurement import Measurement
from harness.results.store import open_store
store = open_store(sys.argv[1], sys.argv[2] or None)
for n in range(50):
    store.add(Measurement(run="r", started=datetime.now(UTC), bench="b", simulated=True, platform="p", dut="p",
                          campaign="c", metric=f"m{n}", value=n, unit="1"))
os._exit(9)
"""


def test_a_new_store_needs_no_migration(store):
    context = MigrationContext.configure(
        store.database.connection, opts={"version_table": schema.VERSION_TABLE}
    )
    assert context.get_current_revision() == schema.REVISION
    assert compare_metadata(context, schema.metadata) == []


def test_a_store_from_a_newer_version_is_refused(store, url, tmp_path, radiorack):
    store.database.change(sa.text(f"UPDATE {schema.VERSION_TABLE} SET version_num = '99'"))
    done = radiorack("report", "--results", tmp_path, *(["--store", url] if url else []))
    assert done.returncode == 2 and "newer version of Radiorack" in done.stderr


def test_another_programs_file_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    for content in ((tmp_path / "results.db").read_bytes(), b"run,value\n" * 100):
        (tmp_path / "results.db").write_bytes(content)
        with pytest.raises(InputError, match="not a Radiorack store"):
            open_store(tmp_path)
        assert (tmp_path / "results.db").read_bytes() == content


def test_every_measurement_outlives_a_process_that_dies(store, url, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH, tmp_path, url or ""]).returncode == 9
    assert [m.value for m in store.measurements()] == list(range(50))


def test_racks_that_start_together_on_a_new_store_lose_nothing(url, tmp_path, measured):
    def rack(number):
        with open_store(tmp_path, url) as store:
            for n in range(20):
                store.add(measured(number, metric=f"m{n}"))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(rack, range(4)))
    with open_store(tmp_path, url) as store:
        assert len(store.measurements()) == 80


def test_no_message_shows_a_password(radiorack):
    pytest.importorskip("psycopg")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{deaf.getsockname()[1]}"
        for url in (f"postgresql://u:hunter2@{host}/db", f"mysql://u:hunter2@{host}/db", "u:hunter2"):
            done = radiorack("export", "--store", url)
            assert done.returncode and done.stderr and "hunter2" not in done.stderr
