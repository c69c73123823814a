"""Where an error rate curve crosses its target: a posterior over a grid of curves.

A curve is a crossing, a slope and a shape. No shape is trusted far from the target, so counts there weigh less.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri, rel_entr, xlogy

from harness.stats.counts import Tally
from harness.stats.shapes import Floats, cells_for, shapes_for

CROSSINGS = 40
SLOPE_RATIO = 1.3
# A slope is in nepers per dB, and a spread is the standard deviation of its logarithm.
USUAL_SLOPE, USUAL_SPREAD = 2.5, 0.7
UNUSUAL, WIDE_SPREAD = 0.4, 1.6  # the share of radios that lie further out, and their spread
RAYLEIGH_SLOPE = 0.2  # no channel gives less
ANY_SLOPE = 1e-6  # for levels that are not in dB
LEARNT_SPREAD = 0.15  # how far the slope may have moved since an earlier search
CHANGED = 0.15  # the chance that it has moved further
SHELF_DB = 4.0  # how far a kinked curve usually runs on before all is lost
UNEXPLAINED = 0.7  # what a shape's log-likelihood loses for each level that lies beyond its reach
MISFIT = (0.02, 0.004)  # a shape's error in nepers, for each neper from the target and for its square
# On a curve shallower than this a neper is more dB, over which the slope can change. The misfit grows in step.
SHALLOW_SLOPE = 2.7


class Steepness(NamedTuple):
    """A curve's steepness at the target, for a later search on the same link."""

    nepers_per_db: float
    spread: float  # the standard deviation of its logarithm


class Crossing:
    def __init__(
        self, levels: Sequence[float], target: float, tolerance: float, learnt: Steepness | None = None
    ) -> None:
        self.levels = np.array(levels, dtype=float)
        self.tolerance = tolerance
        self.shapes = shapes_for(target)
        self._hazard = -math.log1p(-target)
        self.step = step = float(np.median(np.diff(self.levels)))
        # A short list of levels must not pass for knowledge of the slope or of the crossing.
        span = max(float(self.levels[-1] - self.levels[0]), 16 * step, 40 * tolerance)
        self._range = (self.levels[0] - max(step, 2 * tolerance), self.levels[-1] + span / 8)
        self._finest = min(tolerance, step) / 4
        least, most = 1.5 / span, 30 / max(step, 2 * tolerance)
        count = min(40, math.ceil(math.log(most / least) / math.log(SLOPE_RATIO)))
        # Each shape has slopes of its own, between those of the others.
        between = (np.arange(len(self.shapes.prior)) * 0.382) % 1
        self.slopes = least * (most / least) ** ((np.arange(count)[:, None] + between) / count)
        self.expected_slope = learnt.nepers_per_db if learnt else USUAL_SLOPE
        self._curve_prior = _slope_prior(self.slopes, learnt) * self.shapes.prior
        self._slopes_at_target = self.slopes * self.shapes.slope_shares
        self._distrust = np.maximum(1, SHALLOW_SLOPE / self._slopes_at_target.clip(RAYLEIGH_SLOPE))
        self._lay_grid(float(self.levels.mean()), span / 2)

    def update(self, tallies: Mapping[int, Tally], dispersion: float) -> None:
        """Weighs every curve by the counts at each level's index."""
        for _ in range(4):
            self._weigh(tallies, dispersion)
            low, centre, high = self.quantiles(0.16, 0.5, 0.84)
            scale = max((high - low) / 2, self._finest)
            if abs(centre - self._centre) < 1.5 * scale and 0.4 < scale / self._scale < 2.5:
                return
            self._lay_grid(centre, scale)
        self._weigh(tallies, dispersion)

    def quantiles(self, *shares: float) -> list[float]:
        return [float(level) for level in np.interp(ndtri(shares), self._scores, self.edges)]

    def steepness(self) -> Steepness:
        mass, logs = self.mass.sum(axis=0), np.log(self.slopes)
        mean = float((mass * logs).sum())
        return Steepness(math.exp(mean), math.sqrt((mass * (logs - mean) ** 2).sum()))

    def slope_at_target(self) -> float:
        """In nepers per dB. On a floor or a tail it is less than the waterfall's, which `steepness` gives."""
        return self._typical(self._slopes_at_target)

    def fit(self, tallies: Mapping[int, Tally]) -> float:
        """The chance of counts as far from the likeliest curve as these are, if it is the true one."""
        mixed = sum(0 < tally.rate < self.shapes.saturation for tally in tallies.values())
        return float(chdtrc(max(1, mixed - 2), self._deviance))

    def trusted(self, packets: Floats, rate: Floats) -> Floats:
        """What packets are worth on the likely curves, given that no shape is right far from the target."""
        return self._worth(packets, rate, self._typical(self._distrust))

    def _typical(self, values: Floats) -> float:
        """The geometric mean of a value for each slope and shape, weighted by their probabilities."""
        return math.exp((self.mass.sum(axis=0) * np.log(values)).sum())

    def _worth(self, packets: Floats | float, rate: Floats | float, distrust: Floats | float) -> Floats:
        distance = np.abs(np.log(-np.log1p(-np.clip(rate, 1e-300, self.shapes.saturation)) / self._hazard))
        distance = np.minimum(distance, 8)
        misfit = (MISFIT[0] * distance + MISFIT[1] * distance**2) * distrust
        return np.asarray(packets / (1 + packets * rate * (1 - rate) * misfit**2))

    def _lay_grid(self, centre: float, scale: float) -> None:
        """Crossings lie densest round the estimate, and still reach both ends of the range."""
        ends = np.arcsinh((np.array(self._range) - centre) / scale)
        self._centre, self._scale = centre, scale
        self.edges = centre + scale * np.sinh(np.linspace(ends[0], ends[1], CROSSINGS + 1))
        self.crossings = (self.edges[1:] + self.edges[:-1]) / 2
        self._prior = np.diff(self.edges)[:, None, None] * self._curve_prior
        self._terms: dict[int, tuple[tuple[int, float], Floats]] = {}

    def _weigh(self, tallies: Mapping[int, Tally], dispersion: float) -> None:
        total = np.zeros(self._prior.shape)
        for index, tally in tallies.items():
            state = (tally.packets, dispersion)
            if index not in self._terms or self._terms[index][0] != state:
                self._terms[index] = state, self._log_likelihood_at(index, tally, dispersion)
            total += self._terms[index][1]
        best = total.max()
        self._deviance = -2 * float(total[..., self.shapes.is_smooth].max())
        self.mass = np.exp(np.maximum(total - best, -200)) * self._prior  # underflow is slow
        self.mass[..., ~self.shapes.is_smooth] *= self._waterfall_chance(tallies)[:, None, None]
        self.mass /= self.mass.sum()
        cumulative = np.concatenate([[0.0], np.cumsum(self.mass.sum(axis=(1, 2)))])
        self._scores = ndtri(cumulative.clip(1e-12, 1 - 1e-12))  # on which a bell's tail is straight

    def _waterfall_chance(self, tallies: Mapping[int, Tally]) -> Floats:
        """For each crossing of a curve with a kink, the chance that the link is lost where it was seen to be."""
        lost = min((i for i, tally in tallies.items() if tally.rate >= self.shapes.saturation), default=None)
        alive = max((i for i in tallies if lost is None or i < lost), default=None)

        def outlasts(index: int | None, otherwise: float) -> Floats:
            beyond = otherwise if index is None else self.levels[index]
            return np.asarray((1 + (beyond - self.crossings).clip(0) / SHELF_DB) ** -2.0)

        return outlasts(alive, -math.inf) - outlasts(lost, math.inf) + 1e-6

    def _log_likelihood_at(self, index: int, tally: Tally, dispersion: float) -> Floats:
        """Against that of a curve that passes through the count."""
        shapes, rate = self.shapes, min(tally.rate, self.shapes.saturation)
        packets = self._worth(tally.packets / dispersion, rate, self._distrust)
        best = xlogy(rate, rate) + xlogy(1 - rate, 1 - rate)
        fit = rate * shapes.log_lost + (1 - rate) * shapes.log_received - best
        rises = (self.levels[index] - self.crossings)[:, None, None] * self.slopes
        cells = cells_for(rises, np.arange(len(shapes.prior)))
        beyond = (shapes.out_of_reach & (rate > shapes.ceilings)).take(cells)
        is_mixed = rate < shapes.saturation
        # A curve that is held more loosely fits more counts, so it earns less from each.
        looseness = np.log(packets / packets.max()) / 2 * is_mixed
        by_shape = np.where(beyond, -UNEXPLAINED * is_mixed, packets * fit.take(cells) + looseness)
        return np.minimum(by_shape, self._best_on_any_shape(index, tally.packets / dispersion, rate))

    def _best_on_any_shape(self, index: int, packets: float, rate: float) -> Floats:
        """For each crossing, the highest log-likelihood that any rising curve can have at this level.

        A count above the target puts the crossing before its level, and one below puts it after. That needs no
        shape, so every packet counts in full.
        """
        target, level = self.shapes.target, self.levels[index]
        is_wrong_side = self.edges[:-1] >= level if rate > target else self.edges[1:] <= level
        divergence = rel_entr(rate, target) + rel_entr(1 - rate, 1 - target)
        return np.asarray(-packets * divergence * is_wrong_side)[:, None, None]


def _slope_prior(slopes: Floats, learnt: Steepness | None) -> Floats:
    width = math.log(slopes[1, 0] / slopes[0, 0])

    def bell(centre: float, spread: float) -> Floats:
        density = np.exp(-0.5 * (np.log(slopes / centre) / spread) ** 2) / (spread * math.tau**0.5)
        return np.asarray(density * width)

    prior = (1 - UNUSUAL) * bell(USUAL_SLOPE, USUAL_SPREAD) + UNUSUAL * bell(USUAL_SLOPE, WIDE_SPREAD)
    prior *= np.minimum(1, slopes / RAYLEIGH_SLOPE) ** 2
    if learnt:
        spread = math.hypot(learnt.spread, LEARNT_SPREAD)
        prior = (1 - CHANGED) * bell(learnt.nepers_per_db, spread) + CHANGED * prior
    return prior + ANY_SLOPE
