"""Quantities as people write them ("3.3 V", "5,5 GHz", "100 µs"), parsed to plain floats in SI."""

import math
import re
from decimal import Decimal
from functools import cache, partial
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\W\d_]{0,16}|%)\s*")
_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "G": 9}


def parse_quantity(written: object, unit: str) -> float:
    """A bare number is taken to be in `unit` already."""
    if isinstance(written, int | float) and not isinstance(written, bool):
        written = repr(written)
    found = _QUANTITY.fullmatch(written.replace("−", "-")) if isinstance(written, str) else None
    if not found:
        raise ValueError(f'{written!r} is not a quantity. Write a number and its unit, such as "1.5 {unit}"')
    digits, given = found[1], re.sub("[µμ]", "u", found[2])
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"the comma in {written!r} is ambiguous. Write a decimal point, or no separator")
    value = _convert(Decimal(digits.replace(",", ".")), given or unit, unit)
    if value is None or not math.isfinite(value):
        raise ValueError(f"{written!r} cannot be expressed in {unit}")
    return value


def _convert(number: Decimal, given: str, unit: str) -> float | None:
    if unit in ("dB", "dBm"):
        if given.lower() == unit.lower():
            return float(number)
        watts = _convert(number, given, "W") if unit == "dBm" and not given.startswith("dB") else None
        return 10 * math.log10(watts) + 30 if watts and watts > 0 else None
    if given.endswith(unit) and given.removesuffix(unit) in _PREFIXES:  # exact, and spares loading pint
        return float(number.scaleb(_PREFIXES[given.removesuffix(unit)]))
    import pint

    try:
        return float(_registry().Quantity(float(number), given).to(unit).magnitude)
    except (pint.PintError, ValueError):
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parsed_in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, unit=unit))


_WRITTEN = WithJsonSchema({"type": ["number", "string"]})

Volts = Annotated[float, _parsed_in("V"), _WRITTEN]
Amperes = Annotated[float, _parsed_in("A"), _WRITTEN]
Watts = Annotated[float, _parsed_in("W"), _WRITTEN]
Joules = Annotated[float, _parsed_in("J"), _WRITTEN]
Ohms = Annotated[float, _parsed_in("ohm"), _WRITTEN]
Hertz = Annotated[float, _parsed_in("Hz"), _WRITTEN]
Seconds = Annotated[float, _parsed_in("s"), _WRITTEN]
Metres = Annotated[float, _parsed_in("m"), _WRITTEN]
Decibels = Annotated[float, _parsed_in("dB"), _WRITTEN]
Dbm = Annotated[float, _parsed_in("dBm"), _WRITTEN]
