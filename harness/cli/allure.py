"""radiorack allure"""

from pathlib import Path
from typing import Annotated

import typer

from harness.cli.store_options import RESULTS, Results


def allure(
    results: Results = RESULTS,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write. Default: RESULTS/allure-site."),
    ] = None,
    program: Annotated[
        str,
        typer.Option(
            "--allure",
            metavar="PROGRAM",
            envvar="RADIORACK_ALLURE",
            help="The program of Allure 2 or Allure 3.",
        ),
    ] = "allure",
) -> None:
    """Build Allure's page of the last run, with the history of earlier ones and without analytics."""
    from harness import registry

    typer.echo(registry.load("reports", "allure_site")(results, output or results / "allure-site", program))
