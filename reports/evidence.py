"""What the rest of a run says about a bad figure: where it is bad, and which causes that rules out."""

from collections.abc import Iterator, Sequence

from harness.results import units
from harness.results.measurement import REPEAT, Measurement, is_racks_check
from harness.results.series import Series
from reports import names
from reports.archive import Archive
from reports.causes import BadFigure
from reports.changes import NEAR_RUNS
from reports.nominal import Nominal
from reports.platform_table import figure_key

Clue = tuple[bool, str]  # whether it rules a cause out, and the sentence
RACK_UNCHECKED = "The rack's checks were not run."


def extent(cause: Sequence[BadFigure], figures: Sequence[Measurement], nominal: Nominal) -> str:
    """Such as: In 6 of 54 corners, all at 85 °C. Empty if the figure was measured in one corner only."""
    lead = cause[0].m

    def corners(chosen: Sequence[Measurement]) -> set[frozenset[tuple[str, str | float | bool]]]:
        alike = (m for m in chosen if (m.dut, m.campaign, m.metric) == (lead.dut, lead.campaign, lead.metric))
        return {frozenset(nominal.corner(m.conditions).items()) for m in alike}

    every = corners([m for m in figures if m.verdict])
    bad = corners([figure.m for figure in cause if figure.m.verdict == lead.verdict])
    if len(every) < 2:
        return ""
    if bad == every:
        return f"In all {len(every):,} corners." if len(every) > 2 else "In both corners."
    shared = names.conditions_text(dict(frozenset.intersection(*bad) - frozenset.intersection(*every)))
    where = f"{': ' if len(bad) == 1 else ', all with '}{shared}" if shared else ""
    return f"In {len(bad):,} of {len(every):,} corners{where}."


def clues(archive: Archive, place: int, cause: Sequence[BadFigure]) -> list[Clue]:
    lead, figures = cause[0], list(archive.measurements(place).values())
    found = [_upstream(archive, lead, name, figures) for name in lead.metric.display.follows]
    return [*found, *_rack(archive, place, lead, figures), *_other_platforms(lead.m, figures)]


def _upstream(archive: Archive, lead: BadFigure, metric: str, figures: Sequence[Measurement]) -> Clue:
    """Of a metric whose fault would explain the figure. Two campaigns may record it, and both must have passed."""
    title, where = archive.metrics[metric].title, lead.m.conditions
    own = [m for m in figures if (m.platform, m.dut, m.metric) == (lead.m.platform, lead.m.dut, metric)]
    there = [m for m in own if all(where.get(k, v) == v for k, v in m.conditions.items() if k != REPEAT)]
    verdicts = {m.verdict for m in there if not m.void}
    if not there:
        return False, f"{title} was not measured{' in that corner' if own else ''}."
    if not verdicts:
        return False, f"{title} is void."
    for verdict, words in (("fail", "failed too"), ("inconclusive", "was inconclusive")):
        if verdict in verdicts:
            return False, f"{title} {words}."
    if "pass" not in verdicts:
        return False, f"{title} has no limits, so it was not judged."
    for m in there:
        for step in archive.trend_of[Series.of(m).id].changes:
            if abs(archive.places[step.run] - lead.onset.place) <= NEAR_RUNS:
                moved = units.difference(step.before, step.after, step.unit)
                return False, f"{title} passed, but it moved by {moved} then."
    return True, f"{title} passed."


def _rack(archive: Archive, place: int, lead: BadFigure, figures: Sequence[Measurement]) -> Iterator[Clue]:
    run, m = archive.runs[place], lead.m
    checks = [f for f in figures if is_racks_check(f.platform, f.campaign)]
    checks = [f for f in checks if f.conditions.get("link", m.dut) == m.dut]
    errors = any(o.result == "error" and not o.was_interrupted for o in archive.outcomes[run.id])
    if errors or archive.tallies[place].void or any(check.verdict == "fail" for check in checks):
        yield False, "The rack had errors in this run."
    elif lead.onset.change and lead.onset.change.points_at_rack:
        yield False, "Every platform stepped at once: suspect the rack."
    elif not m.rests_on and any(figure.rests_on for figure in figures):
        yield False, "The rack's checks do not cover this figure."
    elif m.rests_on or any(check.verdict == "pass" for check in checks):
        # A link proves its path before it gives a figure, and each check that it could not make is a note.
        if any(note.startswith(f"{m.dut}: ") and "not checked" in note for note in run.notes):
            yield False, "Some of the rack's checks were not run: see the notes."
        else:
            yield True, "The rack's checks passed."
    else:
        yield False, RACK_UNCHECKED


def _other_platforms(lead: Measurement, figures: Sequence[Measurement]) -> Iterator[Clue]:
    others = [m for m in figures if m.metric == lead.metric and m.dut != lead.dut]
    if same := [m for m in others if figure_key(m) == figure_key(lead) and m.verdict == "pass"]:
        who = names.listed(
            list(dict.fromkeys(names.platform_name(m.platform, m.dut) for m in same)), "radios"
        )
        yield True, f"{who} passed the same test on this bench."
