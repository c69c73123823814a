"""The store's tables as they are today. Any change here needs a migration and a new REVISION."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

REVISION = "2"
VERSION_TABLE = "radiorack_version"


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone, and PostgreSQL answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return None if value is None else in_utc(value)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return None if value is None else in_utc(value)


def in_utc(moment: datetime) -> datetime:
    """A time with no zone is taken to be in UTC."""
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def _serial() -> sa.Column[int]:
    """Keeps rows in the order in which they came. SQLite numbers only an INTEGER key by itself."""
    return sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)


def _run() -> sa.Column[str]:
    return sa.Column("run", sa.Text, sa.ForeignKey("runs.id"), nullable=False)


def _required(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def _optional(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text) for name in names]


NUMBERS = (
    "value", "low", "high", "expected", "limit_low", "limit_high", "u_random", "u_systematic", "published",
)  # fmt: skip
TEXTS = ("origin", "verdict", "firmware", "calibration", "note", "rule", "void")
SINCE_REVISION_2 = ("rule", "void", "taken", "rests_on")  # columns of measurements

metadata = sa.MetaData()

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("started", Moment, nullable=False),
    sa.Column("finished", Moment),
    sa.Column("simulated", sa.Boolean, nullable=False),
    *_required("bench", "status", "facts"),  # facts: the rest of Run, as JSON
)

series = sa.Table(
    "series",
    metadata,
    sa.Column(
        "id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True, autoincrement=False
    ),
    sa.Column("simulated", sa.Boolean, nullable=False),
    *_required("bench", "platform", "dut", "campaign", "metric", "conditions"),
)

measurements = sa.Table(
    "measurements",
    metadata,
    _serial(),
    _run(),
    sa.Column("series", sa.BigInteger, sa.ForeignKey("series.id"), nullable=False),
    *_required("unit"),
    *(sa.Column(name, sa.Double) for name in NUMBERS),
    *_optional(*TEXTS, "details", "test"),
    *_optional("taken", "rests_on"),  # ISO 8601 in UTC, and a JSON list: text keeps a write quick
    sa.UniqueConstraint("run", "series", name="one_value"),
)

outcomes = sa.Table(
    "outcomes",
    metadata,
    _serial(),
    _run(),
    *_required("test", "campaign", "result", "message"),
    *_optional("platform"),
    sa.Column("duration_s", sa.Double),
    sa.UniqueConstraint("run", "test", name="one_outcome"),
)

attachments = sa.Table(
    "attachments",
    metadata,
    _serial(),
    _run(),
    *_required("test", "platform", "campaign", "name"),
    *_optional("plot", "path"),
    sa.UniqueConstraint("run", "test", "name", name="one_attachment"),
)

batches = sa.Table(
    "batches",
    metadata,
    _serial(),
    _run(),
    *_required("sweep", "batch"),
    sa.Column("position", sa.BigInteger, nullable=False),
    sa.UniqueConstraint("run", "sweep", "position", name="one_batch"),
)

baselines = sa.Table(
    "baselines",
    metadata,
    _serial(),
    _run(),
    sa.Column("accepted", Moment, nullable=False),
    *_required("reason"),
    *_optional("platform", "metric"),
    sa.UniqueConstraint("run", "accepted", name="one_pin"),
)


def identity(table: sa.Table) -> list[str]:
    """The columns that say whether two rows are the same row, in any store."""
    unique = [each for each in table.constraints if isinstance(each, sa.UniqueConstraint)]
    return [column.name for column in (unique[0] if unique else table.primary_key)]


def content(table: sa.Table) -> list[sa.Column[Any]]:
    """All columns but a serial number, which means nothing outside its own store."""
    return [column for column in table.columns if column.name != "id" or identity(table) == ["id"]]
