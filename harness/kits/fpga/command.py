"""radiorack fpga"""

import json
from pathlib import Path
from typing import Annotated

import typer

from harness.errors import InputError


def fpga(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A utilization report from Vivado, ISE, Quartus, Diamond, Radiant, iCEcube2, Gowin, "
            "Efinity, Libero, nextpnr or Yosys."
        ),
    ] = None,
    fit: Annotated[bool, typer.Option("--fit", help="Say which radios' parts the design would fit.")] = False,
    published: Annotated[
        bool, typer.Option("--published", help="In place of a file, show the papers' designs and parts.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Read an FPGA utilization report. Exit 1 if the design does not fit or misses its clock."""
    from harness.kits.fpga import summary
    from harness.kits.fpga.formats.reader import read_report
    from harness.kits.fpga.profile import installed_parts, installed_profiles

    if published == (file is not None):
        raise InputError("Give either a report's file or --published. See: radiorack fpga --help")
    if file is None:
        profiles = installed_profiles()
        print(
            json.dumps(summary.published_document(profiles)) if as_json else summary.published_text(profiles)
        )
        return
    report = read_report(file)
    fits = summary.fits(report, installed_parts()) if fit else None
    print(json.dumps(summary.report_document(report, fits)) if as_json else summary.report_text(report, fits))
    for failure in report.failures():
        typer.echo(f"{file}: {failure}", err=True)
    if report.failures():
        raise typer.Exit(1)
