"""Text files as people save them: any BOM, any line end, UTF-8, UTF-16 or a Windows code page."""

import codecs
from pathlib import Path

from harness.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with LF line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than {max_bytes / 2**20:g} MiB, the limit for this kind of file.")
    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file.")
    # Some Windows programs add a CR to a line that already ends in CRLF.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
