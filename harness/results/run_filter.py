"""Which runs to read. A lab's store may hold far more than one page can show."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from harness.results.schema import runs, series
from harness.results.storable import text

Clauses = list[sa.ColumnElement[bool]]


@dataclass(frozen=True)
class RunFilter:
    bench: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    def of_runs(self) -> Clauses:
        found = [] if self.bench is None else [runs.c.bench == text(self.bench)]
        found += [runs.c.started >= self.since] if self.since else []
        return found + ([runs.c.started <= self.until] if self.until else [])

    def of_rows(self, table: sa.Table) -> Clauses:
        """For a table whose rows belong to runs."""
        return [table.c.run.in_(sa.select(runs.c.id).where(*chosen))] if (chosen := self.of_runs()) else []

    def of_series(self) -> Clauses:
        return [] if self.bench is None else [series.c.bench == text(self.bench)]


EVERYTHING = RunFilter()
