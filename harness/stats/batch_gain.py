"""How much a batch would tell about the crossing, on average over the counts that it may give."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from harness.stats.crossing import Crossing
from harness.stats.shapes import Floats, Indices, Shapes, cells_for, shapes_for

LADDER_RATIO = 1.5  # between the sizes of batch that are worked out. Those between are interpolated
RATES_PER_OUTCOME = 3  # counts are grouped more coarsely than rates
MOST_PACKETS = 2**30  # scipy's binomial takes no more


class DrawnCurves(NamedTuple):
    weights: Floats
    crossings: Floats
    slopes: Floats
    shapes: Indices


def gains(
    model: Crossing, curves: DrawnCurves, doubts: Floats, levels: Floats, sent: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """The share of the variance of `doubts` that would go (sizes by levels), and each level's chance of total loss.

    `doubts` has a number for each curve. `sent` is what each level has had already.
    """
    doubts = doubts - curves.weights @ doubts
    cells = cells_for((levels[:, None] - curves.crossings) * curves.slopes, curves.shapes)
    chances, moments = _by_rate(model.shapes, cells, curves.weights, doubts)
    typical = model.shapes.rates[np.argmax(chances.cumsum(axis=1) >= 0.5, axis=1)]
    added = model.trusted(sent + sizes[:, None], typical) - model.trusted(sent, typical)

    rungs = math.ceil(math.log(np.clip(added.max(), 2, MOST_PACKETS), LADDER_RATIO))
    ladder, outcomes = _outcomes(model.shapes.target, rungs)
    explained = ((moments @ outcomes) ** 2 / (chances @ outcomes + 1e-12)).sum(axis=2)
    explained /= curves.weights @ doubts**2 + 1e-12
    share = [np.interp(added[:, level], ladder, explained[:, level]) for level in range(len(levels))]
    return np.transpose(share), chances[:, -1]


def _by_rate(shapes: Shapes, cells: Indices, weights: Floats, doubts: Floats) -> tuple[Floats, Floats]:
    """For each level, the chance of each rate on the scale, and that chance times the mean doubt there.

    A curve beyond its reach is taken to do as the others do, but to stay at its ceiling or above.
    """
    levels, rates = len(cells), len(shapes.rates)
    bins = np.where(shapes.out_of_reach.take(cells), rates, shapes.bins.take(cells))
    bins += (rates + 1) * np.arange(levels)[:, None]
    chances, moments = (
        np.bincount(bins.ravel(), np.tile(values, levels), (rates + 1) * levels).reshape(levels, -1)
        for values in (weights, weights * doubts)
    )
    ceiling = np.searchsorted(shapes.rates, shapes.ceilings.min()).clip(max=rates - 1)
    others = chances[:, :-1].astype(float)
    others[:, ceiling] += others[:, :ceiling].sum(axis=1) + 1e-9
    others[:, :ceiling] = 0
    others /= others.sum(axis=1, keepdims=True)
    return chances[:, :-1] + chances[:, -1:] * others, moments[:, :-1] + moments[:, -1:] * others


@lru_cache(maxsize=16)
def _outcomes(target: float, rungs: int) -> tuple[Floats, Floats]:
    """Sizes of batch from 0 up, and the chances of their counts (sizes by rates by groups of counts)."""
    ladder = np.unique(np.append(0, np.round(LADDER_RATIO ** np.arange(rungs + 1))))
    return ladder, np.array([_count_chances(target, int(packets)) for packets in ladder])


@lru_cache(maxsize=128)
def _count_chances(target: float, packets: int) -> Floats:
    rates = shapes_for(target).rates
    below = bdtr(np.floor(packets * rates[::RATES_PER_OUTCOME]), packets, rates[:, None])
    return np.asarray(np.diff(below, prepend=0, append=1).clip(0))
