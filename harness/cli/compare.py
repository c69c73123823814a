"""radiorack compare"""

import json
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, AsJson, Results, StoreUrl


def compare(
    before: Annotated[str, typer.Argument(help="The earlier run: its id, `last` or `previous`.")],
    after: Annotated[str, typer.Argument(help="The later run, named in the same way.")],
    results: Results = RESULTS,
    store: StoreUrl = None,
    as_json: AsJson = False,
) -> None:
    """List what moved between two runs by more than its uncertainty."""
    from harness.results.compare import compare_runs
    from harness.results.listing import comparison_json, comparison_lines
    from harness.results.store import open_store

    with open_store(results, store, create=False) as opened:
        found = compare_runs(opened, before, after)
    typer.echo(json.dumps(comparison_json(found)) if as_json else "\n".join(comparison_lines(found)))
