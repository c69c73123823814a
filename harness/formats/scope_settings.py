"""The settings that an instrument writes above its samples, under each maker's label for them."""

import re
from collections.abc import Iterator, Sequence

from harness.formats.scope_columns import si_unit
from harness.formats.scope_rows import CsvFile

_INTERVAL = r"sampl(?:e|ing) ?(?:interval|period)|time ?interval|x? ?increment|delta ?[tx]|dt|tinc"
_RATE = r"sampl(?:e|ing) ?(?:rate|frequency)"
_LENGTH = r"(?:record|memory) length|(?:(?:nr|no\.?|number) of )?(?:samples|points)|count"
_START = r"t0|start|x ?origin"
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# What follows a label: `,4e-08`, `: 1 MHz`, ` (us),8`, `,CH1:0.000002`, ` :,8000.00uS`.
_VALUE = (
    r" ?(?:[(\[](?P<bracketed>[^)\]]{1,9})[)\]])?[\s:=,;]+(?:(?:ch ?\d|analog): ?)?"
    r"(?P<number>[-+−]?[\d.,]*\d(?:e[-+−]?\d+)?)(?![\d.:/-]) ?(?P<unit>[^\W\d][\w/]*)?"
)
_MOST_CELLS = 64  # of one row, that are searched


class CsvSettings:
    """Each method gives None if the file does not state that setting."""

    def __init__(self, file: CsvFile, rows: Sequence[list[str]]) -> None:
        self._file, self._rows = file, rows

    def interval_s(self) -> float | None:
        stated = [seconds for seconds in self._times_s(_INTERVAL) if seconds > 0]
        for number, unit in self._values(_RATE):
            if number > 0 and (rate := re.fullmatch(r"([kmg]?)(?:hz|sa?/s|sa?ps|samples/s)?", unit)):
                stated.append(1 / (number * _RATE_PREFIXES[rate[1]]))
        return stated[0] if stated else None

    def start_s(self) -> float | None:
        return next(self._times_s(_START), None)

    def length(self) -> int | None:
        """The number of samples that the file announces."""
        plain = (number for number, unit in self._values(_LENGTH) if unit in ("", "points", "pts", "samples"))
        return next(map(int, plain), None)

    def text(self, label: str, column: int) -> str | None:
        """The cell in this column of the row that starts with `label`."""
        rows = (cells for cells in self._rows if cells[0].lower() == label and len(cells) > column)
        return next((cells[column] for cells in rows), None)

    def _times_s(self, label: str) -> Iterator[float]:
        for number, written in self._values(label):
            unit, scale = si_unit(written or "s")
            if unit == "s":
                yield number * scale

    def _values(self, label: str) -> Iterator[tuple[float, str]]:
        """Each number that follows the label, with its unit in lower case."""
        pattern = re.compile(rf"[#;%/ ]*(?:{label}){_VALUE}")
        for cells in self._rows:
            filled = [cell[:100].lower().replace("\xa0", " ") for cell in cells[:_MOST_CELLS] if cell]
            for at in range(len(filled)):
                found = pattern.match("  ".join(filled[at : at + 3]))
                if found and (number := self._file.number(found["number"])) is not None:
                    yield number, found["unit"] or found["bracketed"] or ""
