"""A store that an earlier release wrote."""

import shutil
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext

from harness.results import schema
from harness.results.database import Database
from harness.results.location import locate
from harness.results.merge import merge
from harness.results.revision import MIGRATIONS
from harness.results.store import open_store

RELEASED = Path(__file__).parents[2] / "released" / "125e413" / "store"


def contents(store):
    return store.runs(), store.measurements(), store.outcomes(), store.pins(), len(store.attachments())


def revision(store):
    return store.database.read(sa.text(f"SELECT version_num FROM {schema.VERSION_TABLE}"))[0][0]


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "released")


@pytest.fixture
def first_revision(tmp_path, url, released):
    """The released store's rows in the tables of revision 1, on either database."""
    database = Database(locate(tmp_path, url, create=True))
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS))
    config.attributes["connection"] = database.connection
    with database.connection.begin(), open_store(released, create=False) as source:
        command.upgrade(config, "1")
        for table in schema.metadata.sorted_tables:
            kept = [column for column in schema.content(table) if column.name not in schema.SINCE_REVISION_2]
            if rows := [row._asdict() for row in source.database.read(sa.select(*kept))]:
                database.connection.execute(table.insert(), rows)
    database.close()
    return tmp_path, url


def test_the_migrations_build_the_schema_that_the_code_uses(first_revision):
    with open_store(*first_revision) as store:
        options = {"version_table": schema.VERSION_TABLE}
        context = MigrationContext.configure(store.database.connection, opts=options)
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.metadata) == []


def test_reading_leaves_an_older_store_as_it_is_and_writing_migrates_it(first_revision, measured):
    with open_store(*first_revision, create=False) as store:
        before = contents(store)
        assert len(before[1]) == len(store.histories().series) == 306 and revision(store) == "1"
        assert {m.rule for m in before[1]} == {h.rule[0] for h in store.histories().series} == {"proven"}
    with open_store(*first_revision) as store:
        assert contents(store) == before and revision(store) == schema.REVISION
        store.add(void := before[1][0].voided("The switch is open."))
        assert store.measurements() == [void, *before[1][1:]]


def test_an_older_store_can_be_merged_from_and_into(first_revision, tmp_path, measured):
    with open_store(*first_revision, create=False) as older, open_store(tmp_path / "new") as new:
        assert merge(older, new) and contents(new) == contents(older) and revision(older) == "1"
        new.add(measured(rule="proven").voided("The switch is open."))
        assert merge(new, older) == ["r0"] and contents(older) == contents(new)


def test_an_older_store_in_a_read_only_folder_opens_whole(released, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # permissions would not hold back root
    with open_store(released, create=False) as store:
        assert "immutable" in store.database.connection.engine.url.query
        assert len(store.measurements()) == 306
    assert (released / "results.db").read_bytes() == (RELEASED / "results.db").read_bytes()
