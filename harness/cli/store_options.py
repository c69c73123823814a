"""The options of every command that opens a store."""

from pathlib import Path
from typing import Annotated

import typer

RESULTS = Path("results")
Results = Annotated[Path, typer.Option("--results", metavar="DIR", help="The results folder.")]
StoreUrl = Annotated[
    str | None, typer.Option("--store", metavar="URL", help="Use this database in place of results.db.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
