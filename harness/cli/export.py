"""radiorack export"""

import io
import sys
from enum import StrEnum
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, Results, StoreUrl


class ExportFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def export(
    results: Results = RESULTS,
    store: StoreUrl = None,
    format: Annotated[
        ExportFormat, typer.Option(case_sensitive=False, help="JSON lines, or a table.")
    ] = ExportFormat.JSONL,
    run: Annotated[str, typer.Option(metavar="ID|last|all", help="Which run.")] = "all",
) -> None:
    """Write the measurements to stdout."""
    from harness.results.export import exported, write_csv, write_jsonl
    from harness.results.store import open_store

    if isinstance(sys.stdout, io.TextIOWrapper):  # whatever the locale, and on Windows too
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    with open_store(results, store, create=False) as opened:
        (write_csv if format is ExportFormat.CSV else write_jsonl)(exported(opened, run), sys.stdout)
