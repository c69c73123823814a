"""Wander: slow changes in a link's gain, which one search is too short to average. How much, and what it adds."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

READINGS_RISK = 0.005  # of taking a steady link's own noise for wander
NIGHTS_RISK = 0.03  # the same before the largest change is left out, which makes it about as small
LEAST_READINGS = 3
LEAST_CHANGES = 5  # from one night to the next
STEP_SIGMAS = 3.5  # a larger change between two nights is a step, or a fluke
SMALLEST_DB = 0.03  # less would not show in any interval
_MEDIAN_TO_SIGMA = 1.4826
_DOF_OF_A_CHANGE = 2 / 3  # neighbouring changes share a night


def widened_end(
    end: float | None, value: float | None, sign: int, wander_db: float, confidence: float
) -> float | None:
    """An end of an interval, moved outward: `sign` is -1 for the low one. With no `value`, the end is a bound."""
    if end is None:
        return None
    centre = end if value is None else value
    return centre + sign * math.hypot(end - centre, float(ndtri((1 + confidence) / 2)) * wander_db)


def with_wander_apart(budget_db: Mapping[str, float], wander_db: float) -> dict[str, float]:
    """Standard uncertainties by their cause, where that of "packet counts" has had the wander added to it."""
    if not wander_db:
        return dict(budget_db)
    counts_db = math.sqrt(max(0.0, budget_db["packet counts"] ** 2 - wander_db**2))
    return {**budget_db, "packet counts": round(counts_db, 4), "wander": wander_db}


def wander_in_readings(values_db: Sequence[float], u_db: Sequence[float]) -> float:
    """From readings of one level, each with its own standard uncertainty. 0 if those explain the scatter."""
    if len(values_db) < LEAST_READINGS:
        return 0.0
    variance, own, dof = float(np.var(values_db, ddof=1)), float(np.mean(np.square(u_db))), len(values_db) - 1
    return _excess_db(variance, own, dof) if _by_chance(variance, own, dof) < READINGS_RISK else 0.0


def wander_in_nights(
    values_db: Sequence[float], u_db: Sequence[float], setups: Sequence[object] = ()
) -> float:
    """From one figure on successive nights. 0 if the figures' own uncertainties explain the scatter.

    Only changes between neighbours count, so a step counts once, and is then left out: because it is large,
    because `setups` differ across it, or because the rest show no wander without it.
    """
    squares = np.square(u_db)
    changes, own = np.diff(values_db) ** 2 / 2, (squares[1:] + squares[:-1]) / 2
    if len(setups):
        alike = np.array([one == other for one, other in pairwise(setups)], bool)
        changes, own = changes[alike], own[alike]
    if len(changes) < LEAST_CHANGES:
        return 0.0
    usual = np.maximum(_MEDIAN_TO_SIGMA**2 * np.median(changes), own)
    kept = changes <= STEP_SIGMAS**2 * usual
    changes, own = changes[kept], own[kept]
    rest = np.argsort(changes - own)[:-1]
    if _by_chance(changes[rest].mean(), own[rest].mean(), _DOF_OF_A_CHANGE * len(rest)) >= NIGHTS_RISK:
        return 0.0
    return _excess_db(changes.mean(), own.mean(), _DOF_OF_A_CHANGE * len(changes))


def _by_chance(variance: float, own: float, dof: float) -> float:
    """How often noise of variance `own` scatters as much."""
    return float(chdtrc(dof, dof * variance / own)) if own else float(not variance)


def _excess_db(variance: float, own: float, dof: float) -> float:
    """The variance is itself an estimate, so it is widened as Student's t widens a 95 % interval."""
    excess_db = math.sqrt(max(0.0, variance * float(stdtrit(dof, 0.975) / ndtri(0.975)) ** 2 - own))
    return excess_db if variance - own >= SMALLEST_DB**2 else 0.0
