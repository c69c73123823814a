"""The file in which a virtual rack shows its counted time."""

import struct
from pathlib import Path

NANOSECONDS = struct.Struct("q")  # all that it holds


def read_clock(path: Path) -> float | None:
    """In seconds. None if the file is no clock, as when its rack has gone."""
    try:
        with path.open("rb", buffering=0) as file:
            return float(NANOSECONDS.unpack(file.read(NANOSECONDS.size + 1))[0] / 1e9)
    except (OSError, ValueError, struct.error):
        return None
