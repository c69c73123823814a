"""An error rate, measured with no more packets than its verdict or its precision needs."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from scipy.special import ndtri

from harness.stats import arguments
from harness.stats.binomial import excludes, fixed_interval, packets_to_pass, sequential_interval
from harness.stats.bursts import assumed_burst, dispersion
from harness.stats.counts import Send, Tally
from harness.stats.fades import require_room, slice_s, slow_burst
from harness.stats.time_costs import TimeCosts, checked_costs
from harness.stats.verdict import Verdict

FIRST_BATCH = 32
GROWTH = 0.2  # each batch, as a share of all before it: what a stop can overshoot by
MOST_GROWTH = 4  # the same, however dear a call is
SPARE = 0.1  # beyond the packets that a precision should need, to save one more call
LEAST_BATCHES = 8  # before the scatter between them can vouch for a precision


@dataclass(frozen=True, kw_only=True)
class ErrorRate:
    """With no errors, `value` is 0 and `high` is the upper bound."""

    value: float
    low: float
    high: float
    packets: int
    errors: int
    verdict: Verdict | None
    u_random: float | None  # standard uncertainty; None if no packet, or every packet, was lost
    burst: float  # the mean burst length finally assumed
    seconds: float | None = None  # of bench time, as counted; None without a packet rate
    limited_by: Literal["packets", "time"] | None = None  # what ended it before it had its answer


def measure_error_rate(
    send: Send,
    *,
    limit: float | None = None,
    confidence: float = 0.95,
    max_packets: int = 1_000_000,
    burst: float = 1,
    precision: float = 0.1,
    packet_rate_hz: float | None = None,
    call_s: float = 0,
    move_s: float = 0,
    min_seconds: float = 0,
    max_seconds: float | None = None,
) -> ErrorRate:
    """Call `send(n)`, which sends n packets and returns how many were lost, until the answer is known.

    With a `limit`, stop as soon as the rate is surely under it ("pass") or over it ("fail"). Without one,
    stop when the interval's half-width is `precision` of the rate. Either way, stop at `max_packets`.
    `burst` is the mean burst length to withstand; a longer one is assumed if the batches show it.

    Time is counted, not read from a clock: packets at `packet_rate_hz`, `call_s` for each call of `send`, and
    `move_s` once. The dearer a call, the fewer are made. No batch is begun that would end after `max_seconds`,
    and there is no answer before `min_seconds`, so that fades and interference have time to show.
    """
    if limit is not None:
        limit = arguments.probability("limit", limit)
    test = _Test(
        limit,
        arguments.confidence_level(confidence),
        arguments.whole("max_packets", max_packets, 1),
        arguments.at_least("burst", burst, 1),
        arguments.positive("precision", precision),
        checked_costs(packet_rate_hz, call_s, move_s, min_seconds, max_seconds),
    )
    require_room(test.costs, test.max_packets)
    return test.run(send)


@dataclass
class _Test:
    limit: float | None
    confidence: float
    max_packets: int
    burst: float
    precision: float
    costs: TimeCosts
    tally: Tally = field(default_factory=Tally)

    def run(self, send: Send) -> ErrorRate:
        tally, assumed = self.tally, self.burst
        while True:
            tally.take(send, min(self._batch(assumed), self._packets_left()))
            assumed = assumed_burst([tally], self.burst, self.confidence)
            if self.costs.min_s:
                assumed = max(assumed, slow_burst(tally, self.burst, self.confidence))
            is_spent = self._packets_left() <= 0
            if (is_spent or self._seconds() >= self.costs.min_s) and (result := self._answer(assumed)):
                break
            if is_spent:
                result = self._cut_short(assumed)
                break
        return replace(result, seconds=self._seconds() if self.costs.is_timed else None)

    def _answer(self, burst: float) -> ErrorRate | None:
        tally, limit, confidence = self.tally, self.limit, self.confidence
        if limit is None:
            if is_precise(tally, burst, confidence, self.precision):
                return summarise(tally, fixed_interval(tally, burst, confidence), burst)
        elif excludes(limit, tally.packets, tally.errors, burst, confidence):
            low, high = sequential_interval(tally, burst, confidence)
            if tally.rate < limit:
                return summarise(tally, (low, min(high, limit)), burst, "pass")
            return summarise(tally, (max(low, math.nextafter(limit, 1)), high), burst, "fail")
        return None

    def _cut_short(self, burst: float) -> ErrorRate:
        tally = self.tally
        if self.limit is None:
            result = summarise(tally, fixed_interval(tally, burst, self.confidence), burst)
        else:
            result = summarise(
                tally, sequential_interval(tally, burst, self.confidence), burst, "inconclusive"
            )
        return replace(result, limited_by="packets" if tally.packets >= self.max_packets else "time")

    def _seconds(self) -> float:
        tally, costs = self.tally, self.costs
        moved_s = costs.move_s if tally.batches else 0.0
        return tally.packets * costs.packet_s + len(tally.batches) * costs.call_s + moved_s

    def _packets_left(self) -> int:
        left, left_s = self.max_packets - self.tally.packets, self.costs.max_s - self._seconds()
        if left_s >= self.costs.of_batch(left, moves=True):
            return left
        return min(
            left, max(self.costs.packets_within(left_s, moves=not self.tally.batches), not self.tally.batches)
        )

    def _batch(self, assumed: float) -> int:
        tally, costs = self.tally, self.costs
        usual = next_batch(tally, self.limit, self.burst, self.confidence)
        if costs.min_s:
            span_s = max(costs.min_s, self._seconds())
            usual = max(costs.packets_within(slice_s(span_s, len(tally.batches))), min(usual, FIRST_BATCH))
        if not costs.call_s:
            return usual
        # One more call costs `call` packets, and a larger batch overshoots the end by half of itself.
        call = min(costs.call_s / costs.packet_s, self.max_packets)
        worth = call + math.sqrt(2 * call * tally.packets)
        return max(usual, math.ceil(min(worth, self._likely_needed(assumed))))

    def _likely_needed(self, burst: float) -> float:
        """The most packets that the next batch has a use for, if the rate stays as it is."""
        tally = self.tally
        if self.limit is not None:
            if not tally.errors:
                return packets_to_pass(self.limit, 0, burst, self.confidence) - tally.packets
            return MOST_GROWTH * tally.packets
        if not tally.errors:
            return math.inf
        z = float(ndtri((1 + self.confidence) / 2))
        errors = (z / self.precision) ** 2 * (1 - tally.rate) * dispersion(burst)
        left = (1 + SPARE) * errors / tally.rate - tally.packets
        return left / max(1, LEAST_BATCHES - len(tally.batches))


def next_batch(tally: Tally, limit: float | None, burst: float, confidence: float) -> int:
    """Stride while nothing is being lost, then grow gently."""
    if limit is None:
        return max(FIRST_BATCH, tally.packets if tally.errors == 0 else math.ceil(GROWTH * tally.packets))
    gentle = max(math.ceil(GROWTH * tally.packets), math.ceil(min(FIRST_BATCH, 1 / limit)))
    if tally.errors:
        return gentle
    clean_pass = packets_to_pass(limit, 0, burst, confidence)
    stride = min(max(FIRST_BATCH, 2 * tally.packets), math.ceil(clean_pass / 4))
    return max(1, min(stride, clean_pass - tally.packets))


def is_precise(tally: Tally, burst: float, confidence: float, precision: float) -> bool:
    """This depends on the number of errors and hardly on the rate, so a fixed-sample interval still holds."""
    if tally.errors == 0 or len(tally.batches) < LEAST_BATCHES:
        return False
    low, high = fixed_interval(tally, burst, confidence)
    return (high - low) / 2 <= precision * tally.rate


def summarise(
    tally: Tally, interval: tuple[float, float], burst: float, verdict: Verdict | None = None
) -> ErrorRate:
    variance = dispersion(burst) * tally.rate * (1 - tally.rate) / tally.packets
    return ErrorRate(
        value=tally.rate,
        low=interval[0],
        high=interval[1],
        packets=tally.packets,
        errors=tally.errors,
        verdict=verdict,
        u_random=math.sqrt(variance) or None,
        burst=burst,
    )
