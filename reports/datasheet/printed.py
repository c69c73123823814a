"""A parameter's row in words and rounded numbers, for the HTML page and for Markdown."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

from harness.config.axis_names import SERIAL
from harness.results import units
from reports import names
from reports.datasheet import axes
from reports.datasheet.parameters import Parameter, Result, tally
from reports.datasheet.sheet import Product
from reports.datasheet.spread import Stated

VARIES = "†"  # marks limits that differ from one corner to another
SYMMETRIC_WITHIN = 0.1  # as a share of the interval's half-width
LEAST_DECIMAL_RATE = 0.01
LIMIT_DIGITS = 7  # a limit with more digits was computed, and not written by a person
_AS_PYTHON = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")


@dataclass(frozen=True, kw_only=True)
class PrintedRow:
    parameter: str
    conditions: str
    gaps: str  # the units and corners that it lacks
    counts: str  # of its figures that failed, or are not plain values
    min: str
    typical: str
    max: str
    unit: str
    limits: str
    margin: str
    uncertainty: str
    worst_corner: str
    result: Result
    rule: str

    @property
    def remarks(self) -> str:
        return "; ".join(filter(None, [self.gaps, self.counts]))


class _Scale:
    """Writes all the numbers of one row in one unit, to the digits that its uncertainty supports."""

    def __init__(self, parameter: Parameter) -> None:
        unit, reach = parameter.first.unit, parameter.reach
        sizes = [abs(stated.number) for stated in (parameter.min, parameter.max) if stated]
        self._divisor, self.label = units.scale_for(max(sizes, default=0.0), unit)
        self._kind = "" if unit in units.PREFIXED else unit  # whose prefix has been chosen already
        self._spread = max(reach) / self._divisor if reach else None
        # Rates share one notation, unless they lie so far apart that decimals would round the smallest away.
        self._like = max(sizes) / self._divisor if sizes and min(sizes) >= LEAST_DECIMAL_RATE else None

    def number(self, value: float) -> str:
        return units.quantity(value / self._divisor, self._kind, self._spread, self._like).partition(" ")[0]

    def stated(self, stated: Stated | None) -> str:
        return f"{stated.relation} {self.number(stated.number)}".strip() if stated else units.MISSING

    def limits(self, low: float | None, high: float | None) -> str:
        if low is None:
            return units.MISSING if high is None else f"≤ {self._limit(high)}"
        if high is None:
            return f"≥ {self._limit(low)}"
        return self._limit(low) if low == high else f"{self._limit(low)} to {self._limit(high)}"

    def uncertainty(self, reach: tuple[float, float] | None) -> str:
        if reach is None:
            return units.MISSING
        below, above = reach
        if abs(above - below) <= SYMMETRIC_WITHIN * (above + below):
            return f"± {self._never_zero(max(reach))}"
        return f"−{self._never_zero(below)} / +{self._never_zero(above)}"

    def margin(self, margin: Stated | None) -> str:
        if margin is None:
            return units.MISSING
        return f"{margin.relation} {'−' * (margin.number < 0)}{self._never_zero(abs(margin.number))}".strip()

    def _limit(self, limit: float) -> str:
        """A limit that a person wrote keeps its digits, however coarse the measurement is."""
        text, scaled = self.number(limit), limit / self._divisor
        written = Decimal(f"{scaled:.{LIMIT_DIGITS}g}")
        was_rounded = not math.isclose(float(text.replace("×10", "e").translate(_AS_PYTHON)), scaled)
        if was_rounded and math.isclose(written, scaled, rel_tol=1e-12):
            return f"{written:f}".replace("-", "−")
        return text

    def _never_zero(self, size: float) -> str:
        """A margin or an uncertainty that rounds to zero gets the digits that it needs."""
        text = self.number(size)
        return (
            units.quantity(size / self._divisor, "", size / self._divisor) if not text.strip("0.") else text
        )


def printed_topics(product: Product) -> dict[str, list[PrintedRow]]:
    """The rows under their headings. A gap that all rows of a topic have is said once, in its heading."""
    topics: dict[str, list[PrintedRow]] = {}
    for parameter in _printed(product):
        topics.setdefault(parameter.topic, []).append(_row(parameter, product))
    headed = {}
    for topic, rows in topics.items():
        if len(rows) > 1 and rows[0].gaps and len({row.gaps for row in rows}) == 1:
            headed[f"{topic} ({rows[0].gaps})"] = [replace(row, gaps="") for row in rows]
        else:
            headed[topic] = rows
    return headed


def left_out(product: Product) -> str:
    """Says what `printed_topics` does not show; empty if it shows all."""
    if not (number := len(product.parameters) - len(_printed(product))):
        return ""
    return (
        f"The workbook and the CSV also give {names.count(number, 'more point')} of error-rate curves. "
        "They count towards the result."
    )


def _printed(product: Product) -> list[Parameter]:
    """Each curve visits its own levels, so its points would fill pages with rows that hold few corners."""
    chosen = [
        parameter
        for parameter in product.parameters
        if not (display := parameter.metric.display).swept
        or display.headline_when.items() <= parameter.conditions.items()
    ]
    has_more_than_curves = any(not parameter.metric.display.swept for parameter in chosen)
    return chosen if has_more_than_curves else list(product.parameters)


def gaps_text(parameter: Parameter, product: Product) -> str:
    """Such as: only 25 °C; not varied: channel"""
    said = []
    narrower = {axis: values for axis, values in parameter.covered.items() if values != product.covered[axis]}
    if narrower:
        said.append(f"only {axes.coverage_text(narrower)}")
    if parameter.valid and (
        unvaried := [a for a in product.covered if a not in parameter.covered and a != SERIAL]
    ):
        said.append(f"not varied: {', '.join(axes.TITLES.get(axis, axis).lower() for axis in unvaried)}")
    return "; ".join(said)


def counts_text(parameter: Parameter) -> str:
    """Such as: 1 of 27 fail; 2 of 27 void"""
    counts = tally(parameter.figures)
    if counts.total() == 1:  # the row's own cells say it all
        return ""
    odd = {
        "fail": counts["fail"],
        "inconclusive": counts["inconclusive"],
        "not judged": counts["not judged"] if parameter.rules else 0,
        "only a bound": parameter.bounds,
        "with no value": parameter.valueless,
        "void": counts["void"],
    }
    return "; ".join(f"{number:,} of {counts.total():,} {words}" for words, number in odd.items() if number)


def _worst_corner(parameter: Parameter, product: Product, scale: _Scale) -> str:
    """Without the axes that had one value. No corner is blamed for a difference too small to print."""
    corner = {
        axis: v for axis, v in parameter.worst_corner.items() if len(product.covered.get(axis, ())) != 1
    }
    if not corner:
        return units.MISSING
    same_values = parameter.min == parameter.max or (
        parameter.reach and scale.stated(parameter.min) == scale.stated(parameter.max)
    )
    same_verdicts = len({m.verdict for m in parameter.valid}) == 1
    are_plain = not (parameter.limits_vary or parameter.bounds or parameter.valueless)
    if len(parameter.valid) > 1 and same_values and same_verdicts and are_plain:
        return "all alike"
    return axes.corner_text(corner)


def _row(parameter: Parameter, product: Product) -> PrintedRow:
    scale, has_range = _Scale(parameter), len(parameter.valid) > 1
    return PrintedRow(
        parameter=parameter.metric.title,
        conditions=names.conditions_text(product.worth_printing(parameter.conditions)),
        gaps=gaps_text(parameter, product),
        counts=counts_text(parameter),
        min=scale.stated(parameter.min if has_range else None),
        typical=scale.stated(parameter.typical),
        max=scale.stated(parameter.max if has_range else None),
        unit=scale.label,
        limits=scale.limits(*parameter.limits) + VARIES * parameter.limits_vary,
        margin=scale.margin(parameter.margin),
        uncertainty=scale.uncertainty(parameter.reach),
        worst_corner=_worst_corner(parameter, product, scale),
        result=parameter.result,
        rule=", ".join(parameter.rules),
    )
