"""The end of a run in the terminal: a short table of figures, then what was skipped, the notes and the totals."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pytest

from harness import registry
from harness.plugin.blame import skip_reason
from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.direction import margin
from harness.results.measurement import Measurement
from harness.results.metric import RECOVERIES, Metric
from harness.results.run import Run
from harness.runs.pace import about
from harness.runs.script_console import SIMULATED
from harness.stats.verdict import RULES, Rule

if TYPE_CHECKING:
    from harness.runs.run import RackRun

SHORT_RUN = 12  # measurements. A longer run's table has only its main figures
MAX_ROWS = 6  # for one metric of one DUT
MAX_NAMED = 3  # of the tests that were skipped for one reason
BEYOND = "BEYOND LIMIT"
WORST_FIRST = {"FAIL": 0, BEYOND: 1, "inconclusive": 2}

Row = tuple[str, str, str, str, str]  # verdict, DUT, figure, value, limits


def summarise(reporter: pytest.TerminalReporter, run: "RackRun") -> None:
    if not run.has_ledger:
        return
    record, measurements = run.ledger.run, list(run.ledger.taken.values())
    reporter.section(f"radiorack: {record.bench}" + (" (simulated)" if record.simulated else ""))
    _write_table(reporter, table_rows(measurements, Catalogue([record]), record.rule))
    for line in _skip_lines(reporter.stats.get("skipped", [])):
        reporter.write_line(line)
    has_started = bool(record.fingerprint)  # if not, it was refused, and pytest says why
    for note in dict.fromkeys([*record.notes, *run.troubles]) if has_started else ():
        reporter.write_line(note, yellow=True)
    if measurements:
        _write_totals(reporter, record, measurements)
    if record.status == "aborted" and has_started:
        reporter.write_line(
            "THE RUN IS NOT FINISHED. To finish it, repeat the command with --resume.", red=True
        )
    if run.unsafe:
        reporter.write_line(
            "OUTPUTS MAY BE ON. Check the bench, then run: radiorack safe", red=True, bold=True
        )
    if has_started and run.report and run.report.exists():
        reporter.write_line(f"Report: {run.report}")


def table_rows(measurements: Sequence[Measurement], metrics: Catalogue, usual_rule: Rule) -> list[Row]:
    """All figures of a short run. Of a long run, the main figures and those that did not pass.

    If a metric has too many, the table shows the worst, and one more row with the range of the rest.
    """
    sizes = Counter((m.dut, m.metric) for m in measurements)
    groups: dict[str, dict[str, list[Measurement]]] = {m.dut: {} for m in measurements}
    for m in measurements:
        is_main = _is_main_figure(m, metrics[m.metric], sizes[m.dut, m.metric])
        if len(measurements) <= SHORT_RUN or m.verdict in ("fail", "inconclusive") or is_main:
            groups[m.dut].setdefault(m.metric, []).append(m)
    return [
        row
        for by_metric in groups.values()
        for name, figures in by_metric.items()
        for row in _metric_rows(figures, metrics[name], usual_rule)
    ]


def _is_main_figure(m: Measurement, metric: Metric, siblings: int) -> bool:
    """`siblings` is how many figures of this metric the DUT has."""
    display = metric.display
    if display.parts:
        return m.conditions.get(display.parts) == "total" and m.conditions.get("state") != "idle"
    if display.swept:
        return m.published is not None
    stands_alone = m.verdict == "pass" and m.dut != "rack" and siblings <= 2
    return not display.derived and (metric.headline or stands_alone or metric.name == RECOVERIES.name)


def _metric_rows(figures: list[Measurement], metric: Metric, usual_rule: Rule) -> list[Row]:
    if len(figures) <= MAX_ROWS:
        return [_row(m, metric, usual_rule) for m in figures]
    ranked = sorted(figures, key=lambda m: _rank(m, metric))
    shown, rest = ranked[: MAX_ROWS - 1], ranked[MAX_ROWS - 1 :]
    values = [m.value for m in rest if m.value is not None]
    # A bound has no value, so a range of the others would not cover it.
    span = units.span(min(values), max(values), rest[0].unit) if len(values) == len(rest) else ""
    marks = ", ".join(f"{n:,} {mark}" for mark, n in Counter(map(_mark, rest)).items() if mark != "-")
    more = ("", rest[0].dut, f"{metric.title}, {len(rest):,} more in the report", span, marks)
    return [*(_row(m, metric, usual_rule) for m in shown), more]


def _rank(m: Measurement, metric: Metric) -> tuple[float, ...]:
    """The worst comes first: by its verdict, then by its margin, then by which way the metric is better."""
    to_limit = margin(m.value, m.limit_low, m.limit_high)
    sign = {"higher": 1, "lower": -1, None: 0}[metric.better]
    return (
        WORST_FIRST.get(_mark(m), len(WORST_FIRST)),
        math.inf if to_limit is None else to_limit,
        math.inf if m.value is None else sign * m.value,
    )


def _mark(m: Measurement) -> str:
    return (
        "VOID" if m.void else "FAIL" if m.verdict == "fail" else BEYOND if m.is_beyond else m.verdict or "-"
    )


def _row(m: Measurement, metric: Metric, usual_rule: Rule) -> Row:
    """It names its rule only if that is not the usual one, which stands under the table."""
    words = registry.load("reports", "sentences")
    own_rule = f"rule {m.rule}" if m.verdict and m.rule != usual_rule else ""
    return (
        _mark(m),
        m.dut,
        words.names.figure_name(metric, m.conditions),
        words.value_text(m),
        ", ".join(filter(None, [words.limits_text(m), own_rule])),
    )


def _write_table(reporter: pytest.TerminalReporter, rows: list[Row]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        reporter.write_line(line, red=row[0] in ("FAIL", "VOID"), yellow=row[0] in ("inconclusive", BEYOND))


def _skip_lines(reports: Sequence[pytest.TestReport]) -> Iterator[str]:
    """One line for each reason, with the tests that were skipped for it."""
    tests: dict[str, dict[str, None]] = {}
    for report in reports:
        name = report.nodeid.partition("[")[0].rpartition("::")[2].removeprefix("test_")
        tests.setdefault(skip_reason(report), {})[name] = None
    for reason, names in tests.items():
        more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
        yield f"Skipped {', '.join(list(names)[:MAX_NAMED])}{more}: {reason}"


def _write_totals(reporter: pytest.TerminalReporter, record: Run, measurements: list[Measurement]) -> None:
    for reason, count in Counter(m.void for m in measurements if m.void).items():
        reporter.write_line(f"Void, {count} of the figures: {reason}", red=True)
    counts = Counter("void" if m.void else m.verdict or "not judged" for m in measurements)
    reporter.write_line("Measurements: " + ", ".join(f"{n} {verdict}" for verdict, n in counts.most_common()))
    reporter.write_line(f"Decision rule: {record.rule} ({RULES[record.rule]})")
    if beyond := sum(m.is_beyond for m in measurements):
        reporter.write_line(
            registry.load("reports", "sentences").beyond_sentence(beyond), yellow=True, bold=True
        )
    air, bench = (_duration(seconds or 0) for seconds in (record.air_time_s, record.bench_time_s))
    counted = " (simulated: counted as a real rack would take it)" if record.time_is_counted else ""
    reporter.write_line(f"Air time {air}, bench time {bench}{counted}")
    if record.simulated:
        reporter.write_line(SIMULATED, bold=True)


def _duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 10 else about(seconds)
