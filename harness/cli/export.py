"""radiorack export"""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, Results, StoreUrl


class ExportFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    XLSX = "xlsx"


def export(
    results: Results = RESULTS,
    store: StoreUrl = None,
    format: Annotated[
        ExportFormat | None,
        typer.Option(
            case_sensitive=False,
            help="JSON lines, a table or an Excel workbook. Default: as the output's name ends, or else jsonl.",
        ),
    ] = None,
    run: Annotated[str, typer.Option(metavar="ID|last|all", help="Which run.")] = "all",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: stdout. A workbook needs a file."),
    ] = None,
) -> None:
    """Write the measurements to stdout or to a file."""
    from harness.errors import InputError
    from harness.formats.staging import make_folder_for, refuse_overwrite, staged
    from harness.results.export import exported, write_csv, write_jsonl, write_xlsx
    from harness.results.store import open_store

    named = next((each for each in ExportFormat if output and output.suffix.lower() == f".{each}"), None)
    if format and named and format is not named:
        raise InputError(
            f"{output}: the name ends in .{named}, but --format is {format}. Change one of them."
        )
    format = format or named
    if format is ExportFormat.XLSX and output is None:
        raise InputError("A workbook cannot go to stdout. Name a file: -o results.xlsx")
    write = write_csv if format is ExportFormat.CSV else write_jsonl
    with open_store(results, store, create=False) as opened:
        records = exported(opened, run)
        if output is None:
            if isinstance(sys.stdout, io.TextIOWrapper):  # whatever the locale, and on Windows too
                sys.stdout.reconfigure(encoding="utf-8", newline="\n")
            write(records, sys.stdout)
            return
        refuse_overwrite([Path(opened.name)], [output])
        if format is ExportFormat.XLSX:
            write_xlsx(records, output)
        else:
            make_folder_for(output)
            with staged(output) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
                write(records, file)
