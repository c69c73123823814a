"""radiorack safe"""

from pathlib import Path
from typing import Annotated

import typer


def safe(
    bench: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: bench.toml.")] = None,
) -> None:
    """Transmitters off, attenuation at maximum, outputs off. Names what cannot confirm it."""
    from harness.bench.on_demand import describe, make_bench_safe
    from harness.config.location import require_bench_file
    from harness.errors import RackError

    state = make_bench_safe(require_bench_file(bench))
    if state.problems:
        raise RackError(describe(state))
    typer.echo(describe(state))
