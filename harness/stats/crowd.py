"""The series that are watched together: how many they are, and how many of them wander with the room.

Each is one more chance of a false alarm. On a steady bench few wander, so less evidence confirms a change.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from harness.stats.scatter import Floats

NIGHTS = 90  # the last so many are looked at
FEWEST_NIGHTS = 6
TOO_FEW_TO_TELL = 30  # a shorter series that looks steady may still wander
UNSEEN = 2  # the test finds about one in so many of those that wander
RESTLESS_SHARE = 0.35


@dataclass(frozen=True)
class Crowd:
    series: int = 1
    wandering: int = 1  # an estimate, on the high side
    is_restless: bool = False  # so many are seen to wander that any of them probably does


def crowd_of(series: Iterable[Floats]) -> Crowd:
    by_length = defaultdict(list)
    for values in series:
        known = values[np.isfinite(values)][-NIGHTS:]
        if len(known) >= FEWEST_NIGHTS:
            by_length[len(known)].append(known)
    count = seen = wandering = 0
    for nights, rows in by_length.items():
        shapes, table, least = _shapes(nights), np.array(rows), 2 / np.sqrt(nights)
        # One that drifts counts as wandering, since the season may move it, but not as restless.
        found = int(np.sum(_lean(table, shapes[: nights - 1]) > least))
        count, seen = count + len(rows), seen + int(np.sum(_lean(table, shapes) > least))
        wandering += len(rows) if nights < TOO_FEW_TO_TELL else min(UNSEEN * found, len(rows))
    return Crowd(count, wandering, seen > RESTLESS_SHARE * count)


def _lean(rows: Floats, shapes: Floats) -> Floats:
    """Each row's correlation from one night to the next, once the shape that fits it best is taken out."""
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    rows = rows - rows.mean(axis=1, keepdims=True)
    sizes = rows @ shapes.T
    best = np.argmax(np.abs(sizes), axis=1)
    rest = rows - sizes[np.arange(len(rows)), best, None] * shapes[best]
    lean: Floats = np.sum(rest[:, 1:] * rest[:, :-1], axis=1) / (np.sum(rest**2, axis=1) + 1e-24)
    return lean


@cache
def _shapes(nights: int) -> Floats:
    """A step at each night, and then a drift from each. All have a mean of 0 and a length of 1."""
    steps = np.triu(np.ones((nights, nights)), 1)[:-1]
    shapes = np.vstack([steps, np.cumsum(steps, axis=1)])
    shapes -= shapes.mean(axis=1, keepdims=True)
    unit: Floats = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    return unit
