"""The exported measurement: one flat record, as a line of JSON, or a row of CSV or of a workbook."""

import csv
import json
from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from harness.formats.table import as_text
from harness.formats.workbook import Worksheet, write_workbook
from harness.results import run_info
from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.store import Store

FORMAT = 1
ADDED = ("taken", "rule", "void")  # they come last, so that a table's earlier columns keep their places
_FIRST = tuple(field.name for field in fields(Measurement) if field.name not in (*ADDED, "rests_on"))
FIELDS = ("format", *_FIRST, "run_info", *ADDED)
Record = dict[str, Any]


def exported(store: Store, run: str = "all") -> Iterator[Record]:
    """Oldest run first, read one at a time. A run that does not exist is refused before any record."""
    runs = store.runs() if run == "all" else [store.find_run(run)]
    return (record for each in runs for record in _records(store, each))


def write_jsonl(records: Iterable[Record], out: TextIO) -> None:
    out.writelines(f"{json.dumps(record, allow_nan=False)}\n" for record in records)


def write_csv(records: Iterable[Record], out: TextIO) -> None:
    writer = csv.writer(out)
    writer.writerow(FIELDS)
    writer.writerows(map(_cell, record.values()) for record in records)


def write_xlsx(records: Iterable[Record], path: Path) -> None:
    """Times stay text, because Excel would round them to milliseconds."""
    rows = (
        [_json(cell) if isinstance(cell, dict) else cell for cell in record.values()] for record in records
    )
    write_workbook(path, [Worksheet("Measurements", FIELDS, rows)])


def iso(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def _records(store: Store, run: Run) -> Iterator[Record]:
    info, started = run_info.pack(run, store.outcomes(run.id)), iso(run.started)
    for measurement in store.measurements(run.id):
        taken = iso(measurement.taken) if measurement.taken else None
        record = {**vars(measurement), "format": FORMAT, "started": started, "taken": taken, "run_info": info}
        yield {name: record[name] for name in FIELDS}
        info = None  # only a run's first record carries it


def _cell(value: Any) -> Any:
    if isinstance(value, bool | dict):
        return _json(value)
    return as_text(value) if isinstance(value, str) else value


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
