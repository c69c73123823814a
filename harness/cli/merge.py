"""radiorack merge"""

import json
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, AsJson, Results, StoreUrl


def merge(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Results folders, or their results.db files.")
    ],
    results: Results = RESULTS,
    store: StoreUrl = None,
    as_json: AsJson = False,
) -> None:
    """Copy other stores' runs into this one. Repeating it adds nothing."""
    from harness.results.merge import merge_files

    merged = merge_files(sources, results, store, lambda warning: typer.echo(warning, err=True))
    typer.echo(json.dumps({"runs": merged}) if as_json else f"Runs merged: {len(merged)}.")
