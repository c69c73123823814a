"""Touchstone files of S-parameters, versions 1 and 2, with any number of ports.

scikit-rf is this reader's oracle in the tests. It is not used here because it names no line in an error, takes
all that follows a row out of order for noise data, and never returns from a file cut off at [Reference].
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.s_parameters import SParameters, Transmission
from harness.formats.text import read_text

MAX_BYTES = 32 * 2**20
MAX_PORTS = 99
_UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_NOISE_ROW = 5  # numbers
_MOST_DB = 600.0
_NUMBER = re.compile(r"[-+]?(\d{1,40}([.,]\d{0,40})?|[.,]\d{1,40})([eE][-+]?\d{1,3})?", re.ASCII)
_PORT_IMPEDANCES = re.compile(r"^! ?port impedance(.*(?:\n![-+\d.e \t]+$)*)", re.MULTILINE)


@dataclass
class _Header:
    """What the # line and the keywords say."""

    ports: int
    unit_hz: float = 1e9
    form: str = "ma"
    matrix: str = "full"
    s21_first: bool = True  # in a two-port's row
    default_ohm: list[float] = field(default_factory=list)  # from the # line
    reference_ohm: list[float] = field(default_factory=list)  # from [Reference]
    announced: int | None = None
    has_options: bool = False

    @property
    def row_length(self) -> int:
        return 1 + self.ports * (2 * self.ports if self.matrix == "full" else self.ports + 1)


def read_touchstone(path: Path, ports: tuple[int, int] | None = None) -> Transmission:
    """The part's gain from one port to another, in 50 Ω."""
    return read_s_parameters(path).transmission(ports)


def read_s_parameters(path: Path) -> SParameters:
    text = read_text(path, max_bytes=MAX_BYTES).lower().replace("−", "-")
    named = re.fullmatch(r"\.s([1-9]\d?)p", path.suffix.lower())
    header, rows = _Header(int(named[1]) if named else 2), list[list[float]]()
    for place, row in _rows(path, text, header):
        if not (row[0] > rows[-1][0] if rows else row[0] >= 0):
            raise InputError(f"{place}: the frequencies must rise from row to row.")
        if header.form == "ma" and header.ports > 1 and row[3] < 0:
            raise InputError(f"{place}: a magnitude is negative. If it is in dB, the # line must say DB.")
        if header.form == "db" and max(row[1::2]) > _MOST_DB:
            raise InputError(f"{place}: no part has a gain of {max(row[1::2]):g} dB.")
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: it holds no rows of S-parameters.")
    if header.announced not in (None, len(rows)):
        raise InputError(f"{path}: it announces {header.announced} rows and holds {len(rows)}.")
    table = np.array(rows)
    references_ohm = _references(path, text, header, len(rows))
    return SParameters(
        path, (table[:, 0] * header.unit_hz).tolist(), _matrices(table, header), references_ohm
    )


def _matrices(table: NDArray[np.float64], header: _Header) -> NDArray[np.complex128]:
    first, second, ports = table[:, 1::2], table[:, 2::2], header.ports
    if header.form == "ri":
        values = first + 1j * second
    else:
        values = (10 ** (first / 20) if header.form == "db" else first) * np.exp(1j * np.radians(second))
    if header.matrix == "full":
        matrices = np.asarray(values.reshape(-1, ports, ports), np.complex128)
        return matrices.transpose(0, 2, 1) if ports == 2 and header.s21_first else matrices
    matrices = np.empty((len(table), ports, ports), np.complex128)
    rows, columns = np.tril_indices(ports) if header.matrix == "lower" else np.triu_indices(ports)
    matrices[:, rows, columns] = matrices[:, columns, rows] = values
    return matrices


def _references(path: Path, text: str, header: _Header, points: int) -> NDArray[np.complex128]:
    """Each port's reference impedance at each frequency."""
    stated = header.reference_ohm or header.default_ohm
    # Where HFSS does not renormalize, it gives them in a comment below each row.
    words = " ".join(_PORT_IMPEDANCES.findall(text)).replace("!", " ").split()
    if "data is not renormalized" in text or (not stated and words and all(map(_NUMBER.fullmatch, words))):
        if len(words) != 2 * header.ports * points:
            raise InputError(f"{path}: its data is not renormalized. Export it again, renormalized to 50 Ω.")
        ohm = np.array([_number(word, str(path)) for word in words]).view(np.complex128).reshape(points, -1)
    else:
        if len(stated) != header.ports and (header.reference_ohm or len(stated) > 1):
            raise InputError(f"{path}: it has {header.ports} ports and {len(stated)} reference impedances.")
        ohm = np.full((points, header.ports), stated or 50, np.complex128)
    if not (ohm.real >= 1e-6).all():
        raise InputError(
            f"{path}: a port's reference resistance is {ohm.real.min():g} Ω. It must be above 0."
        )
    return ohm


def _rows(path: Path, text: str, header: _Header) -> Iterator[tuple[str, list[float]]]:
    """Each row of network data, which may run over several lines. Fills `header` in on the way."""
    row: list[float] = []
    place, last, section, in_noise = str(path), -math.inf, "network data", False
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, here = whole_line.partition("!")[0].strip(), f"{path}, line {number}"
        if line.startswith("#"):
            _read_options(line[1:].split(), header, here)
            continue
        if line.startswith("["):
            section, _, line = (part.strip() for part in line[1:].partition("]"))
            if last > -math.inf and section in ("number of ports", "matrix format"):
                raise InputError(f"{here}: this keyword must come before the data.")
            _read_keyword(section, line, header, here)
        if section == "reference":
            header.reference_ohm += [_number(word, here) for word in line.split()]
        elif line and section == "network data":
            if not header.has_options and not _NUMBER.match(line):
                raise InputError(
                    f"{here}: {line[:40]!r} is not Touchstone. If it is a comment, start it with '!'."
                )
            if not header.has_options:
                raise InputError(f"{here}: a line such as '# GHZ S DB R 50' must come before the data.")
            values = [_number(word, here) for word in line.split()]
            may_be_noise = header.ports == 2 and not row and len(values) == _NOISE_ROW
            if in_noise := may_be_noise and (in_noise or values[0] <= last):
                continue
            starts_a_row = len(row) % 2 and len(values) % 2 and header.ports > 2  # a frequency, then pairs
            if row and (starts_a_row or len(row) + len(values) > header.row_length):
                break
            place, row = place if row else here, row + values
            if len(row) == header.row_length:
                yield place, row
                last, row = row[0], []
    if row:
        advice = "Is it cut off?" if len(row) < header.row_length else "Does its name end in the right .sNp?"
        raise InputError(
            f"{place}: {len(row)} numbers, where a row for {header.ports} ports has {header.row_length}. {advice}"
        )


def _read_options(words: Sequence[str], header: _Header, place: str) -> None:
    if header.has_options:  # the standard has all but the first ignored
        return
    header.has_options = True
    for before, word in zip(["", *words], words, strict=False):
        if word in _UNITS_HZ:
            header.unit_hz = _UNITS_HZ[word]
        elif word in ("db", "ma", "ri"):
            header.form = word
        elif word in ("y", "z", "g", "h"):
            raise InputError(f"{place}: it holds {word.upper()}-parameters. Save S-parameters.")
        elif before == "r" or (header.default_ohm and _NUMBER.fullmatch(word)):
            header.default_ohm.append(_number(word, place))
        elif word not in ("s", "r"):
            raise InputError(f"{place}: {word[:20]!r} is no option. The line reads like '# GHZ S DB R 50'.")


def _read_keyword(keyword: str, value: str, header: _Header, place: str) -> None:
    if keyword == "number of ports":
        header.ports = round(_number(value, place))
        if not 1 <= header.ports <= MAX_PORTS:
            raise InputError(f"{place}: from 1 to {MAX_PORTS} ports are read, not {header.ports}.")
    elif keyword == "matrix format":
        if value not in ("full", "lower", "upper"):
            raise InputError(f"{place}: the matrix format is Full, Lower or Upper, not {value[:20]!r}.")
        header.matrix = value
    elif keyword == "mixed-mode order":
        raise InputError(f"{place}: it holds mixed-mode parameters. Save single-ended S-parameters.")
    elif keyword == "two-port data order":
        header.s21_first = value != "12_21"
    elif keyword == "number of frequencies":
        header.announced = round(_number(value, place))


def _number(word: str, place: str) -> float:
    value = float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else math.nan
    if not abs(value) < 1e30:
        raise InputError(f"{place}: {word[:40]!r} is not a number.")
    return value
