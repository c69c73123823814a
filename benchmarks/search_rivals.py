"""The two methods by which good engineers find a sensitivity: a staircase, and psi.

Neither looks for overload, a floor or bursts. Both know what our search is not told: the slope of the link's
curve, to within SLOPE_ERROR. An engineer knows that much from the modulation and the code. If they knew it
exactly, tuning would teach them the whole curve, and their constants would suit no second unit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.search_links import CALL_S, MOVE_S, TOLERANCE_DB, TimedLink
from benchmarks.search_weibull import WeibullGrid

SLOPE_ERROR = 1.25  # a factor, and one standard deviation; drawn anew for each trial
FIT_SPREAD = 1.3  # of the slope's prior in the staircase's fit
MOST_LEVELS = 24  # that psi compares for one batch
MOST_CALLS = 100  # psi gives up then


def _believed_slope(link: TimedLink) -> float:
    return link.kind.slope * SLOPE_ERROR ** link.random.normal()


@dataclass(frozen=True)
class Staircase:
    """Bisect with short batches, step until the target is bracketed, and fit. A hint replaces the bisection."""

    packets: int  # on each stair, counting those that the bisection sent there
    short: int  # packets in each batch of the bisection
    width_db: float  # at which the bisection ends
    back_db: float  # the first stair is this much stronger, since short batches see only a high PER
    stride: int  # attenuator steps from stair to stair
    fit_db: float  # the fit takes the last two stairs, and every level this near to their middle
    slope: float  # the middle of the fit's prior, as a multiple of the believed slope

    def find(self, link: TimedLink, near: float | None = None) -> float:
        kind = link.kind
        levels, last = kind.levels, len(kind.levels) - 1
        slope = self.slope * _believed_slope(link)
        sent: dict[int, int] = {}
        lost: dict[int, int] = {}

        def misses(index: int, packets: int) -> bool:
            if (more := packets - sent.get(index, 0)) > 0:
                lost[index] = lost.get(index, 0) + link.send_at(levels[index], more)
                sent[index] = packets
            return lost[index] > kind.target * sent[index]

        if near is None:
            low, high = 0, last
            while high - low > max(1, self.width_db / kind.step_db):
                middle = (low + high) // 2
                low, high = (low, middle) if misses(middle, self.short) else (middle, high)
            near = (levels[low] + levels[high]) / 2
        here = min(max(round((near - self.back_db) / kind.step_db), 0), last)
        missed = misses(here, self.packets)
        while True:
            before, here = here, min(max(here + (-self.stride if missed else self.stride), 0), last)
            if here == before or misses(here, self.packets) != missed:
                break
        centre = (levels[before] + levels[here]) / 2
        fit = WeibullGrid(kind.target, centre - 2, centre + 2, slope, FIT_SPREAD)
        for index in sent:
            if index in (before, here) or abs(levels[index] - centre) <= self.fit_db:
                fit.update(levels[index], sent[index], lost[index])
        return fit.summary(TOLERANCE_DB)[0]


@dataclass(frozen=True)
class Psi:
    """Kontsevich and Tyler's method, with each batch where it cuts the crossing's variance most for its time."""

    risk: float  # it stops when the posterior has no more than this beyond ±TOLERANCE_DB
    least: int  # packets in a batch
    growth: float  # a batch is also at least this share of the packets so far
    reach_db: float  # how far past the likely crossings it may count: real curves bend away from Weibull's
    slope: float  # the middle of the slope's prior, as a multiple of the believed slope
    spread: float  # one standard deviation of that prior, as a factor
    hint_db: float  # the width of the prior round a hint. Its tails are long, since a hint may be wrong

    def find(self, link: TimedLink, near: float | None = None) -> float:
        return list(self.steps(link, near))[-1][0]

    def steps(self, link: TimedLink, near: float | None = None) -> Iterator[tuple[float, float]]:
        """The estimate and its risk after each batch."""
        kind = link.kind
        step_db, last = kind.step_db, len(kind.levels) - 1
        grid = WeibullGrid(kind.target, 0, kind.range_db, self.slope * _believed_slope(link), self.spread)
        if near is not None:
            grid.favour((1 + ((grid.crossings - near) / self.hint_db) ** 2) ** -2)
        estimate, sigma, risk = grid.summary(TOLERANCE_DB)
        spent = 0
        for _ in range(MOST_CALLS):
            low = max(math.floor((estimate - sigma - 0.5) / step_db), 0)
            high = min(max(math.ceil((estimate + sigma + self.reach_db) / step_db), low), last)
            levels = step_db * np.arange(low, high + 1.0, math.ceil((high - low + 1) / MOST_LEVELS))
            overheads = (CALL_S + MOVE_S * (levels != link.level)) * kind.packet_rate_hz
            level, packets = grid.best_batch(levels, overheads, max(self.least, self.growth * spent))
            grid.update(level, packets, link.send_at(level, packets))
            spent += packets
            estimate, sigma, risk = grid.summary(TOLERANCE_DB)
            yield estimate, risk
            if risk <= self.risk:
                return


Rival = Staircase | Psi
