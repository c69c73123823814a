"""Where a total goes: power by rail, latency by stage, and FPGA use against the part's capacity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.direction import direction
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from reports import names
from reports.nominal import Nominal


@dataclass(frozen=True)
class Bar:
    measurement: Measurement
    label: str
    text: str
    share: float | None  # of the track; None if there is nothing to draw it against
    limit: float | None = None  # likewise
    published: float | None = None
    on_paper: bool = False  # its text is a published figure


@dataclass(frozen=True)
class Panel:
    platform: str
    title: str
    bars: list[Bar]
    remarks: list[str] = field(default_factory=list)
    growth: list[str] = field(default_factory=list)

    @property
    def published_only(self) -> bool:
        figures = (bar.measurement for bar in self.bars)
        return all(m.value is None and m.published is not None and not m.void for m in figures)


def breakdowns(latest: Sequence[Measurement], metrics: Catalogue, nominal: Nominal) -> list[Panel]:
    """At the nominal corner."""
    groups: dict[tuple[str, str, str, str], list[Measurement]] = {}
    for m in nominal.only([m for m in latest if metrics[m.metric].display.parts]):
        part = metrics[m.metric].display.parts
        if m.conditions.get(part, "total") != "total":
            rest = names.conditions_text({key: value for key, value in m.conditions.items() if key != part})
            title = ", ".join(filter(None, [f"{metrics[m.metric].title} by {part}", rest]))
            groups.setdefault((m.platform, m.dut, title, part), []).append(m)
    totals = {
        (m.dut, m.metric) for m in latest if m.conditions.get(metrics[m.metric].display.parts) == "total"
    }
    panels = []
    for (platform, dut, title, part), parts in _by_platform(groups):
        if len(parts) == 1 and (dut, parts[0].metric) in totals:
            continue  # one bar would only repeat the total
        full = 1.05 * max(abs(number or 0) for m in parts for number in (m.value, _beside(m)))
        bars = [
            Bar(
                m,
                str(m.conditions[part]),
                units.reading(m.value, m.low, m.high, m.unit),
                _share(m.value, full),
                published=_share(_beside(m), full),
            )
            for m in parts
        ]
        panels.append(Panel(platform, f"{names.platform_name(platform, dut)} · {title}", bars, _notes(parts)))
    return panels


def breakdowns_title(panels: Sequence[Panel], metrics: Catalogue) -> str:
    """Such as: Power by rail and latency by stage"""
    drawn = sorted({panel.bars[0].measurement.metric for panel in panels}, key=metrics.order)
    return " and ".join(
        f"{metrics[name].title} by {metrics[name].display.parts}" for name in drawn
    ).capitalize()


def capacity_panels(
    latest: Sequence[Measurement], earlier: Mapping[int, Measurement], metrics: Catalogue
) -> list[Panel]:
    """`earlier` maps the id() of a measurement to the last of its series that had another value."""
    groups: dict[tuple[str, str, str, str], list[Measurement]] = {}
    for m in sorted(latest, key=lambda m: metrics.order(m.metric)):
        if metrics[m.metric].display.capacity:
            key = m.platform, m.dut, names.conditions_text(m.conditions), str(m.details.get("device") or "")
            groups.setdefault(key, []).append(m)
    panels = []
    for (platform, dut, design, device), resources in _by_platform(groups):
        remarks = [device] if device else []
        if any(m.details.get("stored") for m in resources):
            remarks.append("From a stored report, not built in this run.")
        remarks += [note.removeprefix("Stored report. ") for note in _notes(resources)]
        title = " · ".join(filter(None, [names.platform_name(platform, dut), design]))
        since: dict[str, list[str]] = {}
        for m in resources:
            if (before := earlier.get(id(m))) and (text := _growth(before, m, metrics[m.metric])):
                since.setdefault(names.day(before.started), []).append(text)
        growth = [f"Since {day}: {'; '.join(texts)}." for day, texts in since.items()]
        panels.append(
            Panel(platform, title, [_use(m, metrics[m.metric]) for m in resources], remarks, growth)
        )
    return sorted(panels, key=lambda panel: panel.published_only)


def modules(m: Measurement) -> dict[str, float]:
    found = m.details.get("modules")
    pairs = found.items() if isinstance(found, Mapping) else []
    return {str(name): used for name, used in pairs if isinstance(used, int | float)}


def _without_topic(metric: Metric) -> str:
    return metric.title.removeprefix(f"{metric.display.topic} ")


def _use(m: Measurement, metric: Metric) -> Bar:
    label, on_paper = _without_topic(metric), m.value is None and m.published is not None
    if m.void:
        return Bar(m, label, "", None)
    used = m.published if m.value is None else m.value
    available = m.details.get("available")
    text = units.quantity(used, m.unit)
    if not isinstance(available, int | float) or available <= 0 or used is None:
        return Bar(m, label, text, None, on_paper=on_paper)
    text += f" of {units.quantity(available, m.unit)} ({100 * used / available:.0f}\N{NO-BREAK SPACE}%)"
    beside = None if m.value is None else m.published
    share, limit, published = (_share(number, available) for number in (used, m.limit_high, beside))
    return Bar(
        m, label, text + (", does not fit" if used > available else ""), share, limit, published, on_paper
    )


def _growth(before: Measurement, after: Measurement, metric: Metric) -> str:
    if before.value is None or after.value is None:
        return ""
    old, new = modules(before), modules(after)
    steps = {name: new.get(name, 0) - old.get(name, 0) for name in {**old, **new}} if old and new else {}
    moved = sorted((name for name in steps if steps[name]), key=lambda name: -abs(steps[name]))
    which = ", ".join(f"{name} {steps[name]:+g}".replace(" -", " −") for name in moved[:4])
    word = direction(metric, before.value, after.value, limits=(after.limit_low, after.limit_high))
    text = f"{_without_topic(metric)} {units.difference(before.value, after.value, after.unit)}, {word}"
    return f"{text} ({which})" if which else text


def _beside(m: Measurement) -> float | None:
    if m.void:
        return None
    return m.expected if m.published is None and m.origin == "published" else m.published


def _share(number: float | None, full: float) -> float | None:
    return None if number is None or not full else max(0.0, min(1.0, number / full))


def _notes(measurements: Sequence[Measurement]) -> list[str]:
    return list(dict.fromkeys(m.note for m in measurements if m.note and not m.void))


def _by_platform(
    groups: dict[tuple[str, str, str, str], list[Measurement]],
) -> list[tuple[tuple[str, str, str, str], list[Measurement]]]:
    return sorted(groups.items(), key=lambda item: (names.platform_order(item[0][0]), item[0]))
