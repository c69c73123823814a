"""Units as users write them in their tables, converted to the store's."""

from functools import lru_cache

_BASES = ("A", "V", "W", "J", "s", "Hz")
_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_EXACT = {prefix + base: (base, power) for base in _BASES for prefix, power in _PREFIXES.items()}
_EXACT |= {name: (name, 0) for name in ("dB", "dBm", "dBc", "dBFS", "ppm")}
# In the wrong case, m is milli, except before Hz.
_ANY_CASE = {
    name.casefold(): found
    for name, found in _EXACT.items()
    if name == "MHz" or (name[0] != "M" and name != "mHz")
}
_UNLIKELY = ("MA", "MV", "MW", "MJ", "Ms")  # for a radio. Caps Lock is the likelier cause
# These are not ours in the wrong case. They are pascals, siemens and "not available".
_OTHER_UNITS = {"Pa", "pa", "PA", "S", "mS", "uS", "µS", "μS", "nS", "MS", "NA", "na"}


@lru_cache(maxsize=256)
def stored_unit(written: str, metric: str) -> tuple[str, int]:
    """The unit to store, and the power of ten that brings a number into it. An unknown unit is kept."""
    if (metric, written) == ("per", "%"):
        return "1", -2
    if written in _UNLIKELY:
        base = written[1:]
        raise ValueError(
            f"unit: {written} means 1,000,000 {base}. If it is a thousandth, write m{base}, and otherwise {base}"
        )
    if written in _OTHER_UNITS:
        return written, 0
    return _EXACT.get(written) or _ANY_CASE.get(written.casefold(), (written, 0))
