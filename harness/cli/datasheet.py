"""radiorack datasheet"""

from pathlib import Path
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, Results, StoreUrl


def datasheet(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Its name ends in .html, .xlsx, .csv or .md."),
    ],
    results: Results = RESULTS,
    store: StoreUrl = None,
    run: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="A run to include. Repeatable. Default: the last run, and if it names its unit, "
            "the newest figures of every named unit on that bench.",
        ),
    ] = None,
    platform: Annotated[str | None, typer.Option(metavar="NAME", help="Only this platform.")] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="AXIS", help="Give each value of this axis a row of its own. Repeatable."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="Default: the platform's name.")] = None,
) -> None:
    """Write min, typical and max of each figure, over corners and units."""
    from harness import registry
    from harness.formats.staging import refuse_overwrite
    from harness.formats.terminal_text import printable
    from harness.results.store import open_store

    with open_store(results, store, create=False) as opened:
        refuse_overwrite([Path(opened.name)], [output])
        write = registry.load("reports", "datasheet")
        lines = write(opened, output, runs=run or (), platform=platform, by=by or (), title=title)
    typer.echo("\n".join(map(printable, lines)), err=True)
    typer.echo(output)
