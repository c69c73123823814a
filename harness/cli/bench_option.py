"""The option of every command that works on a bench."""

from pathlib import Path
from typing import Annotated

import typer

BenchFile = Annotated[
    Path | None,
    typer.Option(
        "--bench",
        metavar="FILE",
        help="The bench file. By default the file in RADIORACK_BENCH, else bench.toml.",
    ),
]
