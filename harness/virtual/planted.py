"""A planted fault as the user writes it, NAME=VALUE@AXIS=V,AXIS=V, and the corners that it strikes."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from harness.errors import InputError, suggest
from harness.formats.quantities import parse_quantity

TrueCorner = Mapping[str, str | float]  # by the axis's name, as the emulators themselves know it

MEASURED_AXES = {  # the unit, and how near the true value must be to the one that a fault names
    "frequency_hz": ("Hz", 1e3),
    "supply_v": ("V", 0.005),
    "temperature_c": ("degC", 2.0),
    "angle_deg": ("deg", 0.5),
}
NAMED_AXES = ("scenario", "channel", "phy", "tx_setting", "serial", "image")
EXAMPLE = "Write it as in rx-noise=3@frequency_hz=5.8e9,temperature_c=35"


@dataclass(frozen=True)
class PlantedFault:
    text: str
    name: str
    size: str  # as written, and empty for the fault's default
    corner: TrueCorner  # empty for a fault that strikes everywhere

    @classmethod
    def parse(cls, text: str) -> "PlantedFault":
        head, at, tail = text.partition("@")
        name, _, size = head.partition("=")
        try:
            return cls(text, name, size, _parse_corner(tail) if at else {})
        except ValueError as error:
            raise InputError(f"--fault {text}: {error}") from None

    def value(self, default: float, low: float, high: float) -> float:
        try:
            value = float(self.size) if self.size else default
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"--fault {self.text}: the value must be a number from {low:g} to {high:g}.")
        return value

    def strikes(self, corner: TrueCorner) -> bool:
        return all(axis in corner and _agree(axis, corner[axis], v) for axis, v in self.corner.items())


@dataclass(frozen=True)
class CornerFault:
    """Call it for its size now, which is 0 outside its corners and if it was not planted."""

    sizes: Sequence[tuple[PlantedFault, float]]  # in the order given
    corner: Callable[[], TrueCorner]
    _counts: Counter[int] = field(default_factory=Counter)  # of occasions, for each of `sizes`

    def __call__(self) -> float:
        return self.value() or 0.0

    def value(self) -> float | None:
        """None where it does not strike. Of several that do, the one with most axes wins, and then the last."""
        corner = self.corner() if self.sizes else {}
        striking = {len(fault.corner): size for fault, size in self.sizes if fault.strikes(corner)}
        return striking[max(striking)] if striking else None

    def is_nth(self) -> bool:
        """Counts an occasion, such as a burst. True if it is the Nth in its corner, for a fault of size N."""
        return any(count == size for count, size in self._count())

    def is_among_first(self) -> bool:
        """The same, but True for each of the first N."""
        return any(count <= size for count, size in self._count())

    def _count(self) -> list[tuple[int, int]]:
        corner = self.corner() if self.sizes else {}
        striking = [at for at, (fault, _) in enumerate(self.sizes) if fault.strikes(corner)]
        self._counts.update(striking)
        return [(self._counts[at], round(self.sizes[at][1])) for at in striking]


def _parse_corner(text: str) -> TrueCorner:
    corner: dict[str, str | float] = {}
    for pair in text.split(","):
        axis, _, value = (part.strip() for part in pair.partition("="))
        if not (axis and value) or "@" in pair:
            raise ValueError(f"after the @ come pairs of AXIS=VALUE, and {pair!r} is none. {EXAMPLE}")
        if axis not in (known := [*MEASURED_AXES, *NAMED_AXES]):
            raise ValueError(f"the virtual rack has no axis {axis}. {suggest(axis, known)}")
        if axis in corner:
            raise ValueError(f"{axis} is named twice. For two corners, give the fault twice.")
        corner[axis] = _parse_measure(axis, value) if axis in MEASURED_AXES else value
    return corner


def _parse_measure(axis: str, text: str) -> float:
    bare = text.removesuffix("C").removesuffix("°") if axis == "temperature_c" else text.removesuffix("°")
    try:
        return parse_quantity(bare, MEASURED_AXES[axis][0])
    except ValueError:
        raise ValueError(f"{axis} needs a number, and {text!r} is none. {EXAMPLE}") from None


def _agree(axis: str, true: str | float, named: str | float) -> bool:
    if axis in MEASURED_AXES:
        return abs(float(true) - float(named)) <= MEASURED_AXES[axis][1]
    if axis == "image":  # a file is known by its name, wherever it lies
        return re.split(r"[/\\]", str(true))[-1] == re.split(r"[/\\]", str(named))[-1]
    if axis == "serial":
        return true == named
    try:
        return math.isclose(float(true), float(named), abs_tol=1e-6)
    except ValueError:
        return str(true).casefold() == str(named).casefold()
