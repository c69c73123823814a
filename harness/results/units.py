"""Numbers as an engineer writes them. reports/assets/units.js is the page's twin, and a test holds the two equal."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

PREFIXED = {"A", "V", "W", "J", "C", "s", "Hz", "m", "S/s", "bit/s", "B/s", "Ω"}
PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MISSING = "—"
RELATIVE = {"ppm", "%"}  # like dB, they need two decimals however small the uncertainty


def scale_for(magnitude: float, unit: str) -> tuple[float, str]:
    """The divisor that brings a magnitude into a readable range, and the unit that it is then in."""
    if unit == "1":
        return 1.0, ""
    if unit == "s" and magnitude >= 1000:
        return (3600.0, "h") if magnitude >= 3600 else (60.0, "min")
    if unit not in PREFIXED or magnitude == 0:
        return 1.0, unit
    power = max(-12, min(12, 3 * (_exponent(magnitude) // 3)))
    return float(f"1e{power}"), PREFIXES[power] + unit


def quantity(value: float | None, unit: str, spread: float | None = None, like: float | None = None) -> str:
    """The value with its unit: to two digits of `spread` where that is known, or else to four of its own.

    A rate is written in the same notation as `like`, so that one phrase does not mix 0.13 with 9.2×10⁻².
    """
    if value is None:
        return MISSING
    divisor, label = scale_for(abs(value), unit)
    return f"{_number(value / divisor, unit, spread / divisor if spread else None, like)} {label}".rstrip()


def amount(size: float, unit: str) -> str:
    """The size of a difference: in dB between two levels, and never rounded to nothing."""
    if not unit.startswith("dB"):
        return quantity(size if size % 1 == 0 else float(f"{size:.3g}"), unit)
    return f"{_fixed(size, min(-_exponent(size), 9))} dB" if 0 < size < 0.005 else quantity(size, "dB")


def reading(value: float | None, low: float | None, high: float | None, unit: str) -> str:
    """A measured value. No errors in a count is no proof of zero, so that reads as its upper bound."""
    if is_upper_bound(value, high, unit):
        return f"< {quantity(high, unit)}"
    if value is None and (low is None) != (high is None):
        return f"> {quantity(low, unit)}" if high is None else f"< {quantity(high, unit)}"
    return quantity(value, unit, None if low is None or high is None else (high - low) / 2)


def is_upper_bound(value: float | None, high: float | None, unit: str) -> bool:
    return unit == "1" and value == 0 and high is not None and 0 < high <= 1


def interval(value: float | None, low: float | None, high: float | None, unit: str) -> str:
    """What `reading` leaves unsaid about the interval; empty if nothing."""
    if is_upper_bound(value, high, unit) or low == high:
        return ""
    if low is None or high is None:
        return "" if value is None else span(low, high, unit)
    half, least = (high - low) / 2, _least_digit(value or 0, unit)
    if value is not None and unit != "1" and (abs(low + half - value) <= 0.1 * half or half < least / 2):
        divisor, label = scale_for(abs(value) if 0 < abs(value) < 1e4 * half else half, unit)
        label = "dB" if unit.startswith("dB") else label
        if half < 10 * least:  # rounded up to the value's last digit, so never to 0.00
            return f"± {_fixed(max(half, least), -_exponent(least))} {label}"
        return f"± {_number(half / divisor, unit, half / divisor)} {label}".rstrip()
    like = value or high
    return _range(quantity(low, unit, half, like), quantity(high, unit, half, like))


def span(low: float | None, high: float | None, unit: str) -> str:
    """Limits, of which either may be open."""
    if low is None:
        return "" if high is None else f"≤ {quantity(high, unit)}"
    if high is None:
        return f"≥ {quantity(low, unit)}"
    return (
        quantity(low, unit) if low == high else _range(quantity(low, unit, like=high), quantity(high, unit))
    )


def difference(before: float, after: float, unit: str) -> str:
    """A signed step: in dB for levels, and otherwise with its share of the old value."""
    step = after - before
    sign = "−" if step < 0 else "+"
    if unit.startswith("dB"):
        return f"{sign}{amount(abs(step), unit)}"
    if unit == "1" and 0 < before < 1 and 0 < after < 1:
        return f"×{_number(after / before, '', after / before)}"
    text = sign + quantity(abs(step), unit)
    if unit == "°C":  # its zero is arbitrary, so a share means nothing
        return text
    return (
        f"{text} ({sign}{_fixed(abs(100 * step / before), 1)} %)" if abs(step) < 100 * abs(before) else text
    )


def _range(low: str, high: str) -> str:
    """A unit that both ends share is said once."""
    number, _, label = low.partition(" ")
    return f"{number if high.endswith(f' {label}') else low} to {high}"


def _least_digit(value: float, unit: str) -> float:
    """The smallest digit that is worth showing; 0 if there is none."""
    if unit.startswith("dB"):
        return 0.01
    return float(f"1e{min(-2, _exponent(abs(value) or 1) - 2)}") if unit in RELATIVE else 0


def _number(value: float, unit: str, spread: float | None, like: float | None = None) -> str:
    if value == 0:
        return "0"
    exponent = _exponent(abs(value))
    rate = unit == "1" and exponent < 0 and _exponent(abs(like or value)) < -1
    if rate or (exponent < -4 and not unit.startswith("dB")) or exponent > 11:
        mantissa = _fixed(value / max(float(f"1e{exponent}"), 1e-323), 1 if rate else 2)
        if mantissa.lstrip("−").startswith("10"):  # rounded up into the next decade
            mantissa, exponent = mantissa.replace("10", "1", 1), exponent + 1
        return f"{mantissa}×10{str(exponent).translate(SUPERSCRIPT)}"
    if unit.startswith("dB"):
        return _fixed(value, 2)
    if spread and 0 < spread < math.inf:
        last = _exponent(max(spread / 10, _least_digit(value, unit)) or spread)
        return _fixed(value, max(0, min(-last, 9 - exponent)))
    text = _fixed(value, max(0, 3 - exponent))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _exponent(magnitude: float) -> int:
    return int(f"{magnitude:.9e}".split("e")[1]) if math.isfinite(magnitude) else 308


def _fixed(value: float, decimals: int) -> str:
    """Ties round away from zero, as they do in a browser."""
    rounded = Decimal(abs(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, Context(prec=400))
    text = f"{rounded:,f}" if rounded >= 10_000 else f"{rounded:f}"
    return f"−{text}" if value < 0 and rounded else text
