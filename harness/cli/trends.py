"""radiorack trends"""

import json
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, AsJson, Results, StoreUrl


def trends(
    results: Results = RESULTS,
    store: StoreUrl = None,
    bench_name: Annotated[str | None, typer.Option(metavar="NAME", help="Only this bench.")] = None,
    new: Annotated[
        bool, typer.Option("--new", help="Only the changes that the last run was the first to confirm.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the steps and drifts in every series, oldest first."""
    from harness.results.listing import change_json, change_lines
    from harness.results.news import changes_and_news
    from harness.results.store import open_store

    with open_store(results, store, create=False) as opened:
        changes, news = changes_and_news(opened, bench=bench_name)
    shown, marked = news if new else changes, set(map(id, news))
    if as_json:
        typer.echo(json.dumps([change_json(change, is_new=id(change) in marked) for change in shown]))
    elif new and not news:
        typer.echo("The last run confirmed no new change.")
    else:
        typer.echo("\n".join(change_lines(shown, news)))
