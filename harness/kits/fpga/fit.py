"""Whether a design would fit another part. A count of cells of another size converts to a range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from harness.kits.fpga.formats.utilization import Sizes
from harness.kits.fpga.profile import FpgaPart

Answer = Literal["fits", "may fit", "does not fit"]

COMPARED = ("lut", "register", "bram", "dsp")  # slices differ too much between families


@dataclass(frozen=True)
class Need:
    """In the part's own units. An end that cannot be known is None."""

    low: float
    high: float | None
    available: float | None

    @property
    def answer(self) -> Answer:
        if self.high == 0:
            return "fits"
        if self.available is not None and self.low > self.available:
            return "does not fit"
        return (
            "may fit" if self.high is None or self.available is None or self.high > self.available else "fits"
        )


@dataclass(frozen=True)
class Fit:
    answer: Answer
    needs: Mapping[str, Need]
    not_stated: tuple[str, ...]


def fit(used: Mapping[str, float], sizes: Sizes, part: FpgaPart) -> Fit:
    """The answer covers the resources that are stated, and is never "fits" without a count of LUTs."""
    capacity = {str(name): number for name, number in part.capacity.items()}
    needs = {
        name: Need(*_convert(name, used[name], sizes, part.sizes), capacity.get(name))
        for name in COMPARED
        if name in used
    }
    answers = {need.answer for need in needs.values()}
    answer: Answer = "may fit" if "may fit" in answers or "lut" not in needs else "fits"
    not_stated = tuple(name for name in COMPARED if name not in used)
    return Fit("does not fit" if "does not fit" in answers else answer, needs, not_stated)


def _convert(name: str, used: float, source: Sizes, target: Sizes) -> tuple[float, float | None]:
    if name == "register" or used == 0:
        return used, used
    if name == "lut" and source.lut_inputs and target.lut_inputs:
        # A LUT with one more input holds twice the table: a LUT6 is one to four LUT4s.
        return _repack(used, 2.0 ** (source.lut_inputs - target.lut_inputs), exact_when_split=False)
    if name == "bram" and source.bram_kbit and target.bram_kbit:
        if (source.bram_kbit, target.bram_kbit) == (18, 36):  # a tile's halves work apart
            return used / 2, used / 2
        return _repack(used, source.bram_kbit / target.bram_kbit, exact_when_split=True)
    if name == "dsp" and source.dsp_bits and target.dsp_bits:
        sides = list(zip(sorted(source.dsp_bits), sorted(target.dsp_bits), strict=True))
        shared = math.prod(max(1, theirs // ours) for ours, theirs in sides)
        split = math.prod(math.ceil(ours / theirs) for ours, theirs in sides)
        return math.ceil(used / shared), used * split
    return 0, None


def _repack(used: float, ratio: float, *, exact_when_split: bool) -> tuple[float, float]:
    """`ratio` is the size of the design's unit over that of the part's."""
    if ratio < 1:
        return math.ceil(used * ratio), math.ceil(used)
    return used * ratio if exact_when_split else used, used * math.ceil(ratio)
