"""The site's list of nights. Each night's row is a small file beside its page.

So the list needs no store. It stays whole while the database is down, and it has the nights that never started.
"""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from harness.formats.staging import staged

OUR_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")  # an imported run's id could name any folder


@dataclass(frozen=True, kw_only=True)
class ListedNight:
    id: str
    started: datetime
    bench: str
    simulated: bool
    state: str  # of its verdict
    headline: str
    detail: str  # its tests, counted, or why it has no report
    firmware: str = ""
    has_report: bool = True  # or else its page is a notice


def save_row(site: Path, night: ListedNight) -> None:
    with staged(site / "runs" / f"{night.id}.json") as draft:
        draft.write_text(json.dumps(asdict(night) | {"started": night.started.isoformat()}), encoding="ascii")


def read_rows(site: Path) -> list[ListedNight]:
    """Oldest first. A damaged row is left out, and the next night writes it again from the store."""
    nights = []
    for page in (site / "runs").glob("*.html"):
        with suppress(OSError, ValueError, TypeError, KeyError):
            row = json.loads(page.with_suffix(".json").read_bytes())
            started = datetime.fromisoformat(row["started"]).astimezone(UTC)
            nights.append(ListedNight(**row | {"id": page.stem, "started": started}))
    return sorted(nights, key=lambda night: (night.started, night.id))
