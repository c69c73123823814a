"""What a column's title says about it: its name, and its unit."""

import re
import unicodedata
from dataclasses import dataclass

CHANNEL_UNITS = ("V", "A", "W")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_UNIT_NAMES = {"s": "s|sec|seconds?", "V": "v|volts?|voltage", "A": "a|amps?|amperes?", "W": "w|watts?"}
_IN_BRACKETS = re.compile(r"(.+?) ?[(\[] ?([^()\[\]]{1,12}?) ?[)\]]")
# These match only with a known unit, because a name such as CH_1 has the same shape.
_AFTER_THE_NAME = [
    re.compile(r"(.+?) ?[_/] ?(\w{1,2})"),
    re.compile(r"(time\w*|current|voltage|power) (\w{1,2})", re.IGNORECASE),
    re.compile(r"(?:(.+) )?in (\w{1,7})", re.IGNORECASE),
]


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None = None
    scale: float = 1.0


def titled_column(index: int, title: str, unit: str) -> Column:
    """A title may hold the unit: `CH 1 (V)`, `Current[uA]`, `time_ms`, `C1 in V`. If not, `unit` is used."""
    title = " ".join(unicodedata.normalize("NFKC", title).removeprefix("#").split())
    if match := _IN_BRACKETS.fullmatch(title[:200]):
        return Column(index, re.sub(r"(?<=^CH\d)_Voltage$", "", match[1]), *si_unit(match[2]))
    for pattern in _AFTER_THE_NAME:
        if (match := pattern.fullmatch(title[:200])) and si_unit(match[2])[0] in _UNIT_NAMES:
            return Column(index, match[1] or title, *si_unit(match[2]))
    return Column(index, title, *si_unit(unit.strip("()[]")))


def si_unit(written: str) -> tuple[str | None, float]:
    """The SI unit, and the factor that leads to it. Any other unit is kept as it is written.

    A dash means no unit. M is read as milli: some instruments write in capitals, and none measures megavolts.
    """
    for unit, names in _UNIT_NAMES.items():
        if match := re.fullmatch(f"([kmuµμnp]?)(?:{names})(?:\\s?dc)?", written.lower()):
            return unit, _PREFIXES[match[1]]
    return (None if written in ("", "-") else written), 1.0
