"""The platforms side by side, and what may and may not be concluded from that."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from harness.config.axis_names import FREQUENCY
from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from reports import names
from reports.nominal import Nominal
from reports.ranking import carrier_hz, carriers_differ, places, why_not_ranked
from reports.sentences import split_sentences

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
class FigureRow:
    metric: Metric
    conditions: str
    cells: dict[Column, Cell]


@dataclass(frozen=True)
class Topic:
    title: str
    rows: list[FigureRow]
    remark: str = ""


@dataclass(frozen=True)
class FigureTable:
    columns: list[Column]
    topics: list[Topic]
    carriers: dict[Column, str] = field(default_factory=dict)  # with the corner, if an axis was varied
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


def headline_table(latest: Sequence[Measurement], metrics: Catalogue, nominal: Nominal) -> FigureTable:
    """It stays at the nominal corner, which each column's heading names."""
    figures = nominal.only([m for m in latest if metrics[m.metric].headline])
    rows = _rows([m for m in figures if is_headline(m, metrics[m.metric])], metrics, nominal)
    measured = {(m.run, m.dut, m.metric) for m in latest if m.value is not None}
    by_topic: dict[str, list[FigureRow]] = {}
    why_unranked: dict[str, list[str]] = {}
    for row in rows:
        cells, display = list(row.cells.values()), row.metric.display
        by_topic.setdefault(topic := display.topic or OWN_TOPIC, []).append(row)
        _name_references(cells)
        if display.compare == "rank":
            valued = [cell for cell in cells if cell.measurement.value is not None]
            if reasons := why_not_ranked([cell.measurement for cell in valued], metrics, nominal, measured):
                why_unranked.setdefault(topic, []).extend(reasons)
            elif len(valued) > 1:
                for cell, place in zip(
                    valued, places([c.measurement for c in valued], row.metric), strict=True
                ):
                    cell.rank = place
        elif display.compare == "ratio":
            _give_ratios(cells)
    topics = [
        Topic(title, chosen, _remark(chosen, why_unranked.get(title, [])))
        for title, chosen in by_topic.items()
    ]
    return FigureTable(_columns(rows), topics, _settings(rows, nominal, figures))


def other_tables(
    latest: Sequence[Measurement], metrics: Catalogue, nominal: Nominal
) -> dict[str, FigureTable]:
    """By campaign, at the nominal corner: whatever has no place of its own, users' metrics among it."""
    rest = [m for m in latest if not (is_headline(m, metrics[m.metric]) or _is_drawn(m, metrics[m.metric]))]
    campaigns: dict[str, list[Measurement]] = {}
    for m in sorted(nominal.only(rest), key=lambda m: names.campaign_order(m.campaign)):
        campaigns.setdefault(m.campaign, []).append(m)
    tables = {}
    for campaign, measurements in campaigns.items():
        rows = _rows(measurements, metrics, nominal)
        shown = rows[:MAX_OTHER_ROWS]
        topic = Topic("", shown, " ".join(_lift_shared_notes(shown)))
        tables[campaign] = FigureTable(
            _columns(shown), [topic], _settings(shown, nominal), len(rows) - len(shown)
        )
    return tables


def _is_drawn(m: Measurement, metric: Metric) -> bool:
    """As a point of a curve, or as a bar."""
    display = metric.display
    along = "attenuation_db" if display.swept else display.against or display.parts
    return display.capacity or m.conditions.get(along, "total") != "total"


def figure_key(m: Measurement) -> tuple[str, str, str]:
    """Equal for the same figure on another platform or bench."""
    plain = {k: float(v) if type(v) is int else v for k, v in m.conditions.items()}
    return m.metric, json.dumps(plain, sort_keys=True), m.unit


def figure_order(m: Measurement, metrics: Catalogue) -> tuple[object, ...]:
    return metrics.order(m.metric), names.conditions_order(m.conditions)


def _rows(measurements: Sequence[Measurement], metrics: Catalogue, nominal: Nominal) -> list[FigureRow]:
    """A row leaves the corner out, so that a platform that was varied stands beside one that was not."""
    bare = [(replace(m, conditions=nominal.own(m.conditions)), m) for m in measurements]
    bare.sort(
        key=lambda pair: (
            figure_order(pair[0], metrics),
            names.platform_order(pair[0].platform),
            pair[0].started,
        )
    )
    rows: dict[tuple[str, ...], FigureRow] = {}
    for own, m in bare:
        metric, conditions = metrics[m.metric], names.conditions_text(own.conditions)
        row = rows.setdefault(figure_key(own), FigureRow(metric, conditions, {}))
        if (
            taken := row.cells.get((m.platform, m.dut))
        ) and taken.measurement.run == m.run:  # two measured it
            conditions = ", ".join(filter(None, [conditions, f"campaign {names.campaign_name(m.campaign)}"]))
            row = rows.setdefault((*figure_key(own), m.campaign), FigureRow(metric, conditions, {}))
        row.cells[m.platform, m.dut] = Cell(m)
    return list(rows.values())


def _columns(rows: Sequence[FigureRow]) -> list[Column]:
    return sorted(
        {column for row in rows for column in row.cells}, key=lambda c: (names.platform_order(c[0]), c)
    )


def _settings(
    rows: Sequence[FigureRow], nominal: Nominal, figures: Sequence[Measurement] = ()
) -> dict[Column, str]:
    """Each column's carrier, by `figures`, and its usual corner. A cell that is in another corner says so."""
    settings = {}
    for column in _columns(rows):
        cells = [row.cells[column] for row in rows if column in row.cells]
        corners = [nominal.corner(cell.measurement.conditions) for cell in cells]
        counts = Counter(pair for corner in corners for pair in corner.items())
        usual = dict(pair for pair, count in counts.items() if 2 * count > len(cells))
        for cell, corner in zip(cells, corners, strict=True):
            if own := dict(corner.items() - usual.items()):
                cell.remarks.append(names.conditions_text(own))
        alike = (m for m in figures if nominal.corner(m.conditions).items() <= usual.items())
        carriers = {carrier_hz(m) for m in alike if (m.platform, m.dut) == column}
        parts = [units.quantity(hz, "Hz") for hz in sorted(filter(None, carriers))]
        if parts:
            usual.pop(FREQUENCY, None)
        if text := ", ".join(filter(None, [*parts, names.conditions_text(usual)])):
            settings[column] = text
    return settings


def _remark(rows: Sequence[FigureRow], why_unranked: Sequence[str]) -> str:
    """What a reader must know before comparing the platforms in these rows."""
    displays = [row.metric.display for row in rows]
    if len(_columns(rows)) < 2:  # nobody would rank one platform
        on_ranking = {display.caveat for display in displays if display.unranked_caveat}
        displays = [display for display in displays if display.caveat not in on_ranking]
    sentences = [*why_unranked, *(display.caveat for display in displays)]
    unlike = [
        row.metric.title for row in rows if carriers_differ([c.measurement for c in row.cells.values()])
    ]
    if unlike and not why_unranked:
        sentences.insert(0, f"{', '.join(dict.fromkeys(unlike))}: the carrier frequencies differ.")
    if all(display.compare != "rank" for display in displays):
        sentences += (display.unranked_caveat for display in displays)
    return " ".join(dict.fromkeys(filter(None, [*sentences, *_lift_shared_notes(rows)])))


def _lift_shared_notes(rows: Sequence[FigureRow]) -> list[str]:
    """Takes each sentence that several cells' notes repeat out of them, and gives it once, with whom it concerns."""
    holders: dict[str, list[tuple[FigureRow, Column]]] = {}
    for row in rows:
        for column, cell in row.cells.items():
            for sentence in dict.fromkeys(_sentences(cell.measurement)):
                holders.setdefault(sentence, []).append((row, column))
    shared = {sentence: cells for sentence, cells in holders.items() if len(cells) > 1}
    by_subject: dict[str, list[str]] = {}
    for sentence, cells in shared.items():
        platforms = dict.fromkeys(names.platform_name(*column) for _, column in cells)
        titles = dict.fromkeys(row.metric.title for row, _ in cells)
        by_subject.setdefault(f"{', '.join(platforms)} · {', '.join(titles)}", []).append(sentence)
    for cell in (cell for row in rows for cell in row.cells.values() if _sentences(cell.measurement)):
        rest = [sentence for sentence in _sentences(cell.measurement) if sentence not in shared]
        cell.measurement = replace(cell.measurement, note=" ".join(rest) or None)
    return [f"{subject}: {' '.join(sentences)}" for subject, sentences in by_subject.items()]


def _sentences(m: Measurement) -> list[str]:
    return split_sentences(m.note) if m.note and not m.void else []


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
