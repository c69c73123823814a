"""radiorack init"""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to make. Files that exist are kept.")
    ],
    ci: Annotated[
        list[str] | None, typer.Option(metavar="github|gitlab|systemd", help="Add a nightly job. Repeatable.")
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start from a maker's stock firmware. See: radiorack profiles"),
    ] = None,
) -> None:
    """Make a folder in which `pytest -m anechoic` runs the shipped campaigns and your own."""
    from harness.starter.folder import make_folder

    for line in make_folder(folder, ci or [], profile):
        typer.echo(line)
    typer.echo(
        f"Next, in {folder}: pytest -m anechoic {'--depth smoke' if profile else '--platform my-board'}"
    )
    if not ci:
        typer.echo("For a nightly job, run this again with --ci github, --ci gitlab or --ci systemd.")
