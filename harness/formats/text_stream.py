"""Opens a text file to be read in pieces: with any BOM, in UTF-8, UTF-16 or a Windows code page."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from harness.errors import InputError

MAX_LINE = 2**25  # characters
_CHUNK = 2**20


@contextmanager
def open_within(path: Path, max_bytes: int) -> Iterator[IO[bytes]]:
    """Refuses a larger file before reading it. A pipe is copied first, so that it can be read twice too."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not path.is_file():
                pipe, file = file, stack.enter_context(TemporaryFile())
                while file.tell() <= max_bytes and (chunk := pipe.read(_CHUNK)):
                    file.write(chunk)
                file.seek(0)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        if os.fstat(file.fileno()).st_size > max_bytes:
            raise InputError(
                f"{path}: larger than {max_bytes / 2**20:g} MiB, the limit for this kind of file."
            )
        yield file


@contextmanager
def decoding(file: IO[bytes], *, keep_line_ends: bool = False) -> Iterator[IO[str]]:
    """The file from its start, as text. Line ends become LF, unless they are kept."""
    file.seek(0)
    head = file.read(len(codecs.BOM_UTF8))
    start = len(head) if head == codecs.BOM_UTF8 else 0
    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if is_utf16 else "utf-8" if _is_utf8(file) else "cp1252"
    file.seek(start)
    stream = io.TextIOWrapper(file, encoding, errors="replace", newline="" if keep_line_ends else None)
    try:
        yield stream
    finally:
        stream.detach()


def lines_of(stream: IO[str], path: Path) -> Iterator[str]:
    """One line at a time, each with its line end."""
    for number, line in enumerate(iter(partial(stream.readline, MAX_LINE), ""), 1):
        if len(require_text(line, path)) == MAX_LINE:
            raise InputError(f"{path}, line {number}: it is longer than {MAX_LINE:,} characters.")
        yield line


def require_text(text: str, path: Path) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file.")
    return text


def _is_utf8(file: IO[bytes]) -> bool:
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(partial(file.read, _CHUNK), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True
