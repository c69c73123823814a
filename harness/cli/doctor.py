"""radiorack doctor"""

from typing import Annotated

import typer

from harness.cli.bench_option import BenchFile


def doctor(
    bench: BenchFile = None,
    tried: Annotated[
        str | None,
        typer.Option("--try", metavar="DUT", help="Also send this DUT's commands, and show each reply."),
    ] = None,
) -> None:
    """Connect to every device, and say how to fix what fails. It powers the boards, and leaves the bench safe."""
    from harness.doctor.checkup import checkup

    raise typer.Exit(0 if checkup(bench, tried) else 1)
