"""Writes a data sheet in the format that its file's name asks for."""

from collections.abc import Sequence
from pathlib import Path

from harness.config.axis_names import SERIAL
from harness.errors import InputError
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from reports.atomic import write_text
from reports.datasheet import documents, tables
from reports.datasheet.choice import gather
from reports.datasheet.sheet import DataSheet, build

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
        for_pdf = " For a PDF, open the .html in a browser and print it." * (suffix == ".pdf")
        raise InputError(f"{output}: a data sheet's name must end in one of {', '.join(SUFFIXES)}.{for_pdf}")
    with store.snapshot():
        sheet = build(gather(store, runs, platform), by, title)
        advice = [] if runs else _about_named_units(store, sheet)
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
        *advice,
    ]


def _about_named_units(store: Store, sheet: DataSheet) -> list[str]:
    """A nightly run names no unit, and so hides an earlier characterisation of several."""
    if any(figure.serial for figure in sheet.basis.figures):
        return []
    named = [run for run in store.runs(RunFilter(sheet.basis.runs[0].bench)) if SERIAL in run.varied]
    return [f"Runs of named units are left out. To use the newest, add: --run {run.id}" for run in named[-1:]]
