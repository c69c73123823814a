"""The level at which a link's error rate crosses a target, found in little bench time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from harness.stats import arguments
from harness.stats.bursts import dispersion
from harness.stats.counts import SendAt
from harness.stats.crossing import Crossing
from harness.stats.strong_end import (
    SURE,
    better_level,
    floor_or_slope,
    met_before,
    misses_target,
    still_to_prove,
)
from harness.stats.visits import Visits, look_for_bursts

SearchOutcome = Literal["found", "floor", "out-of-range", "overload"]

DEFAULT_ERRORS = 5000  # max_packets by default: this many errors at the target, ample even in Rayleigh fading
RISK_SPENT = 0.8  # the rest of the risk is kept for curves unlike any in the model
LEAST_BATCH = 12
HALVINGS = 5  # of the usual batch, for a level that soon tells all it can
FUTILE = 0.02  # stop if all the packets left would remove less of the variance than this


class Point(NamedTuple):
    level: float
    packets: int
    errors: int


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """`low` and `high` bound the crossing. An end that is None is open."""

    outcome: SearchOutcome
    value: float | None = None  # None unless found
    low: float | None = None
    high: float | None = None
    u_random: float | None = None  # standard uncertainty
    converged: bool = False  # whether the interval is within the tolerance
    packets: int = 0
    burst: float = 1.0  # the mean burst length finally assumed
    points: tuple[Point, ...] = ()  # in rising level
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # stored with it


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
) -> Sensitivity:
    """Search `levels` for where the error rate, which rises with level, crosses `target`.

    `send_at(level, n)` sends n packets and returns how many were lost. The search ends when the interval's
    half-width is `tolerance`. If `max_packets` run out first, or the levels are too far apart, the interval
    is wider and `converged` is false. A change of level costs as much time as `move_cost` packets, and
    `relock_cost` more after a level that lost nearly all. No batch is under `min_packets`.

    "out-of-range" sets only `low` if even the weakest level meets the target, and only `high` if even the
    strongest misses it. "floor" misses it too, but more signal would not help. "overload" misses it at the
    strongest level and does better at a weaker one; `low` and `high` bound the crossing beyond, if any.
    """
    target = arguments.probability("target", target)
    burst = arguments.at_least("burst", burst, 1)
    if max_packets is None:
        max_packets = math.ceil(DEFAULT_ERRORS * dispersion(burst) / target)
        max_packets += 64 * arguments.whole("min_packets", min_packets, 0)
    visits = Visits(
        send_at,
        arguments.rising_levels(levels, 2),
        arguments.confidence_level(confidence),
        burst,
        *arguments.packet_range(min_packets, max_packets),
    )
    search = _Search(
        visits,
        target,
        arguments.positive("tolerance", tolerance),
        arguments.at_least("move_cost", move_cost, 0),
        arguments.at_least("relock_cost", relock_cost, 0),
    )
    found = search.run()
    points = (
        Point(visits.levels[i], tally.packets, tally.errors) for i, tally in sorted(visits.tallies.items())
    )
    return replace(found, packets=visits.packets, burst=visits.burst, points=tuple(points))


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
    move_cost: float
    relock_cost: float
    looked_for_bursts: bool = False

    def run(self) -> Sensitivity:
        visits, start = self.visits, 0
        while True:
            if misses_target(visits, start, self.target):
                better = better_level(visits, start)
                if better is None:
                    return self._never_met(start)
                start = better
                continue
            found, burst = self._home_in(start), visits.burst
            visits.reserve = 0
            if self._holds_up(start) and (visits.burst <= burst or not visits.left):
                break
        # The model takes it as given that there is a crossing; a count has to say so.
        if not met_before(visits, start, found.low, self.target):
            found = replace(found, low=None, converged=False)
        return Sensitivity(outcome="overload", low=found.low, high=found.high) if start else found

    def _holds_up(self, start: int) -> bool:
        """A long search may mean a floor just over the target, which passed by luck: look again."""
        visits = self.visits
        share = min(visits.packets / 16, 20 * dispersion(visits.burst) / self.target)
        if share > 1.5 * visits.sent(start):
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
        model = Crossing(visits.levels, self.target, self.tolerance)
        before = visits.packets
        while True:
            tallies = {index: tally for index, tally in visits.tallies.items() if index >= start}
            model.update(tallies, dispersion(visits.burst))
            # Bursts found meanwhile weaken the proof at `start`, so keep what it takes to repeat that.
            needed = max(0, math.ceil(2 * still_to_prove(visits, start, self.target)))
            visits.reserve = min(needed, visits.max_packets // 4)
            estimate = self._estimate(model)
            if visits.bounds(last, max(SURE, visits.confidence))[1] < self.target:
                return Sensitivity(outcome="out-of-range", low=weakest)
            excess = (estimate.high - estimate.low) / 2 / self.tolerance
            converged = excess <= 1 + 1e-9
            done = (converged and estimate.value <= weakest) or estimate.final
            if not self.looked_for_bursts and (done or excess < 2):
                self.looked_for_bursts = True
                look_for_bursts(visits, start)
            elif not model.admits_kinks and (excess < 2.5 or visits.left < 2 * visits.packets):
                model.admit_kinks()
            elif (
                done or not visits.left or not self._send_next(model, start, visits.packets - before, excess)
            ):
                if model.admits_kinks:
                    break
                model.admit_kinks()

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
        )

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
        if cliff := self._cliff(value, model.saturation):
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

    def _send_next(self, model: Crossing, start: int, spent: int, excess: float) -> bool:
        """Send the batch that buys most for its bench time. False if no batch is worth sending."""
        visits = self.visits
        # Batches are large while the interval is far too wide, and small near the end, not to overshoot it.
        growth = min(max((excess**2 - 1) / 3, 0.1), 0.5 if spent * self.target < 3 else 0.3)
        least = max(LEAST_BATCH, visits.min_packets)
        usual = max(least, spent * growth)
        batches = np.append(usual * 2.0 ** np.arange(-HALVINGS, 12), np.inf).clip(least, visits.left)
        indices, gain, loses_lock = model.worth(
            visits.tallies, batches, dispersion(visits.burst), visits.confidence
        )
        gain[:, indices < start] = 0
        if gain[-1].max() < FUTILE:
            return False
        overhead = (self.move_cost + self.relock_cost * loses_lock) * (indices != visits.current)
        # A short batch must bring nearly what a usual one would, and is not cheap: or the calls would multiply.
        gain[:HALVINGS] *= gain[:HALVINGS] >= 0.9 * gain[HALVINGS]
        cost = np.maximum(batches[:, None], usual / 4) + overhead
        size, choice = np.unravel_index(np.argmax(gain / cost), gain.shape)
        # Halves of a visit that disagree are how bursts show themselves.
        parts = 2 if batches[size] >= max(2 * visits.min_packets, 0.5 / self.target, 64) else 1
        for _ in range(parts):
            visits.send(int(indices[choice]), batches[size] / parts)
        return True
