"""A receiver's figure at one level, offset or gain, and the plot of several."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.results.run import Curve, Plot
from harness.stats.estimates import Estimate


@dataclass(frozen=True)
class RxPoint:
    at: float  # nominal: a level in dBm, an offset in Hz or a gain in dB
    found: Estimate
    expected: float | None = None


def plot_rx_points(
    title: str, points: Sequence[RxPoint], x_label: str, y_label: str, x_unit: float = 1
) -> Plot:
    """The values, the lower bounds where there is no value, and what was expected. x is `at` over `x_unit`."""

    def pairs(values: Sequence[float | None]) -> tuple[list[float], list[float]]:
        known = sorted((p.at / x_unit, y) for p, y in zip(points, values, strict=True) if y is not None)
        return [x for x, _ in known], [y for _, y in known]

    curves = [
        Curve("Measured", *pairs([point.found.value for point in points])),
        Curve("At least", *pairs([p.found.low if p.found.value is None else None for p in points])),
        Curve("Model", *pairs([point.expected for point in points]), kind="model"),
    ]
    return Plot(title=title, x_label=x_label, y_label=y_label, curves=[curve for curve in curves if curve.x])
