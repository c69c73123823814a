"""Numbers as they are typed into attributes, pasted from Matlab or SciPy, or saved in a column."""

import re
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.formats.text import read_text
from harness.kits.dataflow.model.fract import LARGEST
from harness.kits.dataflow.model.graph import Place, Values

MAX_FILE_BYTES = 64 * 2**20

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_MISSING = re.compile(r'""|n/?a|none|null|[+-]?(nan|inf|infinity)|#N/A|#[A-Z/0]+[!?]', re.IGNORECASE)


def parse_number(text: str, place: Place, what: str) -> float:
    if _THOUSANDS.fullmatch(text.strip()):
        raise place.error(f"{what}: {text.strip()!r} could be a fraction or thousands. Use a decimal point.")
    return _parse(text, place, what)


def parse_list(text: str, place: Place, what: str) -> Values:
    """Reads numbers with spaces, commas or semicolons between them. With spaces or semicolons, 0,5 is 0.5."""
    text = text.strip().removeprefix("[").removesuffix("]").strip()
    if re.search(r"[0-9],[0-9]", text) and "." not in text:
        if not re.search(r"[;\s]", text) and text.count(",") == 1:
            raise place.error(
                f"{what}: {text!r} could be one number or two. Use a decimal point, or a space."
            )
        if re.search(r"[;\s]", text):
            return np.array([parse_number(word, place, what) for word in re.split(r",?[;\s]+", text) if word])
    return np.array([parse_number(word, place, what) for word in re.split(r"[,;\s]+", text) if word])


def read_samples(path: Path) -> Values:
    """One number a line. Titles above the first, blank lines and # comments are passed over."""
    lines = read_text(path, max_bytes=MAX_FILE_BYTES).split("\n")
    cells = [(number, _cell(line)) for number, line in enumerate(lines, 1)]
    cells = [(number, cell) for number, cell in cells if cell]
    first = next((index for index, (_, cell) in enumerate(cells) if not _is_title(cell)), None)
    if first is None:
        raise InputError(f"{path}: there are no samples. Write one number a line.")
    if first and re.search(r"\s[-+−]?\d*[.,]\d+$", cells[first - 1][1]):
        raise Place(path, cells[first - 1][0]).error(
            "this could be a title or a sample. Begin a title with #, or leave the number alone on its line."
        )
    cells = cells[first:]
    # If one comma can only be a decimal comma, all the others are decimal commas too.
    settled = any("," in cell and not _THOUSANDS.fullmatch(cell) for _, cell in cells)
    if settled and all(re.fullmatch(r"[0-9]+,-?[0-9]+", cell) for _, cell in cells):
        counts = [int(cell.partition(",")[0][:18]) for _, cell in cells]
        if len(counts) > 2 and (np.diff(counts) == 1).all():
            raise Place(path, cells[0][0]).error("this looks like two columns. Write one number a line.")
    parse = _parse if settled else parse_number
    return np.array([parse(cell, Place(path, number), "one sample a line") for number, cell in cells])


def _cell(line: str) -> str:
    if _MISSING.fullmatch(bare := line.strip().strip(",;")):  # a spreadsheet's #N/A is no comment
        return bare
    return line.partition("#")[0].strip().strip(",;").strip().strip('"').strip()


def _is_title(cell: str) -> bool:
    looks_numeric = re.fullmatch(r"[-+−－\d.．,;eE\s\"]+", cell) or re.match(r"[-+−]?[.,]?\d+[.,]\d", cell)
    return not looks_numeric and not _MISSING.fullmatch(cell)


def _parse(text: str, place: Place, what: str) -> float:
    plain = text.strip().replace("−", "-").replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        raise place.error(f"{what}: {text[:40]!r} is not a number.")
    if abs(value := float(plain)) >= LARGEST:
        raise place.error(f"{what}: {text[:40]} is too large for any scale.")
    return value
