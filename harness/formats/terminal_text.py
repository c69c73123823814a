"""Printing to a stream whose encoding lacks some of our symbols, as a pipe on Windows or an ASCII log does."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "radiorack-spell-out"
_SPELLINGS = {
    "≤": "<=", "≥": ">=", "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x", "·": ".", "≈": "~", "→": "->",
    "µ": "u", "μ": "u", "Ω": "ohm", "°": "deg", "σ": "sigma", "Δ": "delta", "∞": "inf", "‘": "'", "’": "'",
}  # fmt: skip
_SUPERSCRIPTS = dict(zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True))


def spell_out_missing_symbols() -> None:
    """From now on stdout and stderr write `<=` for a `≤` that they cannot encode, and never fail for one."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            prints_anything = codecs.lookup(stream.encoding).name == "utf-8" and stream.errors != "strict"
            if not prints_anything:
                stream.reconfigure(errors=_HANDLER)


def printable(line: str) -> str:
    """Escapes control characters, so that a name from a file or the store cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, end = error.object, error.start + 1
    symbol = text[error.start]
    if symbol in _SUPERSCRIPTS:  # the whole exponent, since a code page may have only some of its digits
        while end < len(text) and text[end] in _SUPERSCRIPTS:
            end += 1
        return "^" + "".join(_SUPERSCRIPTS[raised] for raised in text[error.start : end]), end
    unaccented = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(symbol) or unaccented or symbol.encode("ascii", "backslashreplace").decode(), end
