"""Reads a whole text file, however it was saved: with any BOM and line end, in UTF-8, UTF-16 or cp1252."""

from pathlib import Path

from harness.formats.text_stream import decoding, open_within, require_text

MAX_TEXT_BYTES = 256 * 2**20


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with LF line ends."""
    with open_within(path, max_bytes) as file, decoding(file, keep_line_ends=True) as stream:
        text = require_text(stream.read(), path)
    # Some Windows programs add a CR to a line that already ends in CRLF.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
