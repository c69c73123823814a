"""One bench as it stands: its last run's verdict, what changed, and its platforms' latest figures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from harness.results.history import History
from harness.results.measurement import Measurement
from harness.results.run import Run
from reports import names
from reports.archive import Archive, Bench, anchor, bench_of
from reports.bars import Panel, breakdowns, breakdowns_title, capacity_panels
from reports.changes import Event, events
from reports.findings import Finding, findings
from reports.last_two import moved_since_previous
from reports.platform_table import Column, FigureTable, headline_table, other_tables
from reports.verdict import RunVerdict
from reports.void import VoidGroup, void_groups

RECENT_RUNS = 30
LATEST_RUNS = 12  # how many runs the latest figures may come from
LATEST_AGE = timedelta(days=90)


@dataclass(frozen=True)
class Overview:
    name: str
    run: Run
    verdict: RunVerdict
    firmware: str
    doubt: str  # why the verdict's blame may be misplaced
    notes: list[str]
    void: list[VoidGroup]
    findings: list[Finding]
    recent: list[tuple[Run, RunVerdict]]
    events: list[Event]
    no_change: str
    moved: str  # between the last two runs, if there is no event
    latest: list[Measurement]
    table: FigureTable
    others: dict[str, FigureTable]  # by campaign
    breakdowns: list[Panel]
    breakdowns_title: str
    capacities: list[Panel]


def overview(archive: Archive, bench: Bench) -> Overview:
    places = archive.benches[bench]
    run, verdict = archive.runs[places[-1]], archive.verdicts[places[-1]]
    trends = [trend for trend in archive.trends if bench_of(trend.history.series) == bench]
    histories = [history for history in archive.histories if bench_of(history.series) == bench]
    measurements = list(archive.measurements(places[-1]).values())
    found = findings(archive, places[-1])
    changed = events(archive, trends, places)
    latest = _latest(archive, histories)
    figures, metrics = list(latest.values()), archive.metrics
    parts = breakdowns(figures, metrics, archive.nominal)
    longest = max((len(trend.history.run) for trend in trends), default=0)
    moved = "" if changed else moved_since_previous(archive, places)
    return Overview(
        name=names.bench_name(*bench),
        run=run,
        verdict=verdict,
        firmware=", ".join(f"{dut} {names.listed(v, 'versions')}" for dut, v in archive.firmware[places[-1]]),
        doubt=_doubt(found, changed),
        notes=[note for note in run.notes if note not in run.unsafe],
        void=void_groups(measurements, metrics),
        findings=found,
        recent=[(archive.runs[place], archive.verdicts[place]) for place in places[-RECENT_RUNS:]],
        events=changed,
        no_change=_no_change(longest, moved),
        moved=moved,
        latest=figures,
        table=headline_table(figures, metrics, archive.nominal),
        others=other_tables(figures, metrics, archive.nominal),
        breakdowns=parts,
        breakdowns_title=breakdowns_title(parts, metrics),
        capacities=capacity_panels(figures, _before_use_moved(archive, histories, latest), metrics),
    )


def earlier_columns(table: FigureTable, run: Run) -> dict[Column, datetime]:
    """The columns whose figures are all from one earlier run, with its start. Their heading says so, once."""
    starts = defaultdict(set)
    for row in (row for topic in table.topics for row in topic.rows):
        for column, cell in row.cells.items():
            starts[column].add(cell.measurement.started)
    return {column: min(own) for column, own in starts.items() if len(own) == 1 and run.started not in own}


def _no_change(runs: int, moved: str) -> str:
    if runs < 2:
        return "There is no earlier run to compare with."
    if runs < 8:
        few = f"{runs} runs are too few to show a lasting change."
        return few if moved else f"No figure moved in the last run. {few}"
    return f"No series has stepped or is drifting toward a limit, in {runs:,} runs."


def _latest(archive: Archive, histories: Sequence[History]) -> dict[int, Measurement]:
    """The last measurement of each series, by its id, in the order taken. Retired series drop out."""
    last = {history.series.id: int(history.run[-1]) for history in histories}
    # A sweep visits other levels from night to night, so its odd points would use up the allowance.
    holders = {last[h.series.id] for h in histories if not archive.metrics[h.series.metric].display.swept}
    holders |= {max(last.values())} if last else set()
    places = sorted(holders)[-LATEST_RUNS:]
    return {
        series: m
        for place in places
        if archive.runs[places[-1]].started - archive.runs[place].started <= LATEST_AGE
        for series, m in archive.measurements(place).items()
        if last.get(series) == place
    }


def _before_use_moved(
    archive: Archive, histories: Sequence[History], latest: dict[int, Measurement]
) -> dict[int, Measurement]:
    earlier = {}
    for history in histories:
        if archive.metrics[history.series.metric].display.capacity and (m := latest.get(history.series.id)):
            others = np.flatnonzero(np.isfinite(history.value) & (history.value != history.value[-1]))
            if len(others):
                earlier[id(m)] = archive.measurements(int(history.run[others[-1]]))[history.series.id]
    return earlier


def _doubt(found: Sequence[Finding], changed: Sequence[Event]) -> str:
    for finding in found:
        if finding.state == "radio" and finding.measurement:
            name = anchor(finding.measurement)
            cause = next((event for event in changed if name in event.series), None)
            if cause and cause.state == "rack":
                return (
                    f"But every platform stepped at once on {names.day(cause.run.started)}: suspect the rack."
                )
    return ""
