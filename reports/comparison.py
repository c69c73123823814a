"""The platforms side by side, and what may and may not be concluded from that."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from reports import names

Column = tuple[str, str]  # platform and DUT
MAX_OTHER_ROWS = 100
OWN_TOPIC = "Other headlines"  # for a metric that names no topic, as users' do
REFERENCES = {
    "I2S": "between I2S ports",
    "GPIO": "between GPIO edges",
    "analogue": "between analogue ports",
    "host": "through the radio and the host; not ranked",
}


@dataclass
class Cell:
    measurement: Measurement
    rank: str = ""
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Row:
    metric: Metric
    conditions: str
    cells: dict[Column, Cell]


@dataclass(frozen=True)
class Topic:
    title: str
    rows: list[Row]
    remark: str = ""


@dataclass(frozen=True)
class FigureTable:
    columns: list[Column]
    topics: list[Topic]
    carriers: dict[Column, str] = field(default_factory=dict)
    left_out: int = 0

    @property
    def contents(self) -> str:
        metrics = list(dict.fromkeys(row.metric.title for t in self.topics for row in t.rows))
        return ", ".join(metrics[:6]) + (", …" if metrics[6:] else "")


def is_headline(m: Measurement, metric: Metric) -> bool:
    display = metric.display
    if not metric.headline:
        return False
    if display.swept:
        return m.published is not None or display.headline_when.items() <= m.conditions.items()
    wanted = {**display.headline_when, display.parts: "total"}
    return m.platform != "rack" and all(
        m.conditions.get(key, value) == value for key, value in wanted.items()
    )


def headline_table(latest: Sequence[Measurement], metrics: Catalogue) -> FigureTable:
    rows = _rows([m for m in latest if is_headline(m, metrics[m.metric])], metrics)
    by_topic: dict[str, list[Row]] = {}
    for row in rows:
        cells, display = list(row.cells.values()), row.metric.display
        by_topic.setdefault(display.topic or OWN_TOPIC, []).append(row)
        _name_references(cells)
        if display.compare == "rank":
            _rank(cells)
        elif display.compare == "ratio":
            _give_ratios(cells)
    topics = [Topic(title, chosen, _remark(chosen)) for title, chosen in by_topic.items()]
    carriers = _carriers([m for m in latest if metrics[m.metric].headline])
    return FigureTable(_columns(rows), topics, carriers)


def other_tables(latest: Sequence[Measurement], metrics: Catalogue) -> dict[str, FigureTable]:
    """By campaign: whatever has no place of its own, users' metrics among it."""
    campaigns: dict[str, list[Measurement]] = {}
    for m in sorted(latest, key=lambda m: names.campaign_order(m.campaign)):
        if not (is_headline(m, metrics[m.metric]) or _is_drawn(m, metrics[m.metric])):
            campaigns.setdefault(m.campaign, []).append(m)
    tables = {}
    for campaign, measurements in campaigns.items():
        rows = _rows(measurements, metrics)
        shown = rows[:MAX_OTHER_ROWS]
        tables[campaign] = FigureTable(_columns(shown), [Topic("", shown)], left_out=len(rows) - len(shown))
    return tables


def _is_drawn(m: Measurement, metric: Metric) -> bool:
    """As a point of a curve, or as a bar."""
    part = "attenuation_db" if metric.display.swept else metric.display.parts
    return metric.display.capacity or m.conditions.get(part, "total") != "total"


def figure_key(m: Measurement) -> tuple[str, str, str]:
    """Equal for the same figure on another platform or bench."""
    plain = {k: float(v) if type(v) is int else v for k, v in m.conditions.items()}
    return m.metric, json.dumps(plain, sort_keys=True), m.unit


def figure_order(m: Measurement, metrics: Catalogue) -> tuple[object, ...]:
    return metrics.order(m.metric), names.conditions_order(m.conditions)


def _rows(measurements: Sequence[Measurement], metrics: Catalogue) -> list[Row]:
    rows: dict[tuple[str, ...], Row] = {}
    for m in sorted(
        measurements, key=lambda m: (figure_order(m, metrics), names.platform_order(m.platform), m.started)
    ):
        metric, conditions = metrics[m.metric], names.conditions_text(m.conditions)
        row = rows.setdefault(figure_key(m), Row(metric, conditions, {}))
        if (taken := row.cells.get((m.platform, m.dut))) and taken.measurement.run == m.run:
            conditions = ", ".join(filter(None, [conditions, f"campaign {m.campaign}"]))  # two measured it
            row = rows.setdefault((*figure_key(m), m.campaign), Row(metric, conditions, {}))
        row.cells[m.platform, m.dut] = Cell(m)
    return list(rows.values())


def _columns(rows: Sequence[Row]) -> list[Column]:
    return sorted(
        {column for row in rows for column in row.cells}, key=lambda c: (names.platform_order(c[0]), c)
    )


def _carriers(latest: Sequence[Measurement]) -> dict[Column, str]:
    found: dict[Column, set[float]] = {}
    for m in latest:
        if isinstance(frequency_hz := m.details.get("frequency_hz"), int | float):
            found.setdefault((m.platform, m.dut), set()).add(frequency_hz)
    return {column: ", ".join(units.quantity(f, "Hz") for f in sorted(fs)) for column, fs in found.items()}


def _remark(rows: Sequence[Row]) -> str:
    """What a reader must know before comparing the platforms in these rows."""
    displays = [row.metric.display for row in rows]
    carriers = _carriers([cell.measurement for row in rows for cell in row.cells.values()])
    sentences = [display.caveat for display in displays]
    if len(set(carriers.values())) > 1:
        sentences.insert(0, "The carrier frequencies differ, so these links were not measured alike.")
    if all(display.compare != "rank" for display in displays):
        sentences += (display.unranked_caveat for display in displays)
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _rank(cells: list[Cell]) -> None:
    """Lower is better. Platforms whose intervals overlap share a place."""
    valued = [cell for cell in cells if cell.measurement.value is not None]
    if len(valued) < 2:
        return
    places = [1 + sum(_end(o, max) < _end(cell, min) for o in valued) for cell in valued]
    for cell, place in zip(valued, places, strict=True):
        ordinal = f"{place}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(place if place < 20 else place % 10, 'th') }"
        cell.rank = f"joint {ordinal}" if places.count(place) > 1 else ordinal


def _end(cell: Cell, pick: Callable[..., float]) -> float:
    m = cell.measurement
    return pick(number for number in (m.low, m.value, m.high) if number is not None)


def _name_references(cells: list[Cell]) -> None:
    for cell in (cell for cell in cells if not cell.measurement.void):
        if reference := str(cell.measurement.details.get("reference") or ""):
            cell.remarks.append(REFERENCES.get(reference, f"reference: {reference}"))


def _give_ratios(cells: list[Cell]) -> None:
    """A ratio never stands without what each of its two figures covers."""
    valued = [(cell, value) for cell in cells if (value := cell.measurement.value or 0) > 0]
    for cell, value in valued:
        first, first_value = valued[0]
        scope, first_scope = (c.measurement.details.get("scope") or "scope not stated" for c in (cell, first))
        if cell is first:
            cell.remarks.append(str(scope))
            continue
        name = names.platform_name(first.measurement.platform, first.measurement.dut)
        ratio = units.quantity(float(f"{value / first_value:.3g}"), "")
        covers = scope if scope == first_scope else f"{scope} against {first_scope}"
        cell.remarks.append(f"{ratio}× {name}: {covers}")
