"""radiorack calibrate"""

import json
import sys
from enum import StrEnum
from typing import Annotated

import typer

from harness.cli.bench_option import BenchFile
from harness.errors import InputError


class CalibrationKind(StrEnum):
    rf = "rf"
    audio = "audio"


def calibrate(
    bench: BenchFile = None,
    dut: Annotated[
        list[str] | None, typer.Option(help="Only this DUT. The others keep their calibration. Repeatable.")
    ] = None,
    only: Annotated[
        CalibrationKind | None, typer.Option(help="Only the RF routes, or only the audio paths.")
    ] = None,
    frequency: Annotated[
        list[str] | None,
        typer.Option(
            help="Also calibrate at this frequency, such as 5.2GHz. Repeatable. Default: the bench file's."
        ),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(help="Also calibrate on this channel. Repeatable."),
    ] = None,
    meter: Annotated[
        bool,
        typer.Option(help="Calibrate with a power meter, or else with a board that is known to be good."),
    ] = True,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the calibration as one JSON document.")
    ] = False,
) -> None:
    """Measure and store the bench's fixed offsets, step by step: RF levels, attenuator steps and delays."""
    from harness.calibration.session import calibrate_bench
    from harness.calibration.tunings import asked_tunings
    from harness.config.location import require_bench_file

    def say(line: str) -> None:
        print(line, file=sys.stderr if as_json else sys.stdout, flush=True)

    kinds = [only] if only else list(CalibrationKind)
    asked = asked_tunings(frequency or [], channel or [])
    calibration = calibrate_bench(require_bench_file(bench), dut or [], kinds, meter, _ask, say, asked)
    if as_json:
        print(json.dumps(calibration.model_dump(mode="json", by_alias=True)))  # in ASCII, for any stdout


def _ask(instruction: str) -> None:
    print(f"{instruction} Then press Enter. ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise InputError(
            "\nNobody answered. Run this at a terminal, or give the bench a calibrate.patch command."
        )
