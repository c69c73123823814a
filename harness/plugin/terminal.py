"""What the engineer sees in the terminal: progress through a sweep, and then a short table."""

import time
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING

import pytest

from harness import registry
from harness.plugin import private_api
from harness.plugin.blame import skip_reason
from harness.plugin.itinerary import CornerVisit, Itinerary
from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from harness.results.metric import RECOVERIES, Metric
from harness.runs import events
from harness.runs.script_console import SIMULATED
from harness.stats.verdict import RULES, Rule

if TYPE_CHECKING:
    from harness.runs.run import RackRun

EVERY_S = {True: 0.1, False: 5.0}  # on a terminal, and in a log
SHORT_RUN = 12  # measurements
BEYOND = "BEYOND LIMIT"
SHOWN_FIRST = {"FAIL": 0, BEYOND: 1, "inconclusive": 2}  # of a metric that has too many to list


class LiveTerminal:
    """A subscriber that shows the run as it goes."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._reporter: pytest.TerminalReporter | None = config.pluginmanager.getplugin("terminalreporter")
        self._shown_at = time.monotonic()
        self._subject = ""
        self._itinerary: Itinerary | None = None
        self._visit: CornerVisit | None = None

    def __call__(self, event: events.RunEvent) -> None:
        if self._reporter is None:
            return
        match event:
            case events.RunReady(run):
                seed = "" if run.seed is None else f", seed {run.seed}"
                self._say(f"run {run.id} on the bench {run.bench}, depth {run.depth}{seed}")
                if run.simulated:
                    self._say(SIMULATED)
            case events.TestBegan(test=test):
                self._subject = test.rpartition("::")[2].removeprefix("test_")
                if self._itinerary:
                    self._itinerary.pace.begin_test(test)
            case events.Progress(text, lasting=True):
                self._say(text)
            case events.Progress(text):
                if time.monotonic() - self._shown_at >= EVERY_S[bool(self._reporter.isatty())]:
                    self._shown_at = time.monotonic()
                    left = f" ({self._itinerary.progress()})" if self._itinerary and self._visit else ""
                    self._draw(f"  {self._subject} {text}{left}")
            case events.TestEnded(outcome):
                if self._itinerary:
                    self._itinerary.pace.end_test(outcome.test, was_skipped=outcome.result == "skipped")
                if self._reporter.isatty():
                    self._draw("")

    def follow(self, itinerary: Itinerary) -> None:
        self._itinerary = itinerary
        self._config.pluginmanager.register(self)
        self._say(itinerary.summary())

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logstart(self, nodeid: str) -> None:
        """Ahead of pytest, which goes on with the file's name."""
        if self._itinerary and (visit := self._itinerary.corner_of(nodeid)) and visit is not self._visit:
            self._visit = visit
            self._say(self._itinerary.heading(visit))

    def _say(self, text: str) -> None:
        if self._reporter and self._reporter.verbosity >= 0:
            with suppress(OSError), private_api.uncaptured(self._config):  # a test may be under way
                self._reporter.write_line(text)
                self._reporter.flush()

    def _draw(self, text: str) -> None:
        assert self._reporter
        with suppress(OSError), private_api.uncaptured(self._config):  # the terminal may have gone
            if self._reporter.isatty():  # behind the cursor, which stays where pytest left it
                room = private_api.room_on_the_line(self._config)
                print(f"\x1b7{text[:room]}\x1b[K\x1b8", end="", flush=True)
            elif self._reporter.verbosity >= 0:
                self._config.get_terminal_writer().write(f"\n{text} ", flush=True)


def summarise(reporter: pytest.TerminalReporter, run: "RackRun") -> None:
    if not run.has_ledger:
        return
    record = run.ledger.run
    reporter.section(f"radiorack: {record.bench}" + (" (simulated)" if record.simulated else ""))
    metrics = Catalogue([record])
    measurements = list(run.ledger.taken.values())
    rows = [_row(m, metrics[m.metric], record.rule) for m in _headlines(measurements, metrics)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        reporter.write_line(line, red=row[0] in ("FAIL", "VOID"), yellow=row[0] in ("inconclusive", BEYOND))
    skips = (skip_reason(report) for report in reporter.stats.get("skipped", []))
    for reason in dict.fromkeys(skips):
        reporter.write_line(f"Skipped: {reason}")
    # A refused run has no fingerprint, and pytest tells the refusal itself.
    notes = dict.fromkeys([*record.notes, *run.troubles]) if record.fingerprint else ()
    for note in notes:
        reporter.write_line(note, yellow=True)
    if run.ledger.taken:
        for reason, count in Counter(m.void for m in run.ledger.taken.values() if m.void).items():
            reporter.write_line(f"Void, {count} of the figures: {reason}", red=True)
        counts = Counter("void" if m.void else m.verdict or "not judged" for m in run.ledger.taken.values())
        reporter.write_line(
            "Measurements: " + ", ".join(f"{n} {verdict}" for verdict, n in counts.most_common())
        )
        reporter.write_line(f"Decision rule: {record.rule} ({RULES[record.rule]})")
        if beyond := sum(m.is_beyond for m in measurements):
            words = registry.load("reports", "sentences")
            reporter.write_line(words.beyond_sentence(beyond), yellow=True, bold=True)
        counted = " (simulated: counted as a real rack would take it)" * record.time_is_counted
        reporter.write_line(
            f"Air time {record.air_time_s or 0:.1f} s, bench time {record.bench_time_s or 0:.1f} s{counted}"
        )
        if record.simulated:
            reporter.write_line(SIMULATED, bold=True)
    if record.status == "aborted" and record.fingerprint:
        reporter.write_line(
            "THE RUN IS NOT FINISHED. To finish it, repeat the command with --resume.", red=True
        )
    if run.unsafe:
        reporter.write_line(
            "OUTPUTS MAY BE ON. Check the bench, then run: radiorack safe", red=True, bold=True
        )
    if run.report and run.report.exists():
        reporter.write_line(f"Report: {run.report}")


def _headlines(measurements: list[Measurement], metrics: Catalogue) -> list[Measurement]:
    """All of a short run. Of a long one, what did not pass and the figures that stand alone."""
    sizes, shown = Counter((m.dut, m.metric) for m in measurements), Counter[tuple[str, str]]()
    chosen = []
    for m in sorted(measurements, key=lambda m: SHOWN_FIRST.get(_mark(m), len(SHOWN_FIRST))):
        leads = _leads(m, metrics[m.metric], sizes[m.dut, m.metric])
        if len(measurements) <= SHORT_RUN or m.verdict in ("fail", "inconclusive") or leads:
            shown[m.dut, m.metric] += 1
            chosen += [m] if shown[m.dut, m.metric] <= SHORT_RUN // 2 else []
    order = list(dict.fromkeys(m.dut for m in measurements))
    places = {id(m): place for place, m in enumerate(measurements)}
    return sorted(chosen, key=lambda m: (order.index(m.dut), places[id(m)]))


def _leads(m: Measurement, metric: Metric, siblings: int) -> bool:
    """`siblings` is how many figures of this metric the DUT has."""
    display = metric.display
    if display.parts:
        return m.conditions.get(display.parts) == "total" and m.conditions.get("state") != "idle"
    if display.swept:
        return m.published is not None
    stands_alone = m.verdict == "pass" and m.dut != "rack" and siblings <= 2
    return not display.derived and (metric.headline or stands_alone or metric.name == RECOVERIES.name)


def _mark(m: Measurement) -> str:
    return (
        "VOID" if m.void else "FAIL" if m.verdict == "fail" else BEYOND if m.is_beyond else m.verdict or "-"
    )


def _row(m: Measurement, metric: Metric, usual: Rule) -> tuple[str, ...]:
    """It names its rule only if that is not the `usual` one, which stands under the table."""
    words = registry.load("reports", "sentences")
    own_rule = f"rule {m.rule}" if m.verdict and m.rule != usual else ""
    return (
        _mark(m),
        m.dut,
        words.names.figure_name(metric, m.conditions),
        words.value_text(m),
        ", ".join(filter(None, [words.limits_text(m), own_rule])),
    )
