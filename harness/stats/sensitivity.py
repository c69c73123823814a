"""The level at which a link's error rate crosses a target, found in little bench time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from harness.errors import InputError
from harness.stats import arguments
from harness.stats.burst_check import look_for_bursts
from harness.stats.bursts import dispersion
from harness.stats.counts import SendAt
from harness.stats.crossing import Crossing, Slope
from harness.stats.fades import SEARCH_DWELLS, require_room, slice_s
from harness.stats.humps import humps, past_humps, scan_for_humps
from harness.stats.next_batch import next_batch
from harness.stats.strong_end import (
    SURE,
    better_level,
    floor_or_slope,
    met_before,
    misses_target,
    still_to_prove,
)
from harness.stats.time_costs import checked_costs
from harness.stats.visits import Visits
from harness.stats.wander import widened_end

SearchOutcome = Literal["found", "floor", "out-of-range", "overload"]
Limit = Literal["packets", "time", "step"]

DEFAULT_ERRORS = 5000  # max_packets by default: this many errors at the target, ample even in Rayleigh fading
RISK_SPENT = 0.8  # the rest of the risk is kept for curves unlike any in the model
USUAL_CALL = 0.03  # with no times given, a call counts as the packets for this many errors at the target
FUTILE = 0.1  # the step limits a search if thrice its time would remove less of the doubt than this
POOR_FIT = 0.02  # counts that are less likely than this on any curve may be bursts
SPLIT_CALLS = 10  # a batch that takes as long as this many calls is sent in halves, which can show bursts


class Point(NamedTuple):
    level: float
    packets: int
    errors: int


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """`low` and `high` bound the crossing. An end that is None is open."""

    outcome: SearchOutcome
    value: float | None = None  # None unless found, or found beyond an overload
    low: float | None = None
    high: float | None = None
    u_random: float | None = None  # standard uncertainty
    u_systematic: float = 0.0  # of the levels themselves. It is not in `low` and `high`: `record` adds it
    converged: bool = False  # whether the interval is within the tolerance
    packets: int = 0
    burst: float = 1.0  # the mean burst length finally assumed
    points: tuple[Point, ...] = ()  # in rising level
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # stored with it
    seconds: float | None = None  # of bench time, if the packet rate was given
    limited_by: Limit | None = None  # what kept the interval wider than the tolerance
    shape: tuple[float, ...] | None = None  # for a later search on the same link
    humps: tuple[Point, ...] = ()  # stronger levels that miss the target, other than an overload's
    wander: float = 0.0  # the standard deviation that was added to the interval and to `u_random`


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
    search = _Search(
        visits,
        target,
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
        humps=tuple(points[index] for index in humps(visits, target)),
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


def _checked_shape(shape: object) -> Slope:
    if not isinstance(shape, tuple | list) or len(shape) != len(Slope._fields):
        raise InputError(f"shape must be the shape of an earlier search's result, not {shape!r}.")
    return Slope(arguments.positive("shape", shape[0]), arguments.at_least("shape", shape[1], 0))


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float
    u_random: float
    final: bool = False  # no packet could narrow it


@dataclass
class _Search:
    visits: Visits
    target: float
    tolerance: float
    near: float | None
    learnt: Slope | None
    looked_for_bursts: bool = False

    def run(self, scan: bool) -> Sensitivity:
        visits, start = self.visits, 0
        is_overloaded = False
        while True:
            if misses_target(visits, start, self.target):
                better = better_level(visits, start)
                if better is None:
                    return self._never_met(start)
                is_overloaded, start = is_overloaded or not start, better
                continue
            if scan:
                scan_for_humps(visits, start, self.target, self.tolerance)
                scan = False
            if (past := past_humps(visits, self.target)) > start:
                start = past
                continue
            found, burst = self._home_in(start), visits.burst
            visits.reserve = 0
            is_settled = visits.burst <= burst and past_humps(visits, self.target) <= start
            if self._holds_up(start) and (is_settled or not visits.left):
                break
        # The model takes it as given that there is a crossing; a count has to say so.
        if not met_before(visits, start, found.low, self.target):
            found = replace(found, low=None, converged=False, limited_by=self._limit())
        return replace(found, outcome="overload") if is_overloaded else found

    def _holds_up(self, start: int) -> bool:
        """A long search may mean a floor just over the target, which passed by luck: look again."""
        visits = self.visits
        affordable = visits.costs.packets_within(visits.seconds / 30, moves=True)
        share = min(affordable, 20 * dispersion(visits.burst) / self.target)
        if share > 2 * visits.sent(start):
            visits.send(start, share - visits.sent(start))
        return not misses_target(visits, start, self.target)

    def _never_met(self, best: int) -> Sensitivity:
        # Bursts found since `best` was chosen may explain its lead.
        if self.visits.bounds(best, 0.99)[1] < self.visits.bounds(0, 0.99)[0]:
            return Sensitivity(outcome="overload")
        if floor_or_slope(self.visits, 0) == "floor":
            return Sensitivity(outcome="floor")
        return Sensitivity(outcome="out-of-range", high=self._first_missed(0))

    def _home_in(self, start: int) -> Sensitivity:
        visits = self.visits
        last = len(visits.levels) - 1
        weakest = float(visits.levels[last])
        model = Crossing(visits.levels, self.target, self.tolerance, self.learnt)
        while True:
            tallies = {index: tally for index, tally in visits.tallies.items() if index >= start}
            model.update(tallies, dispersion(visits.burst))
            # Bursts found meanwhile weaken the proof at `start`, so keep what it takes to repeat that.
            needed = max(0, math.ceil(2 * still_to_prove(visits, start, self.target)))
            visits.reserve = min(needed, (visits.packets + visits.left + visits.reserve) // 4)
            estimate = self._estimate(model)
            if visits.bounds(last, max(SURE, visits.confidence))[1] < self.target:
                return Sensitivity(outcome="out-of-range", low=weakest)
            converged = estimate.high - estimate.low <= 2 * self.tolerance + 1e-9
            done = (converged and estimate.value <= weakest) or estimate.final
            if not visits.left:
                break
            if not done:
                batch = next_batch(model, visits, start, (estimate.low, estimate.high), self.near)
                if batch.prospect >= FUTILE or not self._is_within_steps(estimate):
                    self._send(batch.index, batch.packets)
                    continue
            if not self.looked_for_bursts:
                self.looked_for_bursts = True
                look_for_bursts(visits, start, closely=model.fit(tallies) < POOR_FIT)
            elif not self._dwell(estimate.value):
                break

        if estimate.value > weakest:
            return Sensitivity(outcome="out-of-range", low=min(estimate.low, weakest))
        high = estimate.high if converged or self._first_missed(start) is not None else None
        return Sensitivity(
            outcome="found",
            value=estimate.value,
            low=estimate.low,
            high=high,
            u_random=estimate.u_random,
            converged=converged,
            limited_by=None if converged else self._limit(),
            shape=tuple(model.slope()) if converged else None,
        )

    def _limit(self) -> Limit:
        if self.visits.left > self.visits.packets / 3:
            return "step"
        return "time" if self.visits.is_short_of_time else "packets"

    def _is_within_steps(self, estimate: _Estimate) -> bool:
        """Whether so few levels lie in the interval that their spacing may be what limits it."""
        levels = self.visits.levels
        return bisect_right(levels, estimate.high) - bisect_right(levels, estimate.low) <= 1

    def _send(self, index: int, packets: float) -> None:
        costs = self.visits.costs
        is_long = packets * costs.packet_s >= SPLIT_CALLS * costs.call_s
        parts = 2 if is_long and packets >= max(2 * self.visits.min_packets, 24) else 1
        for _ in range(parts):
            self.visits.send(index, packets / parts)

    def _dwell(self, value: float) -> bool:
        """Sends at a level next to the crossing, unless the least measuring time has been spent on those two."""
        visits, costs = self.visits, self.visits.costs
        upper = min(max(bisect_right(visits.levels, value), 1), len(visits.levels) - 1)
        if (visits.sent(upper - 1) + visits.sent(upper)) * costs.packet_s >= costs.min_s:
            return False
        calls = sum(len(tally.batches) for tally in visits.tallies.values())
        visits.send(min(upper - 1, upper, key=visits.sent), slice_s(costs.min_s, calls) / costs.packet_s)
        return True

    def _first_missed(self, start: int) -> float | None:
        """The strongest level that is known to miss the target."""
        visits = self.visits
        for index in sorted(visits.tallies):
            if index >= start and visits.bounds(index, visits.confidence)[0] > self.target:
                return float(visits.levels[index])
        return None

    def _estimate(self, model: Crossing) -> _Estimate:
        tail = RISK_SPENT * (1 - self.visits.confidence) / 2
        low, below, value, above, high = model.quantiles(tail, 0.1587, 0.5, 0.8413, 1 - tail)
        if cliff := self._cliff(value, model.shapes.saturation):
            clean, lost = cliff
            u_random = (lost - clean) / math.sqrt(12)
            return _Estimate((clean + lost) / 2, min(low, clean), lost, u_random, final=low >= clean)
        return _Estimate(value, low, high, (above - below) / 2)

    def _cliff(self, value: float, saturation: float) -> tuple[float, float] | None:
        """The step round `value`, if the link goes from clean to lost in it: no count says where."""
        visits = self.visits
        upper = bisect_right(visits.levels, value)
        clean, lost = visits.tallies.get(upper - 1), visits.tallies.get(upper)
        if not clean or not lost or visits.bounds(upper, 0.9)[0] < max(self.target, 0.25):
            return None
        if clean.rate < self.target / 2 and lost.rate >= saturation:
            return float(visits.levels[upper - 1]), float(visits.levels[upper])
        return None
