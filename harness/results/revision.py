"""Bringing a store up to date. Alembic is slow to import, so only an older store loads it."""

from pathlib import Path

import sqlalchemy as sa

from harness.errors import InputError
from harness.results.database import Database
from harness.results.schema import REVISION, SINCE_REVISION_2, VERSION_TABLE, metadata

MIGRATIONS = Path(__file__).with_name("migrations")


def read_as_it_is(database: Database) -> None:
    """Reading leaves an older store unchanged: it may be an archive, or in use by racks on an older version."""
    if not _is_current(database, create=False):
        database.lacking = SINCE_REVISION_2


def bring_up_to_date(database: Database) -> None:
    if not _is_current(database, create=True):
        _migrate(database)
    database.lacking = ()


def _migrate(database: Database) -> None:
    database.prepare_file()
    with database.transaction(alone=True):
        if _is_current(database, create=True):  # another rack may have got here first
            return
        if sa.inspect(database.connection).has_table(VERSION_TABLE):
            _upgrade(database.connection)
        else:
            _create(database.connection)


def _create(connection: sa.Connection) -> None:
    """Today's tables, and the stamp that Alembic would have left."""
    stamp = sa.Table(VERSION_TABLE, sa.MetaData(), sa.Column("version_num", sa.String(32), primary_key=True))
    metadata.create_all(connection, checkfirst=False)
    stamp.create(connection)
    connection.execute(stamp.insert().values(version_num=REVISION))


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


def _is_current(database: Database, *, create: bool) -> bool:
    with database.snapshot():
        tables = set(sa.inspect(database.connection).get_table_names())
        stamp = sa.select(sa.column("version_num", sa.Text)).select_from(sa.table(VERSION_TABLE))
        found = database.read(stamp) if VERSION_TABLE in tables else []
    if found:
        revision = str(found[0][0])
        if not revision.isdecimal() or int(revision) > int(REVISION):
            raise InputError(
                f"{database.name}: this store was written by a newer version of Radiorack (its format is "
                f"{revision}; this version reads up to {REVISION}). Upgrade Radiorack. Nothing was changed."
            )
        return revision == REVISION
    if tables & set(metadata.tables) or (tables and database.is_file):
        raise InputError(f"{database.name}: this database is not a Radiorack store. Nothing was changed.")
    if not create:
        raise InputError(f"{database.name}: there are no results here yet.")
    return False
