"""Adds an uncertainty budget to a figure: to its interval, and as a list in its details."""

import math
from collections.abc import Mapping
from dataclasses import replace

from harness.stats.estimates import Estimate, widened
from harness.stats.uncertainty import Reading
from harness.stats.wander import with_wander_apart


def with_budget(
    found: Estimate, own: str, budget: Mapping[str, float], confidence: float, unit: str = "db"
) -> Estimate:
    """Widens the interval by the standard uncertainties in `budget`, which are keyed by their cause.

    `own` names the cause that the interval covered until now, such as "packet counts".
    """
    whole = with_wander_apart({own: found.u_random or 0.0, **budget}, found.details.get("wander_db", 0.0))
    listed = {name: round(u, 4) for name, u in whole.items()}
    added = Reading(0.0, u_systematic=math.hypot(*budget.values()))
    details = found.details | {f"standard_uncertainty_{unit}": listed}
    return replace(widened(found, added, confidence), details=details)
