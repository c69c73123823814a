"""The platforms side by side, and what may and may not be concluded from that."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from harness.results import units
from harness.results.measurement import Measurement
from reports import names

Column = tuple[str, str]  # platform and DUT
PAPER_ATTENUATION_DB = 20
MAX_OTHER_ROWS = 100
TOPICS = {
    "Link": ("sensitivity_dbm", "sensitivity", "per", "tx_power"),
    "Power": ("power", "energy_per_packet", "battery_life"),
    "Latency": ("latency",),
}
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
    metric: str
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
        metrics = list(dict.fromkeys(names.metric_name(row.metric) for t in self.topics for row in t.rows))
        return ", ".join(metrics[:6]) + (", …" if metrics[6:] else "")


def is_headline(m: Measurement) -> bool:
    if m.metric == "per":
        return m.published is not None or m.conditions.get("attenuation_db") == PAPER_ATTENUATION_DB
    if m.metric == "battery_life" and m.conditions.get("state", "rx") != "rx":
        return False
    whole = m.conditions.get("rail", "total") == m.conditions.get("stage", "total") == "total"
    return whole and m.platform != "rack" and any(m.metric in metrics for metrics in TOPICS.values())


def headline_table(latest: Sequence[Measurement]) -> FigureTable:
    rows = _rows([m for m in latest if is_headline(m)])
    carriers = _carriers(latest)
    differ = len(set(carriers.values())) > 1
    for row in rows:
        if row.metric == "sensitivity_dbm":
            _rank(list(row.cells.values()))
        elif row.metric == "latency":
            _explain_latency(list(row.cells.values()))
        elif row.metric == "power":
            _explain_power(list(row.cells.values()))
    remarks = {"Link": _link_remark({row.metric for row in rows}, differ)}
    topics = [
        Topic(title, chosen, remarks.get(title, ""))
        for title, metrics in TOPICS.items()
        if (chosen := [row for metric in metrics for row in rows if row.metric == metric])
    ]
    return FigureTable(_columns(rows), topics, carriers)


def other_tables(latest: Sequence[Measurement]) -> dict[str, FigureTable]:
    """By campaign: whatever has no place of its own, users' metrics among it."""
    campaigns: dict[str, list[Measurement]] = {}
    for m in sorted(latest, key=lambda m: names.campaign_order(m.campaign)):
        if not (is_headline(m) or _is_drawn(m)):
            campaigns.setdefault(m.campaign, []).append(m)
    tables = {}
    for campaign, measurements in campaigns.items():
        rows = _rows(measurements)
        shown = rows[:MAX_OTHER_ROWS]
        tables[campaign] = FigureTable(_columns(shown), [Topic("", shown)], left_out=len(rows) - len(shown))
    return tables


def _is_drawn(m: Measurement) -> bool:
    """As a point of a curve, or as a bar."""
    part = {"per": "attenuation_db", "power": "rail", "latency": "stage"}.get(m.metric, "")
    return m.metric.startswith("fpga.") or (part in m.conditions and m.conditions[part] != "total")


def figure_key(m: Measurement) -> tuple[str, str, str]:
    """Equal for the same figure on another platform or bench."""
    plain = {k: float(v) if type(v) is int else v for k, v in m.conditions.items()}
    return m.metric, json.dumps(plain, sort_keys=True), m.unit


def figure_order(m: Measurement) -> tuple[object, ...]:
    return names.metric_order(m.metric), names.conditions_order(m.conditions)


def _rows(measurements: Sequence[Measurement]) -> list[Row]:
    rows: dict[tuple[str, str, str], Row] = {}
    for m in sorted(
        measurements, key=lambda m: (figure_order(m), names.platform_order(m.platform), m.started)
    ):
        row = rows.setdefault(figure_key(m), Row(m.metric, names.conditions_text(m.conditions), {}))
        row.cells[m.platform, m.dut] = Cell(m)
    return list(rows.values())


def _columns(rows: Sequence[Row]) -> list[Column]:
    return sorted(
        {column for row in rows for column in row.cells}, key=lambda c: (names.platform_order(c[0]), c)
    )


def _carriers(latest: Sequence[Measurement]) -> dict[Column, str]:
    found: dict[Column, set[float]] = {}
    for m in latest:
        if m.metric in TOPICS["Link"] and isinstance(
            frequency_hz := m.details.get("frequency_hz"), int | float
        ):
            found.setdefault((m.platform, m.dut), set()).add(frequency_hz)
    return {column: ", ".join(units.quantity(f, "Hz") for f in sorted(fs)) for column, fs in found.items()}


def _link_remark(metrics: set[str], frequencies_differ: bool) -> str:
    sentences = []
    if frequencies_differ:
        sentences.append("The carrier frequencies differ, so these links were not measured alike.")
    if "sensitivity" in metrics:
        sentences.append(
            "Attenuation and PER depend on each transmitter and its route, so they rank nothing."
        )
        if "sensitivity_dbm" not in metrics:
            sentences.append("Ranking needs sensitivity in dBm, which awaits a calibration.")
    return " ".join(sentences)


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


def _explain_latency(cells: list[Cell]) -> None:
    for cell in cells:
        if reference := str(cell.measurement.details.get("reference") or ""):
            cell.remarks.append(REFERENCES.get(reference, f"reference: {reference}"))


def _explain_power(cells: list[Cell]) -> None:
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
