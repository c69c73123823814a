"""`harness.kits.dataflow.model.fract` in 64-bit integers, for Numba. c/fract.c does the same in C.

Results are rounded but not yet saturated; one too large for any word is held near 2**61.
"""

from numba.extending import register_jitable
from numpy import int64, uint64
from numpy.typing import NDArray

_HUGE = 1 << 61
_LIMB = (1 << 24) - 1

INLINED = {
    "forceinline": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
inlined = register_jitable(**INLINED)


@inlined
def _shift_up(a: int, places: int) -> int:
    places = min(places, 61)
    limit = _HUGE >> places
    return min(max(a, -limit), limit) << places


@inlined
def _shift_down_sticky(a: int, places: int) -> int:
    """The lowest bit is set if any that were dropped were, which keeps a later rounding right."""
    places = min(places, 62)
    return (a >> places) | ((a & ((1 << places) - 1)) != 0)


@inlined
def rescale(a: int, a_scale: int, scale: int) -> int:
    places = scale - a_scale
    if places == 0:
        return a
    if places < 0:
        return int(_shift_up(a, -places))
    if places > 62:
        return 0
    return (a + (1 << (places - 1)) - 1 + ((a >> places) & 1)) >> places


@inlined
def add(a: int, a_scale: int, b: int, b_scale: int, scale: int) -> int:
    if a_scale == b_scale:
        return int(rescale(a + b, a_scale, scale))
    if a_scale < b_scale:
        a, a_scale, b, b_scale = b, b_scale, a, a_scale
    # Exact where it fits; else two guard bits below the result, and a sticky bit below a.
    working = max(b_scale, min(a_scale - 1, scale - 2))
    total = _shift_up(a, a_scale - working) + _shift_down_sticky(b, working - b_scale)
    return int(rescale(total, working, scale))


@inlined
def _limbs(a: int, b: int) -> tuple[int, int, int]:
    """A 96-bit product in three parts, 24 bits apart."""
    a_high, a_low, b_high, b_low = a >> 24, a & _LIMB, b >> 24, b & _LIMB
    return a_high * b_high, a_high * b_low + a_low * b_high, a_low * b_low


@inlined
def _round_limbs(high: int, middle: int, low: int, low_scale: int, scale: int) -> int:
    middle += low >> 24
    bottom = ((middle & _LIMB) << 24) | (low & _LIMB)
    return int(add(high + (middle >> 24), low_scale + 48, bottom, low_scale, scale))


@inlined
def multiply(a: int, a_scale: int, b: int, b_scale: int, scale: int, bits: int) -> int:
    if bits == 24:
        return int(rescale(a * b, a_scale + b_scale - 24, scale))
    high, middle, low = _limbs(a, b)
    return int(_round_limbs(high, middle, low, a_scale + b_scale - 48, scale))


@inlined
def dot(
    memory: NDArray[int64], a: int, a_scale: int, b: int, b_scale: int, length: int, scale: int, bits: int
) -> int:
    """The two vectors start at `a` and `b` in `memory`."""
    high = middle = low = 0  # below, unsigned indices spare a test for negative ones
    if bits == 24:
        for index in range(length):
            low += memory[uint64(a + index)] * memory[uint64(b + index)]
        return int(rescale(low, a_scale + b_scale - 24, scale))
    for index in range(length):
        parts = _limbs(memory[uint64(a + index)], memory[uint64(b + index)])
        high, middle, low = high + parts[0], middle + parts[1], low + parts[2]
    return int(_round_limbs(high, middle, low, a_scale + b_scale - 48, scale))


@inlined
def divide(a: int, a_scale: int, b: int, b_scale: int, scale: int, bits: int) -> int:
    """Long division, 12 bits at a time, to two bits past the result. `b` is not 0."""
    places = a_scale - b_scale - scale + bits
    wanted = max(places + 2, 0)
    quotient, remainder = divmod(abs(a), abs(b))
    left = wanted
    while left > 0:
        if quotient >> 50:
            return _HUGE if (a < 0) == (b < 0) else -_HUGE
        step = min(left, 12)
        digits, remainder = divmod(remainder << step, abs(b))
        quotient, left = (quotient << step) + digits, left - step
    size = int(rescale(quotient | (remainder != 0), places, wanted))
    return size if (a < 0) == (b < 0) else -size


@inlined
def saturate(a: int, bits: int, counts: NDArray[int64], counter: int) -> int:
    top = 1 << (bits - 1)
    if -top <= a < top:
        return a
    counts[counter] += 1
    return top - 1 if a > 0 else -top


@inlined
def over_zero(a: int, bits: int, counts: NDArray[int64], counter: int) -> int:
    if a == 0:
        counts[counter] += 1
    return int(_shift_up(a, bits))
