"""Whether platforms may be ranked by a figure, and their places if they may."""

from collections.abc import Container, Sequence

from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from reports import names
from reports.nominal import Nominal

SAME_BAND = 1.05  # the ratio of two carriers that count as alike: the 2.4 GHz band spans 3.5 %


def carrier_hz(m: Measurement) -> float | None:
    found = m.details.get("frequency_hz")
    return found if isinstance(found, int | float) and found > 0 else None


def carriers_differ(figures: Sequence[Measurement]) -> bool:
    known = list(filter(None, map(carrier_hz, figures)))
    return bool(known) and max(known) > SAME_BAND * min(known)


def why_not_ranked(
    figures: Sequence[Measurement],
    metrics: Catalogue,
    nominal: Nominal,
    measured: Container[tuple[str, str, str]],
) -> list[str]:
    """Sentences; none if there are grounds for a rank. `measured` holds each figure's run, DUT and metric."""
    if len(figures) < 2:
        return []
    metric, reasons = metrics[figures[0].metric], []
    if carriers_differ(figures):
        reasons.append("the carrier frequencies differ")
    elif len({carrier_hz(m) is None for m in figures}) > 1:
        reasons.append(f"the carrier of {_listed([m for m in figures if not carrier_hz(m)])} is not known")
    if len({frozenset(nominal.departures(m).items()) for m in figures}) > 1:
        reasons.append("their corners differ")
    sentences = [f"These links were not measured alike: {', and '.join(reasons)}."] if reasons else []
    needed = metric.display.ranked_with
    if lacking := [m for m in figures if needed and (m.run, m.dut, needed) not in measured]:
        sentences.append(f"{metrics[needed].title} was not recorded in the same run for {_listed(lacking)}.")
    return [*sentences, f"So {metric.title.lower()} is not ranked."] if sentences else []


def places(figures: Sequence[Measurement], metric: Metric) -> list[str]:
    """Such as 1st and joint 2nd. Figures whose intervals overlap share a place."""
    sign = -1 if metric.better == "higher" else 1
    ends = [sorted(sign * end for end in (m.low, m.value, m.high) if end is not None) for m in figures]
    numbers = [1 + sum(other[-1] < own[0] for other in ends) for own in ends]
    return [f"{'joint ' * (numbers.count(number) > 1)}{_ordinal(number)}" for number in numbers]


def _ordinal(number: int) -> str:
    endings = {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number if number < 20 else number % 10, 'th')}"


def _listed(figures: Sequence[Measurement]) -> str:
    return ", ".join(names.platform_name(m.platform, m.dut) for m in figures)
