"""A parameter's row in words and rounded numbers, for the HTML page and for Markdown."""

from dataclasses import dataclass

from harness.config.axis_names import SERIAL
from harness.results import units
from reports import names
from reports.datasheet import axes
from reports.datasheet.parameters import Parameter, Result, tally
from reports.datasheet.sheet import Product
from reports.datasheet.spread import Stated

VARIES = "†"  # marks limits that differ from one corner to another
SYMMETRIC_WITHIN = 0.1  # as a share of the interval's half-width


@dataclass(frozen=True, kw_only=True)
class PrintedRow:
    name: str
    conditions: str
    remarks: str  # what this row lacks, or holds besides plain values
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


class _Scale:
    """Writes all the numbers of one row in one unit, to the digits that its uncertainty supports."""

    def __init__(self, parameter: Parameter) -> None:
        unit, reach = parameter.first.unit, parameter.reach
        sizes = [abs(stated.number) for stated in (parameter.min, parameter.max) if stated]
        self._divisor, self.label = units.scale_for(max(sizes, default=0.0), unit)
        self._kind = "" if unit in units.PREFIXED else unit  # whose prefix has been chosen already
        self._spread = max(reach) / self._divisor if reach else None

    def number(self, value: float) -> str:
        return units.quantity(value / self._divisor, self._kind, self._spread).partition(" ")[0]

    def stated(self, stated: Stated | None) -> str:
        return f"{stated.relation} {self.number(stated.number)}".strip() if stated else units.MISSING

    def limits(self, low: float | None, high: float | None) -> str:
        if low is None:
            return units.MISSING if high is None else f"≤ {self.number(high)}"
        if high is None:
            return f"≥ {self.number(low)}"
        return self.number(low) if low == high else f"{self.number(low)} to {self.number(high)}"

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

    def _never_zero(self, size: float) -> str:
        """A margin or an uncertainty that rounds to zero gets the digits that it needs."""
        text = self.number(size)
        return (
            units.quantity(size / self._divisor, "", size / self._divisor) if not text.strip("0.") else text
        )


def printed_topics(product: Product) -> dict[str, list[PrintedRow]]:
    topics: dict[str, list[PrintedRow]] = {}
    for parameter in _printed(product):
        topics.setdefault(parameter.topic, []).append(_row(parameter, product))
    return topics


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


def remarks(parameter: Parameter, product: Product) -> str:
    counts, said = tally(parameter.figures), []
    narrower = {axis: values for axis, values in parameter.covered.items() if values != product.covered[axis]}
    if narrower:
        said.append(f"only {axes.coverage_text(narrower)}")
    if parameter.valid and (
        unvaried := [a for a in product.covered if a not in parameter.covered and a != SERIAL]
    ):
        said.append(f"not varied: {', '.join(axes.TITLES.get(axis, axis).lower() for axis in unvaried)}")
    odd = {
        "fail": counts["fail"],
        "inconclusive": counts["inconclusive"],
        "not judged": counts["not judged"] if parameter.rules else 0,
        "only a bound": parameter.bounds,
        "with no value": parameter.valueless,
        "void": counts["void"],
    }
    if counts.total() == 1:  # the row's own cells say it all
        return "; ".join(said)
    said += [f"{number:,} of {counts.total():,} {words}" for words, number in odd.items() if number]
    return "; ".join(said)


def _row(parameter: Parameter, product: Product) -> PrintedRow:
    scale = _Scale(parameter)
    return PrintedRow(
        name=parameter.metric.title,
        conditions=names.conditions_text(parameter.conditions),
        remarks=remarks(parameter, product),
        min=scale.stated(parameter.min),
        typical=scale.stated(parameter.typical),
        max=scale.stated(parameter.max),
        unit=scale.label,
        limits=scale.limits(*parameter.limits) + VARIES * parameter.limits_vary,
        margin=scale.margin(parameter.margin),
        uncertainty=scale.uncertainty(parameter.reach),
        worst_corner=axes.corner_text(parameter.worst_corner) or units.MISSING,
        result=parameter.result,
        rule=", ".join(parameter.rules),
    )
