"""Fractional fixed point in 24 or 48 bits, stated in exact arithmetic.

A word's scale is its number of integer bits, sign included: scale 1 spans [-1, 1) and scale 8
spans [-128, 128). Every operation takes the exact result, rounds it once to the nearest word
(ties to even), and saturates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

WORD_LENGTHS = (24, 48)
MIN_SCALE, MAX_SCALE = -48, 48
LARGEST = 2.0 ** (MAX_SCALE - 1)  # no scale holds a number of this size


@dataclass
class Fract:
    """An arithmetic unit that counts its saturations."""

    bits: int = 24
    saturations: int = 0

    def __post_init__(self) -> None:
        if self.bits not in WORD_LENGTHS:
            raise ValueError(f"A word has 24 or 48 bits, not {self.bits}.")

    def value(self, word: int, scale: int) -> Fraction:
        return word * Fraction(2) ** (scale - self.bits)

    def word(self, value: Fraction | float, scale: int) -> int:
        return self._saturate(self._round(value, scale))

    def rescale(self, a: int, a_scale: int, scale: int) -> int:
        return self.word(self.value(a, a_scale), scale)

    def add(self, a: int, a_scale: int, b: int, b_scale: int, scale: int) -> int:
        return self.word(self.value(a, a_scale) + self.value(b, b_scale), scale)

    def subtract(self, a: int, a_scale: int, b: int, b_scale: int, scale: int) -> int:
        return self.word(self.value(a, a_scale) - self.value(b, b_scale), scale)

    def multiply(self, a: int, a_scale: int, b: int, b_scale: int, scale: int) -> int:
        return self.word(self.value(a, a_scale) * self.value(b, b_scale), scale)

    def divide(self, a: int, a_scale: int, b: int, b_scale: int, scale: int) -> int:
        """Dividing by zero counts as a saturation, and gives full scale with a's sign (0 for 0/0)."""
        if b != 0:
            return self.word(self.value(a, a_scale) / self.value(b, b_scale), scale)
        if a != 0:
            return self._saturate(a << self.bits)
        self.saturations += 1
        return 0

    def dot(self, a: Sequence[int], a_scale: int, b: Sequence[int], b_scale: int, scale: int) -> int:
        """A sum of products, rounded only at the end, as in a DSP's accumulator."""
        total = sum(x * y for x, y in zip(a, b, strict=True))
        return self.word(self.value(total, a_scale + b_scale - self.bits), scale)

    def _round(self, value: Fraction | float, scale: int) -> int:
        return round(Fraction(value) / self.value(1, scale))

    def _saturate(self, word: int) -> int:
        top = 1 << (self.bits - 1)
        kept = min(max(word, -top), top - 1)
        self.saturations += kept != word
        return kept


def quantize(values: ArrayLike, scale: int, bits: int) -> NDArray[np.int64]:
    """`Fract.word` for whole arrays of constants."""
    top = 1 << (bits - 1)
    rounded = np.rint(np.ldexp(np.asarray(values, dtype=np.float64), bits - scale))
    words: NDArray[np.int64] = np.clip(rounded, -top, top - 1).astype(np.int64)
    return words


def scale_for(low: float, high: float) -> int:
    """The smallest scale whose span holds both values, but no less than MIN_SCALE."""
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError("No scale holds a value that is not finite.")
    scale = MIN_SCALE
    for value in (low, high):
        if value:
            mantissa, exponent = math.frexp(value)
            scale = max(scale, exponent + (mantissa != -0.5))  # the span includes its lower end
    return scale
