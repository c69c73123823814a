"""radiorack safe"""

from pathlib import Path
from typing import Annotated

import typer


def safe(
    bench: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: bench.toml.")] = None,
) -> None:
    """Transmitters off, attenuation at maximum, outputs off."""
    from harness.bench.on_demand import make_bench_safe
    from harness.config.location import require_bench_file
    from harness.errors import RackError

    if problems := make_bench_safe(require_bench_file(bench)):
        raise RackError("\n".join(["The bench may not be safe:", *problems]))
    typer.echo("The bench is safe: transmitters off, attenuation at maximum, outputs off.")
