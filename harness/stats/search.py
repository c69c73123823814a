"""The course of a search: the strong end first, then batches that close in on the crossing, then the checks."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.stats.burst_check import look_for_bursts
from harness.stats.bursts import dispersion
from harness.stats.crossing import Crossing, Steepness
from harness.stats.fades import slice_s
from harness.stats.humps import past_humps, scan_for_humps
from harness.stats.next_batch import first_batch_near, next_batch
from harness.stats.search_result import LimitedBy, Sensitivity
from harness.stats.strong_end import (
    SURE,
    better_level,
    clear_of_overload,
    floor_or_slope,
    met_before,
    misses_target,
    still_to_prove,
)
from harness.stats.visits import Visits

# The share of the risk that the posterior may spend. The rest is kept for curves unlike any in the model,
# and more is kept at a low target or on a shallow curve, where those are common.
RISK_SPENT, RISK_KEPT = 0.87, 0.25
FADING_SLOPE = 1.2  # in nepers per dB: a curve this shallow keeps as much as the lowest target does
SAFER = 3.0  # an interval that is narrower than asked grows towards one with this many times less risk
FUTILE = 0.1  # the step limits a search if thrice its time would remove less of the doubt than this
LEAST_STEP_RISE = 0.5  # in nepers: a curve that rises less from one level to the next is easy to interpolate
POOR_FIT = 0.02  # counts that are less likely than this on any curve may be bursts
SECOND_LOOK = 1 / 30  # of a search's time, for the strong end again


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float
    u_random: float
    final: bool = False  # no packet could narrow it


@dataclass
class Search:
    visits: Visits
    tolerance: float
    near: float | None
    learnt: Steepness | None
    looked_for_bursts: bool = False

    def run(self, scan: bool) -> Sensitivity:
        visits, start = self.visits, 0
        is_overloaded = False
        while True:
            if misses_target(visits, start):
                better = better_level(visits, start)
                if better is None:
                    return self._never_met(start)
                is_overloaded = is_overloaded or not start
                start = clear_of_overload(visits, better)
                continue
            if scan:
                scan_for_humps(visits, start, self.tolerance)
                scan = False
            if (past := past_humps(visits)) > start:
                start = past
                continue
            found, burst = self._home_in(start), visits.burst
            visits.reserve = 0
            is_settled = visits.burst <= burst and past_humps(visits) <= start
            if self._holds_up(start) and (is_settled or not visits.left):
                break
        # The model takes it as given that there is a crossing; a count has to say so.
        if not met_before(visits, start, found.low):
            found = replace(found, low=None, converged=False, limited_by=self._limit())
        return replace(found, outcome="overload") if is_overloaded else found

    def _holds_up(self, start: int) -> bool:
        """A long search may mean a floor just over the target, which passed by luck: look again."""
        visits = self.visits
        affordable = visits.costs.packets_within(SECOND_LOOK * visits.seconds, moves=True)
        share = min(affordable, 20 * dispersion(visits.burst) / visits.target)
        if share > 2 * visits.sent(start):
            visits.send(start, share - visits.sent(start))
        return not misses_target(visits, start)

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
        model = Crossing(visits.levels, visits.target, self.tolerance, self.learnt)
        if self.near is not None and max(visits.tallies, default=start) <= start:
            visits.send(*first_batch_near(model, visits, start, self.near))
        while True:
            tallies = {index: tally for index, tally in visits.tallies.items() if index >= start}
            model.update(tallies, dispersion(visits.burst))
            # Bursts found meanwhile weaken the proof at `start`, so keep what it takes to repeat that.
            needed = max(0, math.ceil(2 * still_to_prove(visits, start)))
            visits.reserve = min(needed, (visits.packets + visits.left + visits.reserve) // 4)
            estimate = self._estimate(model)
            if visits.bounds(last, max(SURE, visits.confidence))[1] < visits.target:
                return Sensitivity(outcome="out-of-range", low=weakest)
            converged = estimate.high - estimate.low <= 2 * self.tolerance + 1e-9
            done = (converged and estimate.value <= weakest) or estimate.final
            if not visits.left:
                break
            if not done:
                batch = next_batch(model, visits, start, (estimate.low, estimate.high), self.near)
                if batch.prospect >= FUTILE or not self._may_be_the_step(model, estimate):
                    visits.send(batch.level_index, batch.packets)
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
            shape=tuple(model.steepness()) if converged else None,
        )

    def _limit(self) -> LimitedBy:
        if self.visits.left > self.visits.packets / 3:
            return "step"
        return "time" if self.visits.is_short_of_time else "packets"

    def _may_be_the_step(self, model: Crossing, estimate: _Estimate) -> bool:
        """Whether the levels' spacing can limit the interval: few lie in it, and the curve is steep."""
        levels = self.visits.levels
        are_few = bisect_right(levels, estimate.high) - bisect_right(levels, estimate.low) <= 1
        return are_few and model.slope_at_target() * model.step >= LEAST_STEP_RISE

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
            if index >= start and visits.bounds(index, visits.confidence)[0] > visits.target:
                return float(visits.levels[index])
        return None

    def _estimate(self, model: Crossing) -> _Estimate:
        fading = min(1.0, FADING_SLOPE / model.slope_at_target()) ** 2
        tail = (RISK_SPENT - RISK_KEPT * max(model.shapes.unusual, fading)) * (1 - self.visits.confidence) / 2
        low, below, value, above, high = model.quantiles(tail, 0.1587, 0.5, 0.8413, 1 - tail)
        if cliff := self._cliff(value, model.shapes.saturation):
            clean, lost = cliff
            u_random = (lost - clean) / math.sqrt(12)
            return _Estimate((clean + lost) / 2, min(low, clean), lost, u_random, final=low >= clean)
        if (spare := 2 * self.tolerance - (high - low)) > 0:
            lower, higher = model.quantiles(tail / SAFER, 1 - tail / SAFER)
            share = min(1.0, spare / (low - lower + higher - high + 1e-9))
            low, high = low - share * (low - lower), high + share * (higher - high)
        return _Estimate(value, low, high, (above - below) / 2)

    def _cliff(self, value: float, saturation: float) -> tuple[float, float] | None:
        """The step round `value`, if the link goes from clean to lost in it: no count says where."""
        visits = self.visits
        upper = bisect_right(visits.levels, value)
        clean, lost = visits.tallies.get(upper - 1), visits.tallies.get(upper)
        if not clean or not lost or visits.bounds(upper, 0.9)[0] < max(visits.target, 0.25):
            return None
        if clean.rate < visits.target / 2 and lost.rate >= saturation:
            return float(visits.levels[upper - 1]), float(visits.levels[upper])
        return None
