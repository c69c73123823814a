"""All that went wrong in a run, as one finding for each cause."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, starmap

from harness.results import units
from harness.results.catalogue import Catalogue
from harness.results.listing import levels_text
from harness.results.measurement import Measurement
from harness.results.run import Outcome
from harness.results.series import Series
from reports import names
from reports.archive import Archive, anchor, bench_of
from reports.bad_tests import explained_tests, of_tests, untold_tests
from reports.causes import BadFigure, causes
from reports.evidence import RACK_UNCHECKED, clues, extent
from reports.finding import CHIPS, MAX_RELATED, Finding, Related, Since
from reports.next_steps import after_figure
from reports.onset import Onset, find_onset, is_drift, what_changed
from reports.sentences import limits_text, margin_text, rule_text, value_text

__all__ = ["Finding", "findings", "findings_so_far"]


def findings(archive: Archive, place: int) -> list[Finding]:
    """Of a bench's last run, the worst first, each with its history and what to do next."""
    run, figures = archive.runs[place], archive.measurements(place)
    tests = archive.store.recorded_by(run.id)

    def past(m: Measurement) -> tuple[str | None, Onset]:
        series = Series.of(m).id
        return tests.get(series), find_onset(archive, archive.trend_of[series])

    groups = causes(archive.outcomes[run.id], figures.values(), archive.metrics, past)
    of_outcomes = []
    for state, alike in untold_tests(archive.outcomes[run.id], groups):
        # A test that ends in a rack error may first record the figure that shows it.
        erred = {o.test for o in alike if o.result == "error"}
        shown = [group for group in groups if group[0].blame == "rack" and group[0].test in erred]
        groups = [group for group in groups if group not in shown]
        of_outcomes.append(_with_figures(explained_tests(archive, place, state, alike), [*chain(*shown)]))
    return _worst_first([*(_explained(archive, place, group) for group in groups), *of_outcomes])


def findings_so_far(
    outcomes: Sequence[Outcome], measurements: Sequence[Measurement], metrics: Catalogue
) -> list[Finding]:
    """The same for a run in progress, with no look at the store."""
    groups = causes(outcomes, measurements, metrics)
    return _worst_first([*map(_of_figures, groups), *starmap(of_tests, untold_tests(outcomes, groups))])


def _worst_first(found: list[Finding]) -> list[Finding]:
    return sorted(found, key=lambda finding: (list(CHIPS).index(finding.state), not finding.is_beyond))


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
        names.series_name(lead.metric, m),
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


def _with_figures(finding: Finding, figures: list[BadFigure]) -> Finding:
    if not figures:
        return finding
    title = " and ".join(filter(None, [names.count(len(figures), "related figure"), finding.related_title]))
    return replace(finding, related_title=title, related=[*_related(figures), *finding.related])


def _since(archive: Archive, onset: Onset) -> Since:
    run, change, ago = archive.runs[onset.place], onset.change, onset.ago
    if change is None:
        return Since(run, ago, "No earlier run gave this figure a value.")
    changed = what_changed(archive, change.also_changed)
    if not math.isfinite(change.after):
        return Since(
            run, ago, f"Before that it was {units.quantity(change.before, change.unit)}.", None, changed
        )
    moved = f"{units.difference(change.before, change.after, change.unit)}, {levels_text(change)}"
    if is_drift(onset):
        moved += f". It has drifted since {names.day(archive.runs[archive.places[change.run]].started)}"
    return Since(run, ago, f"{moved}.", change.direction, changed)


def _related(figures: Sequence[BadFigure]) -> list[Related]:
    """Of many figures, only the worst of each DUT and metric."""
    kinds: dict[object, list[BadFigure]] = {}
    for figure in figures:
        kind = (figure.m.dut, figure.m.metric) if len(figures) > MAX_RELATED else figure
        kinds.setdefault(kind, []).append(figure)
    return [
        Related(names.series_name(worst.metric, worst.m), _brief(worst.m), worst.m, len(rest))
        for worst, *rest in kinds.values()
    ]


def _brief(m: Measurement) -> str:
    return ", ".join(filter(None, [value_text(m), margin_text(m)]))
