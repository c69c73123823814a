"""A measurement says when it was taken, by which rule it was judged, what it rests on, and why it is void."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for name in ("rule", "void", "taken", "rests_on"):
        op.add_column("measurements", sa.Column(name, sa.Text))
    op.execute("UPDATE measurements SET rule = 'proven'")  # there was no other
