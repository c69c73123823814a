"""radiorack trace"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer


def trace(
    file: Annotated[Path, typer.Argument(help="A CSV file saved by a scope or a power analyser.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Read a capture saved by hand: each channel's mean, and the delay between two channels."""
    from harness.formats.scope_csv import read_trace
    from harness.measure.saved_trace import summarise

    summary = summarise(read_trace(file))
    print(json.dumps(asdict(summary)) if as_json else summary.text())
