"""One row of the data sheet: a metric under its own conditions, over every corner and unit."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from harness.results.catalogue import Catalogue
from harness.results.measurement import Conditions, Measurement
from harness.results.metric import Metric
from reports import names
from reports.datasheet import axes, spread
from reports.datasheet.choice import UnitFigure
from reports.datasheet.spread import Stated

Result = Literal["fail", "inconclusive", "incomplete", "pass", "void", "not judged"]
CURVES = "Error rate at a fixed attenuation"


@dataclass(frozen=True, kw_only=True)
class Parameter:
    metric: Metric
    conditions: Conditions  # its own, without the axes that it spans
    figures: Sequence[UnitFigure]  # void ones too
    covered: axes.Coverage  # by the figures that are not void
    min: Stated | None
    typical: Stated | None
    max: Stated | None
    worst: UnitFigure | None
    worst_corner: Conditions

    @property
    def first(self) -> Measurement:
        """For what all its figures share: the platform, the campaign and the unit of measurement."""
        return self.figures[0].measurement

    @property
    def valid(self) -> list[Measurement]:
        return [figure.measurement for figure in self.figures if not figure.measurement.void]

    @property
    def topic(self) -> str:
        return CURVES if self.metric.display.swept else names.campaign_name(self.first.campaign)

    @property
    def result(self) -> Result:
        return result_of(self.figures)

    @property
    def margin(self) -> Stated | None:
        return spread.margin(self.worst.measurement) if self.worst else None

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """At the worst corner."""
        return (
            (self.worst.measurement.limit_low, self.worst.measurement.limit_high)
            if self.worst
            else (None, None)
        )

    @property
    def limits_vary(self) -> bool:
        return len({(m.limit_low, m.limit_high) for m in self.valid}) > 1

    @property
    def reach(self) -> tuple[float, float] | None:
        """The uncertainty below and above: at the worst corner, or with no such corner, the widest."""
        if self.worst:
            return spread.reach(self.worst.measurement)
        return max(filter(None, map(spread.reach, self.valid)), key=sum, default=None)

    @property
    def rules(self) -> list[str]:
        """Of the figures that were judged. A verdict that a user imported has none of ours."""
        return sorted({m.rule or "imported" for m in self.valid if m.verdict})

    @property
    def bounds(self) -> int:
        return sum(low != high for low, high in map(spread.known_range, self.valid)) - self.valueless

    @property
    def valueless(self) -> int:
        return sum(spread.known_range(m) == spread.UNKNOWN for m in self.valid)


def tally(figures: Iterable[UnitFigure]) -> Counter[str]:
    return Counter("void" if f.measurement.void else f.measurement.verdict or "not judged" for f in figures)


def result_of(figures: Iterable[UnitFigure]) -> Result:
    """A pass needs every figure: with a void one among them, it is incomplete."""
    counts = tally(figures)
    if counts["fail"] or counts["inconclusive"]:
        return "fail" if counts["fail"] else "inconclusive"
    if counts["void"]:
        return "void" if counts["void"] == counts.total() else "incomplete"
    return "pass" if counts["pass"] else "not judged"


def parameters(figures: Iterable[UnitFigure], metrics: Catalogue, spanned: Sequence[str]) -> list[Parameter]:
    """In the order in which they are listed."""
    groups: dict[Hashable, list[UnitFigure]] = defaultdict(list)
    for figure in figures:
        m = figure.measurement
        groups[m.platform, m.dut, m.campaign, m.metric, m.unit, frozenset(_own(m, spanned).items())].append(
            figure
        )
    return sorted(
        (_parameter(group, metrics[group[0].measurement.metric], spanned) for group in groups.values()),
        key=lambda p: (
            p.metric.display.swept,
            names.campaign_order(p.first.campaign),
            metrics.order(p.metric.name),
            names.conditions_order(p.conditions),
            p.first.unit,
        ),
    )


def _own(m: Measurement, spanned: Sequence[str]) -> Conditions:
    return {name: value for name, value in m.conditions.items() if name not in spanned}


def _parameter(figures: Sequence[UnitFigure], metric: Metric, spanned: Sequence[str]) -> Parameter:
    valid = [figure for figure in figures if not figure.measurement.void]
    measurements = [figure.measurement for figure in valid]
    least, typical, most = spread.min_typical_max(measurements)
    worst_one = spread.worst(measurements, metric.better)
    worst = next((figure for figure in valid if figure.measurement is worst_one), None)
    return Parameter(
        metric=metric,
        conditions=_own(figures[0].measurement, spanned),
        figures=figures,
        covered=axes.coverage(valid, spanned),
        min=least,
        typical=typical,
        max=most,
        worst=worst,
        worst_corner=axes.corner_of(worst, spanned) if worst else {},
    )
