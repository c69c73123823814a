"""The error rate curve, from the top of the waterfall down to a floor."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from harness.stats import arguments
from harness.stats.binomial import fixed_interval
from harness.stats.bursts import BURST_WINDOW, assumed_burst, dispersion
from harness.stats.counts import PacketCount, SendAt, Tally
from harness.stats.error_rate import (
    FIRST_BATCH,
    GROWTH,
    LEAST_BATCHES,
    SPARE,
    ErrorRate,
    measure_error_rate,
    summarise,
)
from harness.stats.sweep_time import SweepTime

TOP = 0.5  # the curve starts at the strongest level that loses this much
WITNESS_ERRORS = 30  # a point with fewer says too little about bursts to pass on
OVERRULING_ERRORS = 8  # fewer fall into one batch by chance too often to outweigh the witnesses
FLAT, STEEP = 1.5, 5.0  # falls in the odds of a loss, between points, that lengthen and shorten the stride
WITNESS_BATCHES = 14  # degrees of freedom, with which the witnesses can show bursts of mean length 2
FEWEST_BATCHES = 4  # of a point, once the witnesses have shown no bursts
BURSTY_BATCHES = 16  # of a point, where bursts have been seen and their length must be measured
FIRST_SHARE = 0.75  # of the packets that the point before took
STRIDE = 5  # the most packets in one call, as a multiple of all before it

SendBatches = Callable[[float, Sequence[int]], Sequence[int | PacketCount]]


def sweep_error_rate(
    send_at: SendAt,
    levels: Iterable[float],
    *,
    floor: float = 1e-4,
    confidence: float = 0.95,
    precision: float = 0.3,
    burst: float = 1,
    min_packets: int = 0,
    max_packets: int | None = None,
    near: float | None = None,
    send_batches: SendBatches | None = None,
    most_at_once: int = 2**53,
    time: SweepTime | None = None,
) -> Iterator[tuple[float, ErrorRate]]:
    """Yield (level, result) as each point is finished, from weak signal to strong, each level at most once.

    A point gets packets until it has `precision`, or as many as would bound a clean point at `floor`, or
    `max_packets`; and at least `min_packets` in every batch. The sweep ends with the first point under
    `floor`, which is an upper bound if it has no errors, or at the strongest level. Where the curve is flat,
    levels are skipped. `confidence` holds for each point.

    `near` is where half of the packets are likely to be lost. `send_batches` is for a link on which several
    batches at one level cost less in one call than in many. It gets about `most_at_once` packets at most.
    With `time`, the sweep also ends when that is up, and each point lasts for its least measuring time.
    """
    least, most = arguments.packet_range(min_packets, 2**53 if max_packets is None else max_packets)
    sweep = _Sweep(
        send_batches or (lambda level, sizes: [send_at(level, size) for size in sizes]),
        arguments.rising_levels(levels, 1),
        floor=arguments.probability("floor", floor),
        confidence=arguments.confidence_level(confidence),
        precision=arguments.positive("precision", precision),
        burst=arguments.at_least("burst", burst, 1),
        min_packets=least,
        max_packets=most,
        most_at_once=arguments.whole("most_at_once", most_at_once, 1),
        time=time or SweepTime(),
    )
    return sweep.points(near)


@dataclass
class _Sweep:
    send_batches: SendBatches
    levels: list[float]
    floor: float
    confidence: float
    precision: float
    burst: float
    min_packets: int
    max_packets: int
    most_at_once: int
    time: SweepTime
    witnesses: list[Tally] = field(default_factory=list)

    def points(self, near: float | None) -> Iterator[tuple[float, ErrorRate]]:
        index, stride, last_odds, packets = self._top_of_waterfall(near), 1, math.inf, 0
        while True:
            result = self._measure(self.levels[index], packets)
            is_done = index == 0 or result.value < self.floor
            is_cut = not is_done and self.time.is_up
            yield self.levels[index], replace(result, limited_by="time") if is_cut else result
            if is_done or is_cut:
                return
            odds = result.errors / (result.packets - result.errors + 0.5)
            if result.value > TOP:
                stride = 1  # the edge may be close, however flat it is up here
            elif last_odds / odds < FLAT:
                stride *= 2
            elif last_odds / odds > STEEP:
                stride = max(1, stride // 2)
            index, last_odds, packets = max(0, index - stride), odds, result.packets

    def _top_of_waterfall(self, near: float | None) -> int:
        """Bisect with short probes, after striding out from `near`. They chose the level, so its point omits them."""
        good, bad, stride = -1, len(self.levels) - 1, 1
        guess = None if near is None else bisect_left(self.levels, near)
        while bad - good > 1:
            index = (good + bad + 1) // 2 if guess is None else min(max(guess, good + 1), bad - 1)
            is_bad = self._loses_most(self.levels[index])
            good, bad = (good, index) if is_bad else (index, bad)
            is_bracketed = good >= 0 and bad < len(self.levels) - 1
            guess = None if guess is None or is_bracketed else index - stride if is_bad else index + stride
            stride *= 2
        return bad

    def _loses_most(self, level: float) -> bool:
        packets = max(self.min_packets, math.ceil(FIRST_BATCH * math.sqrt(dispersion(self.burst))))
        probe, most = Tally(), min(self.max_packets, max(self.min_packets, self.time.probe_packets))
        self._take(probe, level, [min(packets, most)])
        if probe.rate >= TOP:  # it may have been one burst
            self._take(probe, level, [min(4 * packets, most)])
        return probe.rate >= TOP

    def _measure(self, level: float, packets_before: int) -> ErrorRate:
        """A stronger level needs more packets than the one before, so a share of those makes a safe first look."""
        tally = Tally()
        burst = carried = assumed_burst(self.witnesses, self.burst, self.confidence)
        if self.time.costs.min_s:
            return self._dwell(level, burst)
        least, end_s = max(self.min_packets, BURST_WINDOW), self.time.point_ends_s
        witnessed = sum(len(witness.batches) - 1 for witness in self.witnesses)
        while True:
            usual = FEWEST_BATCHES if witnessed >= WITNESS_BATCHES else LEAST_BATCHES
            batches = BURSTY_BATCHES if burst > self.burst else usual
            enough = self._enough(burst)
            if tally.errors >= WITNESS_ERRORS:  # cheap errors: stay for the batches that show bursts
                enough = max(enough, 10 * least)
            in_time = self.time.packets_until(end_s, level, max(self.min_packets, 1) * (not tally.batches))
            left, lacking = min(self.max_packets - tally.packets, in_time), batches - len(tally.batches)
            is_spent, is_precise = (
                left < max(self.min_packets, 1),
                self._spread(tally, burst) <= self.precision,
            )
            if is_spent or tally.packets >= enough or (lacking <= 0 and is_precise):
                break
            most = min(enough - tally.packets, left)
            if not tally.batches:
                wanted, parts = min(FIRST_SHARE * packets_before + 1, most / batches), 1
            elif tally.errors < OVERRULING_ERRORS:  # too few to say how many packets it needs
                wanted = min(STRIDE * tally.packets, most)
                parts = min(round(batches * wanted / most), lacking)
            else:
                wanted, parts = min(self._likely_needed(tally, burst), most), lacking
            if burst > self.burst:  # one long batch would outweigh the rest, and show no scatter
                parts = max(parts, math.floor(batches * wanted / (tally.packets + wanted)))
            size = min(max(min(math.ceil(wanted / max(parts, 1)), self.most_at_once), least), left)
            parts = min(parts, self.most_at_once // size, math.ceil(most / size), left // size)
            self._take(tally, level, [size] * max(parts, 1))
            if tally.errors >= OVERRULING_ERRORS or not self.witnesses:
                pooled = assumed_burst([*self.witnesses, tally], self.burst, self.confidence)
                burst = max(pooled, assumed_burst([tally], carried, self.confidence))
        if tally.errors >= WITNESS_ERRORS and tally.rate < 0.8:
            self.witnesses.append(tally)
        result = summarise(tally, fixed_interval(tally, burst, self.confidence), burst)
        if is_precise or tally.packets >= enough or result.high < self.floor:
            return result
        return replace(result, limited_by="time" if left == in_time else "packets")

    def _dwell(self, level: float, burst: float) -> ErrorRate:
        """A point that lasts for the least measuring time, whatever the limit on its packets."""

        def send(packets: int) -> PacketCount:
            batch = Tally()
            self._take(batch, level, [max(packets, self.min_packets)])
            return batch.batches[0]

        times, enough = self.time.of_point(), self._enough(burst)
        most = max(min(enough, self.max_packets), math.ceil(times["min_seconds"] * times["packet_rate_hz"]))
        result = measure_error_rate(
            send, confidence=self.confidence, precision=self.precision, burst=burst, max_packets=most, **times
        )
        return replace(result, limited_by=None) if result.packets >= enough else result

    def _enough(self, burst: float) -> int:
        """The packets that bound a clean point at the floor."""
        return math.ceil(math.log(2 / (1 - self.confidence)) * dispersion(burst) / self.floor)

    def _likely_needed(self, tally: Tally, burst: float) -> float:
        """The packets that `precision` still needs if the rate stays as it is, with some to spare."""
        growth = (1 + SPARE) * (self._spread(tally, burst) / self.precision) ** 2 - 1
        return tally.packets * min(max(growth, GROWTH), STRIDE)

    def _spread(self, tally: Tally, burst: float) -> float:
        """The interval's half-width, as a share of the rate."""
        low, high = fixed_interval(tally, burst, self.confidence)
        return (high - low) / 2 / tally.rate if tally.errors else math.inf

    def _take(self, tally: Tally, level: float, sizes: list[int]) -> None:
        for size, count in zip(sizes, self.send_batches(level, sizes), strict=True):
            tally.take(lambda packets: count, size)  # noqa: B023
            self.time.count(level, tally.batches[-1])
