"""The shapes that an error rate curve may have near its target, tabulated.

A row is a rise: how many nepers above the target a straight curve of the same slope would be.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# bend: how the waterfall's logarithm curves, as a Gaussian tail's does. share: how much of the target,
# at the crossing, comes from a second cause. tail: that cause's slope against the waterfall's.
# reach: the nepers above the target up to which the shape holds. Higher up, the curve only stays that high.
_BEND, _SHARE, _TAIL, _REACH, _WEIGHT = np.array(
    [
        (0.01, 0.0, 0.0, math.inf, 0.3),  # straight
        (0.08, 0.0, 0.0, math.inf, 0.35),  # waterfalls in white noise
        (0.14, 0.0, 0.0, math.inf, 0.25),
        (0.25, 0.0, 0.0, math.inf, 0.1),  # a shoulder
        (0.08, 0.3, 0.0, math.inf, 0.06),  # floors under the target
        (0.08, 0.7, 0.0, math.inf, 0.04),
        (0.08, 0.5, 0.3, math.inf, 0.06),  # shallow tails, as in fading
        (0.08, 0.9, 0.2, math.inf, 0.04),
        (0.03, 0.97, 0.15, math.inf, 0.07),
        (0.01, 0.0, 0.0, 1.0, 0.14),  # a shelf or a kink, of any kind
        (0.01, 0.0, 0.0, 2.0, 0.07),
    ]
).T
SATURATION = 0.8  # radios differ most in how they reach total loss, so higher rates count as this one
# Floors, tails and kinks lie mostly at low error rates. So their weight falls, from about this target up,
# to this share of the table's.
UNUSUAL_BELOW, UNUSUAL_LEAST = 0.002, 0.2
_LEAST_RISE, _MOST_RISE, _RISE_STEP = -15.0, 25.0, 0.04
_LEAST_NEPERS, _SCALE_STEP = -8.0, 0.06


@dataclass(frozen=True)
class Shapes:
    """Each table has a row for each rise and a column for each shape."""

    target: float
    unusual: float  # what the weight of floors, tails and kinks is multiplied by, at this target
    prior: Floats
    is_smooth: NDArray[np.bool_]  # for each shape: it holds throughout
    slope_shares: Floats  # each shape's slope at the target, over its waterfall's
    ceilings: Floats  # the rate at each shape's reach
    saturation: float
    rates: Floats  # a scale of error rates, finest at the target
    log_lost: Floats
    log_received: Floats
    bins: Indices  # the place on the scale of rates
    out_of_reach: NDArray[np.bool_]


@lru_cache(maxsize=4)
def shapes_for(target: float) -> Shapes:
    saturation, at_target = max(SATURATION, 30 * target / (1 + 29 * target)), -math.log1p(-target)
    rise = np.arange(_LEAST_RISE, _MOST_RISE + 2 * _RISE_STEP, _RISE_STEP)[:, None]
    waterfall = np.exp(np.maximum(-np.expm1(-_BEND * rise) / _BEND, _LEAST_RISE))
    hazard = at_target * ((1 - _SHARE) * waterfall + _SHARE * np.exp(_TAIL * rise))
    rates = np.minimum(-np.expm1(-hazard), saturation)
    ceilings = -np.expm1(-at_target * np.exp(_REACH))
    held = np.minimum(rates, ceilings)
    nepers = np.log(-np.log1p(-rates) / at_target).clip(_LEAST_NEPERS)
    steps = np.round(np.arcsinh(nepers) / _SCALE_STEP).astype(np.intp)
    scale = np.sinh(_SCALE_STEP * np.arange(steps.min(), steps.max() + 1))
    unusual = UNUSUAL_LEAST + 1 / (1 + (target / UNUSUAL_BELOW) ** 2)
    return Shapes(
        target=target,
        unusual=unusual,
        prior=_WEIGHT * np.where((_SHARE > 0) | np.isfinite(_REACH), unusual, 1),
        is_smooth=np.isinf(_REACH),
        slope_shares=1 - _SHARE + _SHARE * _TAIL,
        ceilings=ceilings,
        saturation=saturation,
        rates=-np.expm1(-at_target * np.exp(scale)),
        log_lost=np.log(held),
        log_received=np.log1p(-held),
        bins=steps - steps.min(),
        out_of_reach=rates > ceilings,
    )


def cells_for(rises: Floats, shapes: Indices) -> Indices:
    """Where these lie in a table of `Shapes`, for its `take`."""
    rows = np.asarray((rises.clip(_LEAST_RISE, _MOST_RISE) - _LEAST_RISE) / _RISE_STEP + 0.5, np.intp)
    return np.asarray(rows * len(_WEIGHT) + shapes)
