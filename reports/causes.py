"""Sorts a run's bad figures by their likely cause: one fault moves many figures, in many corners."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from harness.results.catalogue import Catalogue
from harness.results.direction import margin
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.results.run import Outcome
from reports import names
from reports.changes import NEAR_RUNS
from reports.onset import Onset, is_drift

Blame = Literal["rack", "radio", "inconclusive"]


@dataclass(frozen=True, eq=False)
class BadFigure:
    """A figure that failed, or was inconclusive."""

    m: Measurement
    metric: Metric
    blame: Blame
    test: str | None
    onset: Onset

    @property
    def is_minor(self) -> bool:
        """It joins another figure's cause if it can. A curve visits other levels in each run, so it dates badly."""
        return self.metric.display.swept or self.metric.display.derived or self.m.verdict != "fail"

    @property
    def margin(self) -> float:
        """For sorting the worst first. A rate's is a share of its limit. One with only a bound is the worst."""
        m = self.m
        distance = margin(m.value, m.limit_low, m.limit_high)
        if distance is None:
            return float("-inf")
        return distance / m.limit_high if self.metric.display.swept and m.limit_high else distance


def causes(
    outcomes: Sequence[Outcome],
    measurements: Iterable[Measurement],
    metrics: Catalogue,
    past: Callable[[Measurement], tuple[str | None, Onset]] = lambda _: (None, Onset(0, 0)),
) -> list[list[BadFigure]]:
    """The figures of each cause, with the one that best explains the rest first. The newest cause leads.

    `past` gives the test that recorded a figure, and when the figure went wrong.
    """
    errors = {(o.platform, o.campaign) for o in outcomes if o.result == "error"}
    figures = []
    for m in (m for m in measurements if m.verdict in ("fail", "inconclusive")):
        is_racks = m.platform == "rack" or (m.platform, m.campaign) in errors
        blame: Blame = "inconclusive" if m.verdict != "fail" else "rack" if is_racks else "radio"
        figures.append(BadFigure(m, metrics[m.metric], blame, *past(m)))
    families = _joined([[figure] for figure in figures], [_kinship(figure) for figure in figures])
    groups = [_in_order(group, metrics) for family in families for group in _by_onset(family)]
    together = [_in_order(group, metrics) for group in _joined(groups, [_moment(g[0]) for g in groups])]
    return sorted(
        together,
        key=lambda g: (
            g[0].onset.runs_ago,
            metrics.order(g[0].m.metric),
            names.platform_order(g[0].m.platform),
        ),
    )


def _kinship(figure: BadFigure) -> set[Hashable]:
    """Two figures of one DUT that share one of these depend on each other."""
    m, display = figure.m, figure.metric.display
    ties = {("metric", name) for name in (m.metric, *display.follows)}
    ties |= {("topic", display.topic)} if display.topic else set()
    ties |= {("test", figure.test.partition("[")[0])} if figure.test and "::" in figure.test else set()
    ties |= {("campaign", m.campaign)} if display.swept or display.derived else set()
    return {(m.platform, m.dut, figure.blame == "rack", tie) for tie in ties}


def _moment(lead: BadFigure) -> set[Hashable]:
    """Unrelated figures share a cause if they began to fail in one run: on one DUT, or on all at once."""
    change = lead.onset.change
    if change is None or is_drift(lead.onset) or lead.m.verdict != "fail":
        return set()
    owners = [(lead.m.platform, lead.m.dut), *["every platform"] * change.points_at_rack]
    return {(owner, lead.blame, lead.onset.place) for owner in owners}


def _joined(groups: Sequence[list[BadFigure]], ties: Sequence[set[Hashable]]) -> list[list[BadFigure]]:
    """Groups that share a tie, directly or through others, become one."""
    joined: list[tuple[list[BadFigure], set[Hashable]]] = []
    for group, own in zip(groups, ties, strict=True):
        figures, shared = list(group), set(own)
        for other in [other for other in joined if other[1] & own]:
            joined.remove(other)
            figures, shared = other[0] + figures, shared | other[1]
        joined.append((figures, shared))
    return [figures for figures, _ in joined]


def _by_onset(family: list[BadFigure]) -> list[list[BadFigure]]:
    """An old failure and a new one of the same metric have two causes."""

    def night(figure: BadFigure) -> int:
        return figure.onset.runs_ago

    dated = [figure for figure in family if not figure.is_minor and not is_drift(figure.onset)]
    groups: list[list[BadFigure]] = []
    for figure in sorted(dated, key=night):
        if not groups or night(figure) - night(groups[-1][-1]) > NEAR_RUNS:
            groups.append([])
        groups[-1].append(figure)
    if drifted := [figure for figure in family if not figure.is_minor and is_drift(figure.onset)]:
        groups.append(drifted)
    if not groups:
        return [family]
    for figure in (figure for figure in family if figure.is_minor):
        min(groups, key=lambda group: abs(night(group[0]) - night(figure))).append(figure)
    return groups


def _in_order(group: list[BadFigure], metrics: Catalogue) -> list[BadFigure]:
    followed = {name for figure in group for name in figure.metric.display.follows}
    return sorted(
        group,
        key=lambda f: (
            f.m.verdict != "fail",
            f.m.verdict != "fail" and not f.m.is_beyond,
            f.m.metric not in followed,
            f.metric.display.swept or f.metric.display.derived,
            metrics.order(f.m.metric),
            names.platform_order(f.m.platform),
            f.margin,
        ),
    )
