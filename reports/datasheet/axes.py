"""Which conditions a row of the data sheet spans, and words for them."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from harness.config.axis_names import CHANNEL, FREQUENCY, KNOWN_AXES, SCENARIO, SERIAL, SUPPLY, TEMPERATURE
from harness.errors import InputError, suggest
from harness.results.measurement import REPEAT, Conditions
from harness.results.units import scale_for
from reports import names
from reports.datasheet.choice import Basis, UnitFigure, serial_text
from reports.nominal import Nominal, Value

Coverage = Mapping[str, Sequence[Value]]  # each axis, and its values in order

# A product must work at all of these. The other known axes, such as the PHY, are modes with figures of their own.
SPANNED = (SERIAL, TEMPERATURE, SUPPLY, FREQUENCY, CHANNEL)
TITLES = {
    SERIAL: "Unit",
    TEMPERATURE: "Temperature",
    SUPPLY: "Supply voltage",
    FREQUENCY: "Frequency",
    CHANNEL: "Channel",
    "phy": "PHY",
    "tx_setting": "Tx setting",
    "image": "Firmware image",
    SCENARIO: "Scenario",
}
_UNITS = {TEMPERATURE: "°C", SUPPLY: "V", FREQUENCY: "Hz"}
MAX_LISTED = 12


def spanned_axes(basis: Basis, by: Collection[str]) -> list[str]:
    """The usual ones and the user's own, except those that `by` gives rows of their own."""
    present = {name for figure in basis.figures for name in figure.measurement.conditions}
    for name in by:
        if name not in present:
            raise InputError(f"--by: no figure has the condition {name!r}. {suggest(name, present)}")
    own = sorted(Nominal(basis.runs).axes - set(KNOWN_AXES))
    return [name for name in (*SPANNED, *own, REPEAT) if name not in by]


def corner_of(figure: UnitFigure, axes: Sequence[str]) -> Conditions:
    conditions = {**figure.measurement.conditions, **({SERIAL: figure.serial} if figure.serial else {})}
    return {axis: conditions[axis] for axis in axes if axis in conditions}


def coverage(figures: Iterable[UnitFigure], axes: Sequence[str]) -> Coverage:
    corners = [corner_of(figure, axes) for figure in figures]
    found = {axis: {corner[axis] for corner in corners if axis in corner} for axis in axes if axis != REPEAT}
    return {
        axis: sorted(values, key=lambda v: (isinstance(v, str), v))
        for axis, values in found.items()
        if values
    }


def count_corners(figures: Iterable[UnitFigure], axes: Sequence[str]) -> int:
    """A corner that is a part of another, as when a test does not follow an axis, is not counted again."""
    wanted = [axis for axis in axes if axis not in (SERIAL, REPEAT)]
    corners = {frozenset(corner_of(figure, wanted).items()) for figure in figures}
    shapes = {frozenset(axis for axis, _ in corner) for corner in corners}
    parts = {
        frozenset(item for item in corner if item[0] in shape)
        for corner in corners
        for shape in shapes
        if len(shape) < len(corner)
    }
    return len(corners - parts)


def value_text(axis: str, value: Value) -> str:
    if axis == SERIAL:
        serial = serial_text(value)
        return serial if any(map(str.isalpha, serial)) else f"unit {serial}"
    if axis in _UNITS and not isinstance(value, str):
        divisor, label = scale_for(abs(value), _UNITS[axis])
        return f"{value / divisor:.10g} {label}".replace("-", "−")
    return names.conditions_text({axis: value})


def corner_text(corner: Conditions) -> str:
    return ", ".join(value_text(axis, value) for axis, value in corner.items())


def values_text(axis: str, values: Sequence[Value], *, bare: bool = False) -> str:
    """`bare` leaves the axis's name out of each value, for a place that has named it."""
    texts = [value_text(axis, value) for value in values]
    if bare and axis not in (*_UNITS, SCENARIO):
        texts = [v if isinstance(v, str) else f"{v:.10g}".replace("-", "−") for v in values]
    return (
        ", ".join(texts) if len(texts) <= MAX_LISTED else f"{texts[0]} to {texts[-1]} ({len(texts):,} values)"
    )


def coverage_text(covered: Coverage) -> str:
    return "; ".join(values_text(axis, values) for axis, values in covered.items())
