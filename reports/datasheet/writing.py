"""Writes a data sheet in the format that its file's name asks for."""

from collections.abc import Sequence
from pathlib import Path

from harness.errors import InputError
from harness.results.store import Store
from reports.atomic import write_text
from reports.datasheet import documents, tables
from reports.datasheet.choice import gather
from reports.datasheet.sheet import build

SUFFIXES = (".html", ".xlsx", ".csv", ".md")


def write_datasheet(
    store: Store,
    output: Path,
    *,
    runs: Sequence[str] = (),
    platform: str | None = None,
    by: Sequence[str] = (),
    title: str | None = None,
) -> list[str]:
    """Returns what to tell the user: which runs it rests on, its result, and any cautions."""
    suffix = output.suffix.lower()
    if suffix not in (*SUFFIXES, ".htm"):
        advice = " For a PDF, open the .html in a browser and print it." * (suffix == ".pdf")
        raise InputError(f"{output}: a data sheet's name must end in one of {', '.join(SUFFIXES)}.{advice}")
    with store.snapshot():
        sheet = build(gather(store, runs, platform), by, title)
    if suffix == ".xlsx":
        tables.write_xlsx(sheet, output)
    elif suffix == ".csv":
        write_text(output, tables.csv_text(sheet))
    else:
        write_text(output, documents.markdown_text(sheet) if suffix == ".md" else documents.html_text(sheet))
    return [
        f"{sheet.title}{' (simulated)' * sheet.simulated}: {sheet.scope}.",
        f"From: {', '.join(run.id for run in sheet.basis.runs)}",
        f"{sheet.result.capitalize()}. {sheet.statement}",
        *sheet.cautions(),
    ]
