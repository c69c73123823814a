"""radiorack safe"""

import typer

from harness.cli.bench_option import BenchFile


def safe(
    bench: BenchFile = None,
) -> None:
    """Make the bench safe: transmitters off, attenuation at maximum, outputs off. It names what it cannot verify."""
    from harness.bench.on_demand import describe, make_bench_safe
    from harness.config.location import require_bench_file
    from harness.errors import RackError

    state = make_bench_safe(require_bench_file(bench))
    if state.problems:
        raise RackError(describe(state))
    typer.echo(describe(state))
