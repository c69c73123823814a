"""Which batch a search should send next: the level and size that narrow the crossing most for their time."""

import math
from typing import NamedTuple

import numpy as np

from harness.stats.batch_gain import DrawnCurves, gains
from harness.stats.bursts import dispersion
from harness.stats.crossing import Crossing
from harness.stats.shapes import Floats
from harness.stats.visits import Visits

DRAWS = 256  # curves that stand for the posterior
OUTSIDE_DRAWS = 0.25  # curves outside the interval decide its ends, so they get about this share of the draws
RISES = np.array([-1, 1, 2, 3, 4.5])  # in nepers from the target: levels worth trying, besides the crossings'
SIZE_RATIO = 1.25
NO_GAIN = 1e-9  # a share of the doubt that is only rounding
FAR = 1.8  # in half-widths of the interval: a crossing further out counts as if it were here
AIM = 1.15  # a last batch aims at this much more precision than is needed
FINISH = 1.2  # and is worth this much more, since it spares a call
GROWTH, LONGEST_VISITS = (
    0.06,
    4.0,
)  # the longest batch: this share of the time so far, or this many visits' time
CALL_SHARE = 0.015  # a call counts as at least this share of the time so far, or calls would multiply
HINT_SPREAD, HINT_UNTIL = (
    2.0,
    3.0,
)  # in tolerances: a hint's usual error; the half-width that no longer needs it
HINT_RISE, HINT_RATE = (
    2.3,
    0.55,
)  # the first batch aims this many nepers above the target, and at most at this rate
HINT_ERRORS, HINT_VISITS = (
    6.0,
    0.6,
)  # it is long enough for this many errors, and takes this share of a visit's time


class NextBatch(NamedTuple):
    level_index: int
    packets: float
    prospect: float  # the share of the doubt that would go with thrice the time so far, at the best level


def first_batch_near(model: Crossing, visits: Visits, start: int, near: float) -> tuple[int, float]:
    """A little past the hint, where errors are cheap. A batch at the crossing then gives the slope too."""
    target, slope = model.shapes.target, model.expected_slope
    rise = min(HINT_RISE, math.log(math.log1p(-HINT_RATE) / math.log1p(-target)))
    index = max(start, int(np.argmin(np.abs(model.levels - near - rise / slope))))
    rate = -math.expm1(math.log1p(-target) * math.exp(min(rise, slope * (model.levels[index] - near))))
    return index, max(HINT_ERRORS / max(rate, target), HINT_VISITS * visits.visit_packets)


def next_batch(
    model: Crossing, visits: Visits, start: int, interval: tuple[float, float], near: float | None
) -> NextBatch:
    costs, excess = visits.costs, (interval[1] - interval[0]) / 2 / model.tolerance
    curves = _draw(model, interval, near if excess > HINT_UNTIL else None)
    low, centre, high = np.interp([0.02, 0.5, 0.98], np.cumsum(curves.weights), curves.crossings)
    far = FAR * max((high - low) / 2, model.tolerance)
    doubts = (curves.crossings - centre).clip(-far, far)

    nearest = np.interp(curves.crossings, model.levels, np.arange(len(model.levels)))
    beyond = np.searchsorted(model.levels, centre + RISES / np.median(curves.slopes))
    tried = np.concatenate([np.floor(nearest), np.ceil(nearest), beyond])
    indices = np.unique(tried.clip(start, len(model.levels) - 1)).astype(np.intp)
    sizes, spread = _sizes(visits, model.shapes.target), dispersion(visits.burst)
    sent = np.array([visits.sent(index) for index in indices.tolist()])
    share, all_lost = gains(model, curves, doubts, model.levels[indices], sent / spread, sizes / spread)
    if share[:-1].max() < NO_GAIN:  # the drawn curves cannot be told apart, so the choice would be arbitrary
        middle = np.abs(model.levels - model.quantiles(0.5)[0]).argmin()
        return NextBatch(max(start, int(middle)), float(sizes[-2]), float(share[-1].max()))

    # Precision is one over the variance. It adds up from batch to batch, and more than is needed is no gain.
    needed, precision = AIM * max(excess, 1.05) ** 2 - 1, share[:-1] / (1.001 - share[:-1])
    precision = np.where(precision < needed, precision, FINISH * needed)
    moves_s = (costs.move_s + visits.relock_s * all_lost) * (indices != visits.current)
    seconds = sizes[:-1, None] * costs.packet_s + max(costs.call_s, CALL_SHARE * visits.seconds) + moves_s
    size, choice = np.unravel_index(np.argmax(precision / seconds), precision.shape)
    return NextBatch(int(indices[choice]), float(sizes[size]), float(share[-1].max()))


def _sizes(visits: Visits, target: float) -> Floats:
    """Those that may be sent, and last the one that gives the prospect."""
    spent, least = visits.seconds / visits.costs.packet_s, max(1, visits.min_packets)
    most = max(least, min(visits.left, max(GROWTH * spent, LONGEST_VISITS * visits.visit_packets, 4)))
    count = math.ceil(math.log(most / least, SIZE_RATIO)) + 1
    return np.append(np.geomspace(least, most, count).round(), 3 * max(spent, 10 / target))


def _draw(model: Crossing, interval: tuple[float, float], near: float | None) -> DrawnCurves:
    """In rising order of crossing. A hint weighs only here, so a wrong one costs time and never moves the result."""
    hinted = np.ones_like(model.crossings)
    if near is not None:  # Student's t with two degrees of freedom, whose tails are long
        offsets = (model.edges - near) / (HINT_SPREAD * model.tolerance)
        hinted = np.diff(offsets / np.hypot(offsets, 1)) / np.diff(model.edges) + 1e-12
    mass = model.mass.sum(axis=(1, 2)) * hinted
    outside = (model.crossings < interval[0]) | (model.crossings > interval[1])
    boost = np.where(outside, max(1.0, OUTSIDE_DRAWS / max(mass[outside].sum() / mass.sum(), 1e-4)), 1.0)
    cumulative = np.cumsum(model.mass * (hinted * boost)[:, None, None])
    drawn = np.searchsorted(cumulative, (np.arange(DRAWS) + 0.5) / DRAWS * cumulative[-1])
    where, slope, shape = np.unravel_index(drawn, model.mass.shape)
    weights = 1 / boost[where]
    return DrawnCurves(weights / weights.sum(), model.crossings[where], model.slopes[slope, shape], shape)
