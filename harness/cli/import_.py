"""radiorack import"""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from harness.cli.store_options import RESULTS, AsJson, Results, StoreUrl


def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="JSON lines, CSV tables or Excel workbooks.")
    ],
    results: Results = RESULTS,
    store: StoreUrl = None,
    bench_name: Annotated[
        str, typer.Option(metavar="NAME", help="The bench of rows that name none.")
    ] = "imported",
    condition: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column that tells series apart. Repeatable.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if the file does not show it.")
    ] = None,
    dates: Annotated[
        Literal["dmy", "mdy"] | None,
        typer.Option(help="Day first or month first, if the file does not show it."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite stored values that differ.")] = False,
    as_json: AsJson = False,
) -> None:
    """Add measurements from what `export` writes, or from your own tables and workbooks."""
    from harness.results.import_files import Dialect, column_name
    from harness.results.importing import read_files, store_batch
    from harness.results.store import open_store

    dialect = Dialect(decimal, dates, [column_name(c) for c in condition or ()], bench_name)
    with read_files(files, dialect) as batch, open_store(results, store) as opened:
        done = store_batch(opened, batch, overwrite=replace)
    for remark in batch.remarks:
        typer.echo(remark, err=True)
    if as_json:
        typer.echo(json.dumps(vars(done)))
        return
    counts = ", ".join(
        f"{name.replace('_', ' ')} {n}"
        for name, n in vars(done).items()
        if isinstance(n, int) and (n or name != "voided")
    )
    typer.echo(f"{opened.name}: {counts}.")
    if done.renamed:
        name, wanted = next(iter(done.renamed.items()))
        typer.echo(f"Run names that another bench has taken were lengthened: {wanted} is {name}.")
    if batch.extras:
        typer.echo(
            f"Kept as details: {', '.join(sorted(batch.extras))}. If one tells series apart, use --condition."
        )
