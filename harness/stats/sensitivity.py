"""The level at which a link's error rate crosses a target, found in little bench time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from harness.errors import InputError
from harness.stats import arguments
from harness.stats.bursts import dispersion
from harness.stats.counts import SendAt
from harness.stats.crossing import Steepness
from harness.stats.fades import SEARCH_DWELLS, require_room
from harness.stats.humps import humps
from harness.stats.search import Search
from harness.stats.search_result import Point as Point
from harness.stats.search_result import Sensitivity as Sensitivity
from harness.stats.time_costs import checked_costs
from harness.stats.visits import Visits
from harness.stats.wander import widened_end

DEFAULT_ERRORS = 5000  # max_packets by default: this many errors at the target, ample even in Rayleigh fading
USUAL_CALL = 0.05  # with no times given, a call counts as the packets for this many errors at the target


def find_sensitivity(
    send_at: SendAt,
    levels: Iterable[float],
    *,
    target: float = 1e-3,
    tolerance: float = 0.25,
    confidence: float = 0.95,
    burst: float = 1,
    max_packets: int | None = None,
    move_cost: float = 0,
    relock_cost: float = 0,
    min_packets: int = 0,
    packet_rate_hz: float | None = None,
    call_s: float = 0,
    move_s: float = 0,
    min_seconds: float = 0,
    max_seconds: float | None = None,
    near: float | None = None,
    shape: Sequence[float] | None = None,
    scan: bool = False,
    wander: float = 0,
) -> Sensitivity:
    """Search `levels` for where the error rate, which rises with level, crosses `target`.

    `send_at(level, n)` sends n packets and returns how many were lost. The search ends when the interval's
    half-width is `tolerance`. If `max_packets` or `max_seconds` run out first, or the levels are too far apart,
    the interval is wider, `converged` is false and `limited_by` says why.

    It spends as little time as it can. A call of `send_at` takes `call_s`, and a change of level `move_s`. A
    change also takes as long as `move_cost` packets, and `relock_cost` more after a level that lost nearly all.
    No batch is under `min_packets`, and at least `min_seconds` are spent next to the crossing.

    `near` is where the crossing probably lies, and may be wrong. `shape` is that of an earlier result on the
    same link. `scan` tries the whole range first, and gives stronger levels that miss the target in `humps`.
    `wander` is the standard deviation of slow changes in the crossing. It widens the interval afterwards.

    "out-of-range" sets only `low` if even the weakest level meets the target, and only `high` if even the
    strongest misses it. "floor" misses it too, but more signal would not help. "overload" misses it at the
    strongest level and does better at a weaker one; `value` is the crossing beyond, if there is one.
    """
    target = arguments.probability("target", target)
    wander = arguments.at_least("wander", wander, 0)
    burst = arguments.at_least("burst", burst, 1)
    costs = checked_costs(packet_rate_hz, call_s, move_s, min_seconds, max_seconds)
    if max_packets is None:
        max_packets = math.ceil(DEFAULT_ERRORS * dispersion(burst) / target)
        max_packets += 64 * arguments.whole("min_packets", min_packets, 0)
        max_packets += SEARCH_DWELLS * costs.packets_within(costs.min_s)
    require_room(costs, arguments.whole("max_packets", max_packets, 1))
    costs = replace(
        costs,
        call_s=costs.call_s if costs.is_timed else USUAL_CALL / target,
        move_s=costs.move_s + arguments.at_least("move_cost", move_cost, 0) * costs.packet_s,
    )
    visits = Visits(
        send_at,
        arguments.rising_levels(levels, 2),
        target,
        arguments.confidence_level(confidence),
        burst,
        *arguments.packet_range(min_packets, max_packets),
        costs,
        arguments.at_least("relock_cost", relock_cost, 0) * costs.packet_s,
    )
    if not visits.left:
        first_s = costs.of_batch(max(1, visits.min_packets), moves=True)
        raise InputError(
            f"max_seconds ({costs.max_s:g}) is too short for one batch, which takes {first_s:g} s."
        )
    search = Search(
        visits,
        arguments.positive("tolerance", tolerance),
        None if near is None else arguments.finite("near", near),
        None if shape is None else _checked_shape(shape),
    )
    found = _with_wander(search.run(scan), wander, visits.confidence)
    points = {i: Point(visits.levels[i], tally.packets, tally.errors) for i, tally in visits.tallies.items()}
    return replace(
        found,
        packets=visits.packets,
        burst=visits.burst,
        points=tuple(points[index] for index in sorted(points)),
        seconds=visits.seconds if costs.is_timed else None,
        humps=tuple(points[index] for index in humps(visits)),
    )


def _with_wander(found: Sensitivity, wander: float, confidence: float) -> Sensitivity:
    if not wander or (found.low is None and found.high is None):
        return found
    return replace(
        found,
        low=widened_end(found.low, found.value, -1, wander, confidence),
        high=widened_end(found.high, found.value, 1, wander, confidence),
        u_random=found.u_random and math.hypot(found.u_random, wander),
        wander=wander,
    )


def is_shape(stored: object) -> bool:
    """Whether a search can take it as its `shape`."""
    try:
        _checked_shape(stored)
    except InputError:
        return False
    return True


def _checked_shape(shape: object) -> Steepness:
    if not isinstance(shape, tuple | list) or len(shape) != len(Steepness._fields):
        raise InputError(f"shape must be the shape of an earlier search's result, not {shape!r}.")
    return Steepness(arguments.positive("shape", shape[0]), arguments.at_least("shape", shape[1], 0))
