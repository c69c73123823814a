"""radiorack evidence"""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.bench_option import BenchFile
from harness.cli.store_options import AsJson
from harness.errors import InputError


def evidence(
    instrument: Annotated[str | None, typer.Argument(help="The instrument's name in the bench file.")] = None,
    bench: BenchFile = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to save the transcript.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="No DUT is attached: do not ask.")] = False,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay this transcript. Connects to nothing.")
    ] = None,
    driver: Annotated[
        str | None, typer.Option(help="With --replay: your own driver, as file.py:Class.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Test a driver on your own instrument, with no DUT attached, and save the transcript."""
    from harness.config.location import require_bench_file
    from harness.contracts import evidence

    def agree(plan: str) -> None:
        if not (yes or sys.stdin.isatty()):
            raise InputError(f"{plan}\nThere is no terminal to ask at. Once that is done, add --yes.")
        typer.echo(plan, err=True)
        if not (yes or typer.confirm("Is that done, with no DUT attached?", err=True)):
            raise InputError("Nothing was sent.")

    if replay and not (instrument or bench or output):
        transcript, path = evidence.replay(replay, driver), replay
    elif instrument and not (replay or driver):
        transcript, path = evidence.record(require_bench_file(bench), instrument, output, agree)
    else:
        raise InputError("Give either an instrument's name or --replay FILE. See: radiorack evidence --help")
    document = transcript.summary() | {"transcript": str(path), "passed": transcript.passed}
    print(json.dumps(document) if as_json else f"{transcript.describe()}\nTranscript: {path}")
    if not transcript.passed:
        raise typer.Exit(1)
