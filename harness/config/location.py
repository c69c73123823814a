"""Which bench file a command means."""

import os
from pathlib import Path

from harness.errors import InputError
from harness.folder import find_folder

FILE_NAME = "bench.toml"
VIRTUAL = "virtual"  # --bench virtual: no bench file, though there is one


def find_bench_file(given: Path | None) -> Path | None:
    """The option, else RADIORACK_BENCH, else bench.toml here or in the Radiorack folder around here."""
    if given:
        return None if given == Path(VIRTUAL) and not given.is_file() else given
    if named := os.environ.get("RADIORACK_BENCH"):
        return Path(named)
    candidates = (Path(FILE_NAME), (find_folder() or Path()) / FILE_NAME)
    return next((path for path in candidates if path.exists()), None)


def require_bench_file(given: Path | None) -> Path:
    if path := find_bench_file(given):
        return path
    raise InputError(f"There is no {FILE_NAME} here. Name a bench file with --bench or RADIORACK_BENCH.")
