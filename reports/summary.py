"""The last run in a few lines of Markdown, for CI pages and chat."""

from pathlib import Path

from harness.results import units
from harness.results.measurement import REPEAT
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from reports import names
from reports.archive import Archive, bench_of
from reports.atomic import write_text
from reports.changes import Event, new_anchors
from reports.findings import Finding
from reports.overview import Overview, overview
from reports.platform_table import Cell, FigureTable
from reports.sentences import markdown, value_text
from reports.verdict import GLYPHS, RunVerdict
from reports.void import VoidGroup

MAX_LINES = 6
MAX_TEXT = 300
MAX_NAMED = 3
MAX_NOTES = 30
MAX_NOTE = 2000
RESULTS = {"passed": "passed", "failed": "failed", "error": "with a rack error", "skipped": "not run"}


def write_summary(store: Store, output: Path, *, run: str | None = None) -> None:
    write_text(output, summary(store, run=run))


def summary(store: Store, *, run: str | None = None) -> str:
    with store.snapshot():
        if not run and not store.runs():
            return "## No runs yet\n\nThis store is empty.\n"
        last = store.find_run(run or "last")
        archive = Archive(store, RunFilter(last.bench, until=last.started))
        view, news = overview(archive, bench_of(last)), new_anchors(archive, bench_of(last))
    blocks = [
        *_verdict(view),
        *_notes(view.notes),
        _findings(view),
        _changes(view, news),
        _table(view.table, last.id),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def counts_text(verdict: RunVerdict) -> str:
    counts = ", ".join(f"{n} {RESULTS.get(result, result)}" for result, n in verdict.counts.items() if n)
    return counts and f"{verdict.counted.title()}s: {counts}."


def _verdict(view: Overview) -> list[str]:
    run, verdict = view.run, view.verdict
    sentence = markdown(verdict.sentence, MAX_NOTE)
    planted = f" Planted: {_text(', '.join(run.faults))}." if run.faults else ""
    rule = f" Decision rule: {verdict.rule}." if verdict.rule else ""
    return [
        f"## {GLYPHS[verdict.state]} {_text(verdict.headline)}{' (simulated)' if run.simulated else ''}",
        " ".join(filter(None, [sentence, view.doubt, counts_text(verdict)])),
        "\n".join(f"- **Not safe:** {markdown(what, MAX_NOTE)}" for what in run.unsafe),
        f"Run {_text(run.id)} on {_text(run.bench)}, {names.moment(run.started)}.{rule}",
        f"**Simulated:** these figures come from the virtual rack, not hardware.{planted}"
        if run.simulated
        else "",
    ]


def _notes(notes: list[str]) -> list[str]:
    """Of a great many, the first and the last: the last say why a run ended early."""
    lines, half = [f"> Note: {markdown(note, MAX_NOTE)}" for note in notes], MAX_NOTES // 2
    if len(lines) > MAX_NOTES + 1:
        lines[half:-half] = [f"> {len(lines) - MAX_NOTES} more notes are in the report."]
    return lines


def _findings(view: Overview) -> str:
    shown = [f for f in view.findings if f.state != "skipped" or view.verdict.state == "empty"]
    lines = _bullets(list(map(_finding_lines, shown)))
    return "\n".join(filter(None, [_bullets(list(map(_void_line, view.void))), lines]))


def _finding_lines(finding: Finding) -> str:
    since, step = finding.since, next(iter(finding.next_steps), None)
    is_named = finding.subject.endswith(
        finding.related_title
    )  # as in "... stopped 3 tests", or there are none
    facts = [finding.margin, finding.extent, "" if is_named else f"With {finding.related_title}"]
    facts += [f"Since {names.day(since.run.started)}", since.changed] if since else []
    lines = [
        f"**{finding.chip}:** {_text(finding.subject)}: {_text(finding.text)}",
        " ".join(f"{_text(fact.rstrip('.'))}." for fact in facts if fact),
        f"Next: {markdown(step.command, MAX_NOTE)}" if step else "",
    ]
    return "\n  ".join(filter(None, lines))


def _void_line(group: VoidGroup) -> str:
    named = "; ".join(name for name, _ in group.figures[:MAX_NAMED])
    rest = f"; and {len(group.figures) - MAX_NAMED} more" if group.figures[MAX_NAMED:] else ""
    return f"**{group.title}** ({_text(named)}{rest}): {_text(group.reason)}"


def _changes(view: Overview, news: set[str]) -> str:
    """`news` are the series in which this run was the first to confirm a change."""
    recent, new, rest = {run.id for run, _ in view.recent}, [], []
    unannounced = set(news)
    for event in view.events:  # newest first, so an older change in the same series is not the news
        if event.confirmed and unannounced.intersection(event.series):
            unannounced.difference_update(event.series)
            new.append(f"**New:** {_change_line(event)}")
        elif event.run.id in recent or event.state == "drift":
            rest.append(f"{'Known' if event.confirmed else 'To be confirmed'}: {_change_line(event)}")
    return f"### What changed\n\n{_bullets(new + rest)}" if new or rest else ""


def _change_line(event: Event) -> str:
    line = event.lines[0]
    what = f"{line.subject} ({line.direction}): {line.step}, {line.levels}"
    about = " ".join(filter(None, [event.more, event.also, event.accepted]))
    return f"{names.day(event.run.started)}: {_text(what)}. {_text(about)}"


def _table(table: FigureTable, run: str) -> str:
    rows = [
        (row, {column: cell for column, cell in row.cells.items() if cell.measurement.run == run})
        for topic in table.topics
        for row in topic.rows
    ]
    rows = [(row, cells) for row, cells in rows if any(map(_is_usual, cells.values()))]
    rows.sort(key=lambda pair: any(REPEAT in cell.measurement.conditions for cell in pair[1].values()))
    columns = [column for column in table.columns if any(column in cells for _, cells in rows)]
    if not columns:
        return ""
    titles = [
        names.platform_name(*c) + (f" at {table.carriers[c]}" if c in table.carriers else "") for c in columns
    ]
    lines = [["", *map(_text, titles)], ["---"] * (len(columns) + 1)]
    for row, cells in rows[: 2 * MAX_LINES]:
        name = ", ".join(filter(None, [row.metric.title, row.conditions]))
        lines.append([_text(name), *(_cell(cells[c]) if c in cells else units.MISSING for c in columns)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _is_usual(cell: Cell) -> bool:
    conditions = cell.measurement.conditions
    return conditions.get("scenario", "los") == "los" and conditions.get("state", "rx") == "rx"


def _cell(cell: Cell) -> str:
    m = cell.measurement
    text = _text(value_text(m)) + (f" **{m.verdict}**" if m.verdict in ("fail", "inconclusive") else "")
    text += ", **beyond its limit**" if m.is_beyond else ""
    return f"{text} ({_text('; '.join(cell.remarks))})" if cell.remarks else text


def _bullets(lines: list[str]) -> str:
    rest = [f"and {len(lines) - MAX_LINES} more in the report"] if len(lines) > MAX_LINES else []
    return "\n".join(f"- {line}" for line in lines[:MAX_LINES] + rest)


def _text(text: str) -> str:
    return markdown(text, MAX_TEXT)
