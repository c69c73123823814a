"""One platform across benches, so that a rack that reads differently stands out."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from reports import names
from reports.platform_table import figure_key, figure_order, is_headline

MAD_TO_SIGMA = 1.4826
SIGMAS = 3.5
MAX_READINGS = 12


@dataclass(frozen=True)
class BenchFigure:
    measurement: Measurement
    offset: str  # from the median
    place: tuple[float, float, float]  # low, value and high, as shares of the track
    apart: bool


@dataclass(frozen=True)
class Spread:
    platform: str
    metric: str
    simulated: bool
    title: str
    middle: float  # the median, as a share of the track
    readings: list[BenchFigure]  # those that stand apart come first
    left_out: int
    remark: str


def across_benches(latest: Sequence[Measurement], metrics: Catalogue) -> list[Spread]:
    groups: dict[tuple[object, ...], list[Measurement]] = {}
    for m in sorted(
        latest, key=lambda m: (m.simulated, names.platform_order(m.platform), figure_order(m, metrics))
    ):
        metric = metrics[m.metric]
        if (
            m.value is not None
            and is_headline(m, metric)
            and not (metric.display.swept or metric.display.derived)
        ):
            groups.setdefault((m.simulated, m.platform, figure_key(m)), []).append(m)
    spreads = [
        _spread(group, metrics[group[0].metric])
        for group in groups.values()
        if len({m.bench for m in group}) > 1
    ]
    return sorted(spreads, key=lambda spread: not spread.remark)


def _spread(group: list[Measurement], metric: Metric) -> Spread:
    values = [m.value or 0.0 for m in group]
    ends = [
        (v if m.low is None else m.low, v if m.high is None else m.high)
        for m, v in zip(group, values, strict=True)
    ]
    halves = [(high - low) / 2 for low, high in ends]
    middle = median(values)
    scatter = MAD_TO_SIGMA * median(abs(value - middle) for value in values)
    start, end = min(*values, *(low for low, _ in ends)), max(*values, *(high for _, high in ends))

    def share(number: float) -> float:
        return 0.03 + 0.94 * (number - start) / (end - start) if end > start else 0.5

    readings = []
    for m, value, (low, high), half in zip(group, values, ends, halves, strict=True):
        apart = len(group) > 2 and abs(value - middle) > max(SIGMAS * scatter, half + median(halves))
        offset = units.difference(middle, value, m.unit) if value != middle else "the median"
        readings.append(BenchFigure(m, offset, (share(low), share(value), share(high)), apart))
    readings.sort(key=lambda reading: (not reading.apart, reading.measurement.bench))
    if odd := list(dict.fromkeys(reading.measurement.bench for reading in readings if reading.apart)):
        remark = f"{', '.join(odd)} {'reads' if len(odd) == 1 else 'read'} differently from the rest."
    elif len(group) == 2 and all(halves) and abs(values[0] - values[1]) > sum(halves):
        remark = "The two differ by more than their intervals."
    else:
        remark = ""
    first = group[0]
    title = f"{names.platform_name(first.platform)} · {names.figure_name(metric, first.conditions)}"
    shown = readings[:MAX_READINGS]
    left_out = len(readings) - len(shown)
    return Spread(
        first.platform, first.metric, first.simulated, title, share(middle), shown, left_out, remark
    )
