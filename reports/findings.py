"""All that went wrong in a run, as one finding for each cause."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Literal

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.circumstances import differences
from harness.results.direction import Direction
from harness.results.listing import levels_text
from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.series import Series
from reports import names
from reports.archive import Archive, anchor, bench_of
from reports.causes import BadFigure, causes
from reports.evidence import RACK_UNCHECKED, clues, extent
from reports.next_steps import NextStep, after_figure, after_rack_error, after_test
from reports.onset import Onset, find_onset, is_drift, outcome_onset
from reports.sentences import limits_text, margin_text, rule_text, value_text
from reports.verdict import test_name

State = Literal["rack", "radio", "inconclusive", "skipped"]
CHIPS: dict[State, str] = {
    "rack": "Rack",
    "radio": "Radio",
    "inconclusive": "Inconclusive",
    "skipped": "Not run",
}
MAX_RELATED = 8  # of more than this, each metric shows only its worst
DEVICE = re.compile(r"((?:instruments|duts)\.[\w.\-]+): ")  # how a device's error begins
NUMBER = re.compile(r"(?<![\w.\-])[-−]?\d[\d.,]*")


@dataclass(frozen=True)
class Related:
    """A figure or a test that is folded under a finding."""

    subject: str
    text: str
    measurement: Measurement | None = None
    others: int = 0  # how many more of its metric it stands for


@dataclass(frozen=True)
class Since:
    run: Run
    ago: str
    text: str  # how far it moved then
    direction: Direction | None = None
    changed: str = ""  # what else changed then


@dataclass(frozen=True)
class Finding:
    state: State
    subject: str
    text: str
    measurement: Measurement | None = None  # the figure that best explains the rest
    margin: str = ""
    extent: str = ""  # in which corners
    since: Since | None = None
    ruled_out: Sequence[str] = ()
    not_ruled_out: Sequence[str] = ()
    next_steps: Sequence[NextStep] = ()
    related_title: str = ""
    related: Sequence[Related] = ()
    series: Sequence[str] = ()  # the anchors of all its figures
    platform: str | None = None  # of its tests, if they share one

    @property
    def is_beyond(self) -> bool:
        return bool(self.measurement and self.measurement.is_beyond)

    @property
    def chip(self) -> str:
        return "Beyond limit" if self.is_beyond else CHIPS[self.state]


def findings(archive: Archive, place: int) -> list[Finding]:
    """Of a bench's last run, the worst first, each with its history and what to do next."""
    run, figures = archive.runs[place], archive.measurements(place)
    tests = archive.store.recorded_by(run.id)

    def past(m: Measurement) -> tuple[str | None, Onset]:
        series = Series.of(m).id
        return tests.get(series), find_onset(archive, archive.trend_of[series])

    groups = causes(archive.outcomes[run.id], figures.values(), archive.metrics, past)
    found = [_explained(archive, place, group) for group in groups]
    for state, alike in _other_tests(archive.outcomes[run.id], groups):
        found.append(_explained_tests(archive, place, state, alike))
    return _worst_first(found)


def findings_so_far(
    outcomes: Sequence[Outcome], measurements: Sequence[Measurement], metrics: Catalogue
) -> list[Finding]:
    """The same for a run in progress, with no look at the store."""
    groups = causes(outcomes, measurements, metrics)
    return _worst_first([*map(_of_figures, groups), *starmap(_of_tests, _other_tests(outcomes, groups))])


def _worst_first(found: list[Finding]) -> list[Finding]:
    return sorted(found, key=lambda finding: (list(CHIPS).index(finding.state), not finding.is_beyond))


def _other_tests(
    outcomes: Sequence[Outcome], groups: list[list[BadFigure]]
) -> list[tuple[State, list[Outcome]]]:
    """By their message, whatever its numbers. A test is left out if it speaks of a figure that is listed."""
    told = {(f.m.platform, f.m.campaign, f.blame, f.m.metric, f.metric.title) for g in groups for f in g}
    alike: dict[tuple[State, str], list[Outcome]] = {}
    for o in (o for o in outcomes if o.result != "passed"):
        is_told = o.result in ("failed", "inconclusive") and any(
            platform in (o.platform, "rack")  # a link's test records the rack's figures
            and (campaign, blame) == (o.campaign, _blame(o))
            and (not o.message or name in o.message or title in o.message)
            for platform, campaign, blame, name, title in told
        )
        if not is_told:
            alike.setdefault((_blame(o), NUMBER.sub("", o.message)), []).append(o)
    return [(state, tests) for (state, _), tests in alike.items()]


def _of_figures(cause: list[BadFigure], run_rule: str | None = None) -> Finding:
    """`run_rule` stands above all the findings, so they do not repeat it."""
    lead, m = cause[0], cause[0].m
    metrics = names.listed(
        list(dict.fromkeys(figure.metric.title for figure in cause[1:])) or [""], "metrics"
    )
    margin = margin_text(m)
    is_unproven = m.verdict == "inconclusive" and not m.is_beyond and (m.low, m.high) != (None, None)
    rule = "" if rule_text(m) == f"rule {run_rule}" else rule_text(m)
    return Finding(
        lead.blame,
        _subject(lead),
        "; ".join(filter(None, [value_text(m), limits_text(m), rule, m.note])),
        m,
        margin=margin and margin + (", but its interval crosses a limit" if is_unproven else ""),
        related_title=metrics and f"{names.count(len(cause) - 1, 'related figure')}: {metrics}",
        related=_related(cause[1:]),
    )


def _explained(archive: Archive, place: int, cause: list[BadFigure]) -> Finding:
    lead, change = cause[0], cause[0].onset.change
    known = clues(archive, place, cause) if lead.blame == "radio" else []
    doubts_rack = lead.blame == "rack" or bool(change and change.points_at_rack)
    doubts_rack |= (False, RACK_UNCHECKED) in known and bool(lead.metric.display.follows)
    has_past = len(archive.benches[bench_of(lead.m)]) > 1
    return replace(
        _of_figures(cause, archive.verdicts[place].rule),
        extent=extent(cause, list(archive.measurements(place).values()), archive.nominal),
        since=_since(archive, lead.onset) if has_past else None,
        ruled_out=[text for is_ruled_out, text in known if is_ruled_out],
        not_ruled_out=[text for is_ruled_out, text in known if not is_ruled_out],
        next_steps=after_figure(archive, archive.runs[place], lead, doubts_rack=doubts_rack),
        series=[anchor(figure.m) for figure in cause],
    )


def _explained_tests(archive: Archive, place: int, state: State, tests: list[Outcome]) -> Finding:
    run, first, finding = archive.runs[place], tests[0], _of_tests(state, tests)
    if state not in ("rack", "radio") or first.was_interrupted:
        return finding
    if state == "rack" and (
        device := DEVICE.match(first.message)
    ):  # it is the cause, not the test that met it
        finding = replace(
            finding,
            subject=f"{archive.device_name(device[1])} stopped {names.count(len(tests), 'test')}",
            related_title=names.count(len(tests), "test"),
            related=_related_tests(tests, first.message),
        )
    steps = after_rack_error(run) if state == "rack" else after_test(run, first.test, finding.platform)
    return replace(finding, since=_test_since(archive, place, first), next_steps=steps)


def _test_since(archive: Archive, place: int, outcome: Outcome) -> Since | None:
    onset = outcome_onset(archive, place, outcome)
    if onset.last_good is None:
        return None
    old, new = archive.runs[onset.last_good], archive.runs[onset.place]
    return Since(new, _ago(onset), "", None, _changed(archive, differences(old, new)))


def _ago(onset: Onset) -> str:
    return f"{names.count(onset.runs_ago, 'run')} ago" if onset.runs_ago else "this run"


def _changed(archive: Archive, circumstances: Iterable[str]) -> str:
    return " ".join(map(archive.in_words, circumstances)) or "No firmware, instrument or calibration changed."


def _subject(figure: BadFigure) -> str:
    m = figure.m
    return f"{names.platform_name(m.platform, m.dut)} · {names.figure_name(figure.metric, m.conditions)}"


def _since(archive: Archive, onset: Onset) -> Since:
    run, change, ago = archive.runs[onset.place], onset.change, _ago(onset)
    if change is None:
        return Since(run, ago, "No earlier run gave this figure a value.")
    changed = _changed(archive, change.also_changed)
    if not math.isfinite(change.after):
        return Since(
            run, ago, f"Before that it was {units.quantity(change.before, change.unit)}.", None, changed
        )
    moved = f"{units.difference(change.before, change.after, change.unit)}, {levels_text(change)}"
    if is_drift(onset):
        moved += f". It has drifted since {names.day(archive.runs[archive.places[change.run]].started)}"
    return Since(run, ago, f"{moved}.", change.direction, changed)


def _related(figures: Sequence[BadFigure]) -> list[Related]:
    """The worst of each kind comes first."""
    kinds: dict[object, list[BadFigure]] = {}
    for figure in figures:
        kind = (figure.m.dut, figure.m.metric) if len(figures) > MAX_RELATED else figure
        kinds.setdefault(kind, []).append(figure)
    return [
        Related(_subject(worst), ", ".join(filter(None, [value_text(m), margin_text(m)])), m, len(rest))
        for worst, *rest in kinds.values()
        for m in [worst.m]
    ]


def _of_tests(state: State, tests: list[Outcome]) -> Finding:
    first = tests[0]
    platform = first.platform if len({test.platform for test in tests}) == 1 else None
    subject = test_name(first.test) + (f" and {len(tests) - 1} more" if len(tests) > 1 else "")
    rest = _related_tests(tests[1:], first.message)
    return Finding(
        state,
        f"{names.platform_name(platform)} · {subject}" if platform else subject,
        first.message.strip(),
        related_title=names.count(len(tests) - 1, "more test") if rest else "",
        related=rest,
        platform=platform,
    )


def _related_tests(tests: Sequence[Outcome], told: str) -> list[Related]:
    rest = [Related(test_name(o.test), o.message if o.message != told else "") for o in tests]
    if len(rest) > MAX_RELATED:
        rest[MAX_RELATED:] = [Related(f"and {len(rest) - MAX_RELATED:,} more, among the run's tests", "")]
    return rest


def _blame(outcome: Outcome) -> State:
    if outcome.result == "error" or (outcome.result, outcome.platform) == ("failed", "rack"):
        return "rack"
    if outcome.result == "failed":
        return "radio"
    return "skipped" if outcome.result == "skipped" else "inconclusive"
