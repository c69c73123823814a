"""radiorack demo"""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    results: Annotated[
        Path, typer.Option(metavar="DIR", help="A separate results folder for the demo.")
    ] = Path("results/demo"),
    nights: Annotated[int, typer.Option(metavar="N", max=3660, help="How many nights to invent.")] = 42,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the invented noise.")] = 1,
) -> None:
    """Fill a separate store with weeks of simulated runs across corners and units, and write its report."""
    from harness import registry
    from harness.results.demo import fill
    from harness.results.store import open_store

    with open_store(results) as store:
        fill(store, nights=nights, seed=seed)
        registry.load("reports", "html")(store, results, results / "report.html")
    typer.echo(f"{nights} simulated nights; nothing was measured. Open {results / 'report.html'}")
