"""radiorack baseline"""

import json
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, AsJson, Results, StoreUrl

app = typer.Typer(no_args_is_help=True, help="The runs that figures with no model are judged against.")


@app.command()
def accept(
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why these figures are right. It is kept.")],
    run: Annotated[str, typer.Argument(metavar="[RUN]", help="A run's id, `last` or `previous`.")] = "last",
    platform: Annotated[str | None, typer.Option(metavar="NAME", help="Only this platform.")] = None,
    metric: Annotated[str | None, typer.Option(metavar="NAME", help="Only this metric.")] = None,
    results: Results = RESULTS,
    store: StoreUrl = None,
) -> None:
    """Pin a run as the baseline, or accept a change."""
    from harness.results.baseline import accept_run
    from harness.results.store import open_store

    with open_store(results, store, create=False) as opened:
        pin, covered, void = accept_run(opened, run, reason, platform=platform, metric=metric)
    typer.echo(f"Run {pin.run} is now the baseline of {covered} series.")
    if void:
        typer.echo(f"It is not the baseline of {void} more, whose figures are void.")


@app.command("list")
def list_(results: Results = RESULTS, store: StoreUrl = None, as_json: AsJson = False) -> None:
    """List the accepted baselines, oldest first. If several cover a series, the last one counts."""
    from harness.results.listing import pin_json, pin_lines
    from harness.results.store import open_store

    with open_store(results, store, create=False) as opened:
        pins = opened.pins()
    typer.echo(json.dumps(list(map(pin_json, pins))) if as_json else "\n".join(pin_lines(pins)))
