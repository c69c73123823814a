"""radiorack trace"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.store_options import AsJson


def trace(
    file: Annotated[
        Path,
        typer.Argument(help="A CSV file saved by a scope, a logic analyser or a meter."),
    ],
    as_json: AsJson = False,
) -> None:
    """Read a capture saved by hand: each channel's mean, and the delay between two channels."""
    from harness.formats.job_output import JobOutput
    from harness.formats.scope_csv import read_trace
    from harness.measure.saved_trace import summarise

    summary = summarise(read_trace(file))
    JobOutput(asdict(summary), summary.text(), summary.warnings).show(as_json)
