"""The file in which a virtual rack publishes its simulated time."""

import struct
from pathlib import Path

NANOSECONDS = struct.Struct("q")  # the whole content of the file


def read_clock(path: Path) -> float | None:
    """In seconds. None if the file is missing or holds something else, as after its rack has stopped."""
    try:
        with path.open("rb", buffering=0) as file:
            return float(NANOSECONDS.unpack(file.read(NANOSECONDS.size + 1))[0] / 1e9)
    except (OSError, ValueError, struct.error):
        return None
