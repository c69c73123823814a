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
_BEND, _SHARE, _TAIL, _REACH, SHAPE_PRIOR = np.array(
    [
        (0.01, 0.0, 0.0, math.inf, 0.44),  # straight
        (0.12, 0.0, 0.0, math.inf, 0.28),  # a waterfall in white noise
        (0.35, 0.0, 0.0, math.inf, 0.08),  # a shoulder
        (0.08, 0.3, 0.0, math.inf, 0.06),  # floors under the target
        (0.08, 0.7, 0.0, math.inf, 0.04),
        (0.08, 0.5, 0.3, math.inf, 0.06),  # shallow tails, as in fading
        (0.08, 0.9, 0.2, math.inf, 0.04),
        (0.03, 0.97, 0.15, math.inf, 0.07),
        (0.01, 0.0, 0.0, 1.0, 0.10),  # a shelf or a kink, of any kind
        (0.01, 0.0, 0.0, 2.0, 0.05),
    ]
).T
SATURATION = 0.5
_LEAST_RISE, _MOST_RISE, _RISE_STEP = -15.0, 25.0, 0.04


@dataclass(frozen=True)
class Shapes:
    """Each table has a row for each rise and a column for each shape."""

    target: float
    is_smooth: NDArray[np.bool_]  # for each shape: it holds throughout
    saturation: float  # radios differ most in how they reach total loss, so higher rates count as this one
    log_lost: Floats
    log_received: Floats
    rates: Floats  # a scale of error rates, finest at the target
    bins: NDArray[np.intp]  # the place on that scale, as if the shape held throughout
    ceilings: Floats  # the rate at each shape's reach
    out_of_reach: NDArray[np.bool_]


@lru_cache(maxsize=4)
def shapes_for(target: float) -> Shapes:
    saturation = max(SATURATION, 30 * target / (1 + 29 * target))
    rise = np.arange(_LEAST_RISE, _MOST_RISE + 2 * _RISE_STEP, _RISE_STEP)[:, None]
    waterfall = np.exp(np.maximum(-np.expm1(-_BEND * rise) / _BEND, _LEAST_RISE))
    hazard = -math.log1p(-target) * ((1 - _SHARE) * waterfall + _SHARE * np.exp(_TAIL * rise))
    rates = np.minimum(-np.expm1(-hazard), saturation)
    ceilings = -np.expm1(math.log1p(-target) * np.exp(_REACH))
    nepers = np.log(np.log1p(-rates) / math.log1p(-target)).clip(-8)
    steps = np.round(np.arcsinh(nepers) / 0.06).astype(np.intp)
    bins = steps - steps.min()
    scale = -np.expm1(math.log1p(-target) * np.exp(np.sinh(0.06 * np.arange(steps.min(), steps.max() + 1))))
    held = np.minimum(rates, ceilings)
    return Shapes(
        target,
        np.isinf(_REACH),
        saturation,
        np.log(held),
        np.log1p(-held),
        scale,
        bins,
        ceilings,
        rates > ceilings,
    )


def rows_for(rises: Floats) -> NDArray[np.intp]:
    return np.asarray((rises.clip(_LEAST_RISE, _MOST_RISE) - _LEAST_RISE) / _RISE_STEP + 0.5, np.intp)
