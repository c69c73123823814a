"""Seeded trials of our search and of its rivals on one link, with each kind of hint."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks.search_links import CALL_S, MOVE_S, TOLERANCE_DB, LinkKind, TimedLink
from benchmarks.search_tuning import RIVALS, tuned
from harness import find_sensitivity
from harness.stats.sensitivity import Sensitivity

LEAST_COVERAGE = 0.93


class Mode(NamedTuple):
    title: str
    wrong_db: float | None = None  # how far the link has moved since the hint. None is no hint
    shape: bool = False


MODES = {
    "none": Mode("No hint"),
    "near": Mode("With near", 0),
    "shape": Mode("With near, and the shape from an earlier search", 0, shape=True),
    "strong": Mode("With near 3 dB too strong", -3),
    "weak": Mode("With near 3 dB too weak", 3),
}


class OurFigures(NamedTuple):
    mean_s: float
    median_s: float
    tail_s: float  # the 95th percentile
    coverage: float  # the interval holds the truth
    within: float  # the value is within the tolerance, which is the rivals' test
    converged: float


class RivalFigures(NamedTuple):
    mean_s: float
    coverage: float  # the value is within the tolerance

    @property
    def counts(self) -> bool:
        return self.coverage >= LEAST_COVERAGE


def ours(kind: LinkKind, mode: Mode, trials: int) -> OurFigures:
    runs = [
        _first_night(kind, seed) if mode.wrong_db is None else _next_night(kind, seed, mode)
        for seed in range(trials)
    ]
    return our_figures(runs)


def our_figures(runs: list[tuple[TimedLink, Sensitivity]]) -> OurFigures:
    seconds = [link.seconds for link, _ in runs]
    shares = np.mean([_marks(found, link.crossing) for link, found in runs], axis=0)
    return OurFigures(np.mean(seconds), *np.quantile(seconds, [0.5, 0.95]), *shares)


def _marks(found: Sensitivity, truth: float) -> tuple[bool, bool, bool]:
    """Every link has a crossing, so any other outcome is wrong. So is an interval with an open end."""
    if found.outcome != "found" or found.value is None or found.low is None or found.high is None:
        return False, False, False
    return found.low <= truth <= found.high, abs(found.value - truth) <= TOLERANCE_DB, found.converged


@cache
def _first_night(kind: LinkKind, seed: int) -> tuple[TimedLink, Sensitivity]:
    return _search(TimedLink(kind, seed))


def _next_night(kind: LinkKind, seed: int, mode: Mode) -> tuple[TimedLink, Sensitivity]:
    link = TimedLink(kind, seed, night=1)
    shape = _first_night(kind, seed)[1].shape if mode.shape else None
    return _search(link, near=link.hint(mode.wrong_db), shape=shape)


def _search(link: TimedLink, **hints: Any) -> tuple[TimedLink, Sensitivity]:
    kind = link.kind
    costs = {"packet_rate_hz": kind.packet_rate_hz, "call_s": CALL_S, "move_s": MOVE_S}
    return link, find_sensitivity(
        link.send_at, kind.levels, target=kind.target, tolerance=TOLERANCE_DB, **costs, **hints
    )


@cache
def rivals(kind: LinkKind, wrong_db: float | None, trials: int) -> tuple[RivalFigures, ...]:
    """In the order of RIVALS. They meet the same crossings and hints as our search."""
    hinted, figures = wrong_db is not None, []
    for name in RIVALS:
        rival, runs = tuned(kind, name, hinted), []
        for seed in range(trials):
            link = TimedLink(kind, seed, night=int(hinted))
            value = rival.find(link, link.hint(wrong_db) if hinted else None)
            runs.append((link.seconds, abs(value - link.crossing) <= TOLERANCE_DB))
        figures.append(RivalFigures(*np.mean(runs, axis=0)))
    return tuple(figures)


def ratio_to_better(seconds: float, figures: tuple[RivalFigures, ...]) -> float:
    """NaN if no rival counts."""
    return seconds / min((rival.mean_s for rival in figures if rival.counts), default=math.nan)
