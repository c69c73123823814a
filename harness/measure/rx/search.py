"""The search for the strongest level, of the wanted signal or of an interferer, that holds the target PER."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harness.measure.link import Link
from harness.measure.link_search import recall, search
from harness.results.measurement import Conditions
from harness.stats.counts import SendAt
from harness.stats.estimates import Estimate
from harness.stats.remarks import remarks
from harness.stats.sensitivity import Sensitivity

SHORT_ROUTE = "short"


def find_strongest(
    link: Link,
    send_at: SendAt,
    levels: Sequence[float],
    metric: str,
    own: Conditions,
    *,
    by_model: float | None = None,
    **options: Any,
) -> Sensitivity:
    """Searches `levels` for this metric. `own` are the figure's conditions. `options` go to `find_sensitivity`."""
    known = recall(link, metric, link.spec.target_per, own, by_model=by_model)
    return search(link, send_at, levels, known, **options)


def counted(found: Sensitivity) -> Estimate:
    """The result as an Estimate with no verdict. A crossing beyond the range becomes a bound, which a limit judges."""
    details = {"packets": found.packets, "outcome": found.outcome, **found.details}
    note = remarks(replace(found, outcome="found"))  # here, "overload" means a signal that is too weak
    return Estimate(found.value, found.low, found.high, found.u_random, details=details, note=note)
