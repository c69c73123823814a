"""Which batch a search should send next: the level and size that narrow the crossing most for their time."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import bdtr, ndtr

from harness.stats.bursts import dispersion
from harness.stats.crossing import Crossing
from harness.stats.shapes import SHAPE_PRIOR, Floats, Indices, Shapes, rows_for, shapes_for
from harness.stats.visits import Visits

DRAWS = 256  # curves that stand for the posterior
SIZE_RATIO = 1.5
HINT_SPREAD, HINT_WRONG = 2.0, 0.1  # in tolerances; and the chance that a hint says nothing
HINT_UNTIL = 3.0
FAR = 1.3  # in half-widths of the interval: a crossing further out counts as if it were here
AIM = 1.3  # a last batch aims this much past the precision that is needed, since another would cost a call
GROWTH = 0.3  # the longest batch, as a share of the time so far
LONGEST_VISITS = 4.0  # or in the time of a change of level and a call, if that is more
CALL_SHARE = 0.02  # a call counts as at least this share of the time so far, or calls would multiply


@dataclass(frozen=True)
class Batch:
    index: int
    packets: float
    prospect: float  # the share of the doubt that would go with thrice the time so far, at the best level


def next_batch(
    model: Crossing, visits: Visits, start: int, interval: tuple[float, float], near: float | None
) -> Batch:
    half_width, costs = (interval[1] - interval[0]) / 2, visits.costs
    excess = half_width / model.tolerance
    prior = np.ones_like(model.crossings)
    if near is not None and excess > HINT_UNTIL:
        prior = _hinted(model, near)
    weights, crossings, slopes, shapes = _draws(model, prior, interval)
    low, centre, high = np.interp([0.02, 0.5, 0.98], np.cumsum(weights), crossings)
    far = FAR * max((high - low) / 2, model.tolerance)
    doubts = (crossings - centre).clip(-far, far)
    doubts -= weights @ doubts

    nearest = np.interp(crossings, model.levels, np.arange(len(model.levels)))
    beyond = np.searchsorted(model.levels, centre + np.array([-1, 1, 2, 3, 4.5]) / np.median(slopes))
    tried = np.concatenate([np.floor(nearest), np.ceil(nearest), beyond])
    indices = np.unique(tried.clip(start, len(model.levels) - 1)).astype(np.intp)
    cells = rows_for((model.levels[indices, None] - crossings) * slopes) * len(SHAPE_PRIOR) + shapes
    chances, moments = _by_rate(model.shapes, cells, weights, doubts)

    spent = visits.seconds / costs.packet_s
    least = max(1, visits.min_packets)
    most = max(least, min(visits.left, max(GROWTH * spent, LONGEST_VISITS * visits.visit_packets, 4)))
    count = math.ceil(math.log(most / least) / math.log(1.25)) + 1
    sizes = np.append(np.geomspace(least, most, count).round(), 3 * max(spent, 10 / model.shapes.target))
    rates = model.shapes.rates
    spread, typical = dispersion(visits.burst), rates[np.argmax(chances.cumsum(axis=1) >= 0.5, axis=1)]
    sent = np.array([visits.sent(index) for index in indices.tolist()]) / spread
    added = model.trusted(sent + sizes[:, None] / spread, typical) - model.trusted(sent, typical)

    ladder, outcomes = _outcomes(model.shapes.target, math.ceil(math.log(max(added.max(), 2), SIZE_RATIO)))
    explained = ((moments @ outcomes) ** 2 / (chances @ outcomes + 1e-12)).sum(axis=2)
    explained = np.vstack([np.zeros(len(indices)), explained]) / (weights @ doubts**2 + 1e-12)
    place = np.interp(added, np.append(0, ladder), np.arange(len(ladder) + 1)).clip(0, len(ladder) - 1e-9)
    below, columns = place.astype(np.intp), np.arange(len(indices))
    share = explained[below, columns] * (1 - place % 1) + explained[below + 1, columns] * (place % 1)

    precision = np.minimum(share / (1.001 - share), AIM * max(excess, 1.05) ** 2 - 1)[:-1]
    moves_s = (costs.move_s + visits.relock_s * chances[:, -1]) * (indices != visits.current)
    call_s = max(costs.call_s, CALL_SHARE * visits.seconds)
    worth = precision / (sizes[:-1, None] * costs.packet_s + call_s + moves_s)
    size, choice = np.unravel_index(np.argmax(worth), worth.shape)
    return Batch(int(indices[choice]), float(sizes[size]), float(share[-1].max()))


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


@lru_cache(maxsize=64)
def _outcomes(target: float, steps: int) -> tuple[Floats, Floats]:
    ladder = np.unique(np.round(SIZE_RATIO ** np.arange(steps + 1)))
    return ladder, np.array([_counts(target, int(packets)) for packets in ladder])


@lru_cache(maxsize=256)
def _counts(target: float, packets: int) -> Floats:
    rates = shapes_for(target).rates
    most_lost = np.floor(packets * rates[::3]).clip(max=packets)
    below = bdtr(most_lost, packets, rates[:, None])
    chances: Floats = np.diff(below, prepend=0, append=1).clip(0)
    return chances


def _hinted(model: Crossing, near: float) -> Floats:
    """How much likelier each crossing is with the hint. It only chooses batches, so a wrong one costs only time."""
    within = np.diff(ndtr((model.edges - near) / (HINT_SPREAD * model.tolerance)))
    ratio: Floats = (1 - HINT_WRONG) * within / np.diff(model.edges) * np.ptp(model.edges) + HINT_WRONG
    return ratio


def _draws(
    model: Crossing, prior: Floats, interval: tuple[float, float]
) -> tuple[Floats, Floats, Floats, Indices]:
    """Weights, crossings, slopes and shapes. Curves outside the interval are drawn more often, and weigh less."""
    outside = (model.crossings < interval[0]) | (model.crossings > interval[1])
    by_crossing = model.mass.sum(axis=(1, 2)) * prior
    boost = np.where(outside, 0.25 * by_crossing.sum() / max(by_crossing[outside].sum(), 1e-4), 1.0).clip(1)
    cumulative = np.cumsum(model.mass * (prior * boost)[:, None, None])
    drawn = np.searchsorted(cumulative, (np.arange(DRAWS) + 0.5) / DRAWS * cumulative[-1])
    where, slope, shape = np.unravel_index(drawn, model.mass.shape)
    weights = 1 / boost[where]
    return weights / weights.sum(), model.crossings[where], model.slopes[slope, shape], shape
