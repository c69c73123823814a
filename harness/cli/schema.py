"""radiorack schema"""

import json
from typing import Annotated

import typer


def schema(
    kind: Annotated[str, typer.Argument(metavar="bench|profile", help="Which kind of file.")] = "bench",
) -> None:
    """Print the JSON Schema of bench files or of profiles, for an editor."""
    from harness.config.schema import json_schema

    typer.echo(json.dumps(json_schema(kind), indent=1))
