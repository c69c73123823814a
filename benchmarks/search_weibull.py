"""A Weibull PER curve on a grid of crossings and slopes: psi's model, and the staircase's fit.

The log hazard, log(−log(1 − PER)), is a straight line in dB. Its slope is in nepers a dB.
"""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, softmax

from harness.reference.kernel_cache import cached

CELL_DB = 0.05  # between crossings
SLOPE_SIGMAS = np.linspace(-2.45, 2.45, 15)  # the slopes, in standard deviations of their prior
SLOPE_PRIOR = softmax(-(SLOPE_SIGMAS**2) / 2)
NEGLIGIBLE = 1e-9  # crossings at the grid's ends are dropped when their chance falls below this
SAMPLES = 128  # of the posterior, on which batches are compared
BATCHES = np.unique(np.round(2 ** np.arange(0, 13.1, 0.5))).astype(int)
CHOICES = 16  # of BATCHES, compared at a time

# Likelihoods are tabulated by log hazard. The table's ends are the guess rate (8e-7) and the lapse rate (5e-5).
LOWEST, SPACING, ROWS = -14.0, 0.025, 653
LOG_KEPT = -np.exp(LOWEST + SPACING * np.arange(ROWS))
LOG_LOST = np.log(-np.expm1(LOG_KEPT))

kernel = cached(fastmath=True)


class WeibullGrid:
    """The posterior. The slope's prior is log-normal, and one standard deviation is a factor of `spread`."""

    def __init__(self, target: float, low: float, high: float, slope: float, spread: float) -> None:
        self.at_target = math.log(-math.log1p(-target))
        self.crossings = np.arange(low + CELL_DB / 2, high, CELL_DB)
        self.slopes = slope * spread**SLOPE_SIGMAS
        self.favour(np.ones(len(self.crossings)))

    def favour(self, prior: np.ndarray) -> None:
        """Give each crossing a prior weight, before the first count."""
        self.chances = prior / prior.sum()
        self.weights = self.chances[:, None] * SLOPE_PRIOR  # by crossing and slope

    def update(self, level: float, packets: int, errors: int) -> None:
        grid = self.crossings, self.slopes, self.weights, self.chances, self.at_target
        kept = slice(*_update(*grid, float(level), packets, errors))
        self.crossings, self.weights, self.chances = (
            self.crossings[kept],
            self.weights[kept],
            self.chances[kept],
        )

    def summary(self, tolerance: float) -> tuple[float, float, float]:
        """The median crossing, the standard deviation, and the chance of an error over `tolerance`."""
        return _summary(self.crossings, self.chances, tolerance)

    def best_batch(self, levels: np.ndarray, overheads: np.ndarray, least: float) -> tuple[float, int]:
        """The level and the packets that cut the crossing's variance most for their time.

        `overheads` is the time that a batch at each level takes beyond its own, in packets. The cut is the part
        of the variance that the batch's log odds explain linearly. That is a little under the exact sum over
        every possible count, and far quicker.
        """
        first = int(BATCHES[:-1].searchsorted(least))
        grid = self.crossings, self.slopes, self.weights, self.at_target
        return _best_batch(*grid, levels, overheads, BATCHES[first:], _moments_from(first))


@cache
def _moments_from(first: int) -> np.ndarray:
    """The means, then the mean squares, for CHOICES batches from BATCHES[first] on."""
    columns = np.arange(first, first + CHOICES).clip(max=len(BATCHES) - 1)
    return np.ascontiguousarray(np.hstack([moment[:, columns] for moment in _log_odds_moments()]))


@cache
def _log_odds_moments() -> tuple[np.ndarray, np.ndarray]:
    """The mean and the mean square of a batch's log odds of loss, by log hazard and batch."""
    moments = np.empty((2, ROWS, len(BATCHES)))
    for column, packets in enumerate(BATCHES):
        lost = np.arange(packets + 1)
        kept = packets - lost
        ways = gammaln(packets + 1) - gammaln(lost + 1) - gammaln(kept + 1)
        chances = np.exp((ways + np.outer(LOG_LOST, lost) + np.outer(LOG_KEPT, kept)).clip(-100))
        log_odds = np.log((lost + 0.5) / (kept + 0.5))
        moments[:, :, column] = chances @ log_odds, chances @ log_odds**2
    return moments[0], moments[1]


@kernel
def _row(log_hazard):
    return int(min(max((log_hazard - LOWEST) / SPACING + 0.5, 0.0), ROWS - 1.0))


@kernel
def _update(crossings, slopes, weights, chances, at_target, level, packets, errors):
    """Bayes' rule, in place. Returns the span of the crossings that are still possible."""
    likelihood, peak = np.empty(ROWS), -1e300
    for row in range(ROWS):
        likelihood[row] = errors * LOG_LOST[row] + (packets - errors) * LOG_KEPT[row]
        peak = max(peak, likelihood[row])
    for row in range(ROWS):  # never 0, so that a curve unlike the model leaves some weight
        likelihood[row] = math.exp(likelihood[row] - peak) if likelihood[row] > peak - 200 else 1e-87
    total = 0.0
    for i in range(len(crossings)):
        chance = 0.0
        for j in range(len(slopes)):
            row = _row(at_target + slopes[j] * (level - crossings[i]))
            weights[i, j] = max(weights[i, j], 1e-100) * likelihood[row]
            chance += weights[i, j]
        chances[i] = chance
        total += chance
    first, end = len(crossings), 0
    for i in range(len(crossings)):
        chances[i] /= total
        for j in range(len(slopes)):
            weights[i, j] /= total
        if chances[i] > NEGLIGIBLE:
            first, end = min(first, i), i + 1
    return first, end


@kernel
def _summary(crossings, chances, tolerance):
    below, cell = 0.0, 0
    while below + chances[cell] < 0.5:
        below += chances[cell]
        cell += 1
    median = crossings[cell] + CELL_DB * ((0.5 - below) / chances[cell] - 0.5)
    variance = risk = 0.0
    for i in range(len(crossings)):
        away = abs(crossings[i] - median)
        variance += chances[i] * away**2
        risk += chances[i] * min(max((away - tolerance) / CELL_DB + 0.5, 0.0), 1.0)
    return median, math.sqrt(variance), risk


@kernel
def _best_batch(crossings, slopes, weights, at_target, levels, overheads, batches, moments):
    # Evenly spaced quantiles of the posterior, slope by slope.
    sampled_crossings, sampled_slopes = np.empty(SAMPLES), np.empty(SAMPLES)
    passed, count, centre = 0.0, 0, 0.0
    for j in range(len(slopes)):
        for i in range(len(crossings)):
            passed += weights[i, j] * SAMPLES
            while count < SAMPLES and count + 0.5 < passed:
                sampled_crossings[count], sampled_slopes[count] = crossings[i], slopes[j]
                centre += crossings[i] / SAMPLES
                count += 1
    best, best_level, best_packets = -1.0, 0.0, 0
    sums, products = np.empty(2 * CHOICES), np.empty(2 * CHOICES)
    for index in range(len(levels)):
        for column in range(2 * CHOICES):
            sums[column] = products[column] = 0.0
        for sample in range(count):
            past = levels[index] - sampled_crossings[sample]
            row, away = (
                moments[_row(at_target + sampled_slopes[sample] * past)],
                sampled_crossings[sample] - centre,
            )
            for column in range(len(row)):
                sums[column] += row[column]
                products[column] += row[column] * away
        for column in range(min(CHOICES, len(batches))):
            variance = count * sums[CHOICES + column] - sums[column] ** 2 + 1e-6
            worth = products[column] ** 2 / variance / (batches[column] + overheads[index])
            if worth > best:
                best, best_level, best_packets = worth, levels[index], batches[column]
    return best_level, best_packets
