"""Opens a file that is read in pieces. A pipe or a device cannot be read that way, and is refused."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from harness.errors import InputError


@contextmanager
def open_seekable(path: Path, advice: str) -> Iterator[BinaryIO]:
    """A folder, a device or a pipe is refused with `advice`."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file. {advice}")
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def readable_size(path: Path, advice: str) -> int:
    """In bytes."""
    with open_seekable(path, advice) as file:
        return file.seek(0, io.SEEK_END)
