"""The values of an axis: reading them as people write them, and showing them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from harness.config.axis_names import (
    FREQUENCY,
    IMAGE,
    PHY,
    SCENARIO,
    SERIAL,
    SUPPLY,
    TEMPERATURE,
    AxisValue,
    AxisValues,
)
from harness.errors import InputError
from harness.formats.quantities import parse_quantity

MOST_TESTS = 100_000
TEXT_AXES = (SCENARIO, PHY, SERIAL, IMAGE)  # so that the serial number 007 stays as it is
UNITS = {FREQUENCY: "Hz", SUPPLY: "V"}

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_RANGE = re.compile(r"(.*\w)\s*\.\.\s*([^:]+)(?::(.+))?")
_ID_PREFIXES = {"channel": "ch", "tx_setting": "tx", **dict.fromkeys(TEXT_AXES, "")}


def parse_value(axis: str, written: object) -> AxisValue:
    """A number in the axis's unit, which is an int if it is whole, or else text. Raises InputError."""
    text = str(written).strip()
    if isinstance(written, bool) or not text or not text.isprintable():
        raise InputError(f"{written!r} is no value. Give a number, or one line of text.")
    if axis in TEXT_AXES:
        return text
    text = text.replace("−", "-")
    try:
        if axis in UNITS:
            return _whole(parse_quantity(text, UNITS[axis]))
        if axis == TEMPERATURE:
            return _whole(_number(re.sub(r"\s*°?C$", "", text).replace(",", ".")))
    except ValueError as error:
        cause = error if axis in UNITS else f"{text!r} is no temperature. Write it in °C, such as -40 or 25"
        raise InputError(f"{cause}.") from None
    with suppress(ValueError):
        return _whole(_number(text))
    return text


def parse_values(axis: str, written: Iterable[object]) -> tuple[AxisValue, ...]:
    """Each may be a range, FIRST..LAST or FIRST..LAST:STEP. Raises one InputError for all that are wrong."""
    values: list[AxisValue] = []
    problems = []
    for item in written:
        try:
            found = None if axis in TEXT_AXES else _RANGE.fullmatch(str(item).strip())
            values += _steps(axis, *found.groups()) if found else [parse_value(axis, item)]
        except InputError as error:
            problems.append(str(error))
    problems += [f"{shown(axis, v)} is given twice." for v, count in Counter(values).items() if count > 1][:3]
    if problems:
        raise InputError(" ".join(problems))
    return tuple(values)


def shown(axis: str, value: AxisValue) -> str:
    """For people: 5.2 GHz, 25 °C, channel 11."""
    if isinstance(value, str) or axis not in (FREQUENCY, SUPPLY, TEMPERATURE):
        return f"{axis} {value}"
    if axis == FREQUENCY:
        scale, unit = next((s, u) for s, u in ((1e9, "GHz"), (1e6, "MHz"), (1, "Hz")) if s <= max(value, 1))
        return f"{value / scale:.12g} {unit}"
    return f"{value:.12g} {'V' if axis == SUPPLY else '°C'}"


def described(corner: AxisValues) -> str:
    return ", ".join(shown(axis, value) for axis, value in corner.items()) or "the nominal corner"


def as_id(corner: AxisValues) -> str:
    """What is added to a test's id, such as 25C-5.2GHz. `pytest -k` can name any part of it."""
    words = (
        f"{_ID_PREFIXES.get(axis, f'{axis}:')}{value}"
        if axis not in (FREQUENCY, SUPPLY, TEMPERATURE)
        else shown(axis, value).replace(" ", "").replace("°", "")
        for axis, value in corner.items()
    )
    return "-".join(re.sub(r"[^\w.:+-]", lambda c: f"+{ord(c[0]):x}", word, flags=re.ASCII) for word in words)


def _number(text: str) -> float:
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise ValueError(text)
    return float(text)


def _whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _steps(axis: str, *written: str | None) -> list[AxisValue]:
    parts = [parse_value(axis, text or 1) for text in written]
    if any(isinstance(part, str) for part in parts):
        raise InputError(
            f"{'..'.join(map(str, written[:2]))!r} is no range. Write it as 11..26 or -40..85:25."
        )
    first, last, step = (Decimal(str(part)) for part in parts)
    if step <= 0:
        raise InputError(f"the step of a range must be above 0, not {step}.")
    if abs(last - first) / step >= MOST_TESTS:
        raise InputError(
            f"{written[0]}..{written[1]} has over {MOST_TESTS:,} values. Give a step: FIRST..LAST:STEP."
        )
    count, step = int(abs(last - first) / step) + 1, step.copy_sign(last - first)
    return [_whole(float(first + index * step)) for index in range(count)]
