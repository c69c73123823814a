"""radiorack virtual"""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="The virtual rack: emulated instruments and boards, for work with no hardware.")


@app.command()
def serve(
    write_bench: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write its bench file, once it is ready.")
    ],
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME[=VALUE]", help="Plant a fault. Repeatable.")
    ] = None,
    platform: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this platform. Repeatable.")
    ] = None,
    stock_rails: Annotated[
        bool,
        typer.Option(
            "--stock-rails", help="Feed the boards with stock firmware from a supply, not from USB."
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="The seed of all its noise.")] = 0,
    tied: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Serve the virtual rack until stopped."""
    from harness.virtual.serve import serve

    serve(write_bench, seed, fault or [], platform or [], stock_rails, tied)


@app.command()
def faults() -> None:
    """List the faults that can be planted."""
    from harness.virtual.serve import known_faults

    for name, meaning in sorted(known_faults().items()):
        typer.echo(f"{name:22} {meaning}")
