"""The store as a pandas DataFrame."""

from os import PathLike
from pathlib import Path

import pandas as pd

from harness.results.export import FIELDS, exported
from harness.results.schema import NUMBERS
from harness.results.store import open_store

COLUMNS = [name for name in FIELDS if name not in ("format", "run_info")]


def load_results(
    results: str | PathLike[str] = "results", *, store: str | None = None, run: str = "all"
) -> pd.DataFrame:
    """One row for each measurement, oldest first, with the exported fields and a column for each condition.

    `store` is a database URL in place of the folder, and `run` an id, "last" or "all". A condition that has
    a field's name gets the column `condition_NAME`.
    """
    with open_store(Path(results), store, create=False) as opened:
        frame = pd.DataFrame(exported(opened, run), columns=COLUMNS)
    frame = frame.astype(dict.fromkeys(NUMBERS, float) | {"simulated": bool})
    for name in ("started", "taken"):
        frame[name] = pd.to_datetime(frame[name], utc=True, format="ISO8601")
    conditions = pd.DataFrame(list(frame["conditions"]), index=frame.index)
    return frame.join(conditions.rename(columns={name: f"condition_{name}" for name in COLUMNS}))
