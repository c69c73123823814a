"""A generator and a scope on a DUT's two ports: one stimulus, one capture, one delay."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from harness.bench.dut import Dut
from harness.capabilities.instruments import Generator, Scope
from harness.capabilities.waveforms import Edge, Tone, Trace, Window
from harness.config.latency_spec import LatencySpec
from harness.errors import RackError
from harness.stats.delay import find_delay

FIRST_SPAN_S = 2e-3
EDGE_INTERVAL_S = 1e-6  # a mark's pulse must last twice this
MOST_SAMPLES = 50_000
AUDIBLE = 0.05  # of the output's range. Crosstalk from the input is less, and would read as no delay at all


@dataclass(frozen=True)
class Shot:
    delay_s: float  # from probe to probe, as the scope shows it
    traces: dict[int, Trace]


class Probes:
    def __init__(self, dut: Dut, spec: LatencySpec) -> None:
        self.spec = spec
        self.place = f"duts.{dut.name}.latency"
        self._scope = dut.bench.instrument(spec.scope, Scope, f"Name one as {self.place}.scope.")
        self._take = self._scope.capture
        self._generator = None
        if spec.generator or spec.reference != "GPIO":
            advice = f"Name one as {self.place}.generator."
            self._generator = dut.bench.instrument(spec.generator, Generator, advice)
        self._burst_s = 1 / spec.tone_hz
        self._span_s = min(FIRST_SPAN_S, spec.max_delay_s)
        for switch, state in spec.switches.items():
            dut.bench.select(switch, state)

    @contextmanager
    def stimulated(self, stretch: float = 1.0) -> Iterator[None]:
        """Plays single cycles of the tone. They are further apart than the longest delay, so only one lag fits."""
        if self._generator is None:
            yield
            return
        spec = self.spec
        period_s = round(stretch * (spec.max_delay_s + 8 * self._burst_s), 6)
        try:
            self._generator.play(
                Tone(spec.tone_hz, spec.level_v, math.inf, burst_cycles=1, burst_period_s=period_s)
            )
            yield
        finally:
            self._generator.mute()

    def shoot(self) -> Shot:
        """Captures one delay. It widens the time span until the output shows, and keeps that span."""
        spec = self.spec
        logic = Window(-0.2 * spec.logic_v, 1.2 * spec.logic_v)
        windows = dict.fromkeys(spec.channels, logic)
        if spec.reference != "GPIO":
            windows[spec.input_channel] = self._stimulus_window()
            windows[spec.output_channel] = Window(-spec.output_range_v, spec.output_range_v)
        while True:
            traces = self._capture(windows, self._span_s, edges=logic in windows.values())
            pair = traces[spec.input_channel], traces[spec.output_channel]
            delay_s = self._between_edges(*pair) if spec.reference == "GPIO" else self._between_bursts(*pair)
            if delay_s is not None and delay_s <= self._span_s:
                return Shot(delay_s, traces)
            if self._span_s >= spec.max_delay_s:
                raise RackError(
                    f"{self.place}: channel {spec.output_channel} shows nothing like the input within "
                    f"{1e3 * spec.max_delay_s:g} ms. Check its probe, output_range and max_delay."
                )
            self._span_s = min(2.5 * self._span_s, spec.max_delay_s)

    def compare(self, channels: list[int]) -> dict[int, float]:
        """How much later than the input's channel each of these shows the stimulus. All must be connected to it."""
        first = self.spec.input_channel
        traces = self._capture(dict.fromkeys([first, *channels], self._stimulus_window()), self._span_s)
        lags_s = {}
        for channel in channels:
            if (lag_s := self._between_bursts(traces[first], traces[channel], self.spec.level_v)) is None:
                raise RackError(f"{self.place}: channel {channel} does not show the generator's signal.")
            lags_s[channel] = lag_s
        return lags_s

    def _stimulus_window(self) -> Window:
        return Window(-1.3 * self.spec.level_v, 1.3 * self.spec.level_v)

    def _capture(self, windows: dict[int, Window], span_s: float, edges: bool = False) -> dict[int, Trace]:
        first = self.spec.input_channel
        trigger = Edge(first, windows[first].high_v * 0.4)
        after_s = span_s + 1.5 * self._burst_s
        interval_s = EDGE_INTERVAL_S if edges else self._burst_s / 100
        interval_s = max(interval_s, after_s / MOST_SAMPLES)
        traces = self._take(windows, trigger, before_s=self._burst_s, after_s=after_s, interval_s=interval_s)
        self._take = getattr(self._scope, "capture_again", self._take)  # which spares most of the commands
        return traces

    def _between_bursts(self, first: Trace, second: Trace, range_v: float | None = None) -> float | None:
        if np.ptp(second.values) < 2 * AUDIBLE * (range_v or self.spec.output_range_v):
            return None
        return find_delay(first.values, second.values, first.interval_s)

    def _between_edges(self, first: Trace, second: Trace) -> float | None:
        starts, ends = (rising_edges(trace, self.spec.logic_v) for trace in (first, second))
        if len(starts) != 1 or len(ends) > 1:
            raise RackError(
                f"{self.place}: the pins rise {len(starts)} and {len(ends)} times in one capture, so no edge can "
                "be paired with another. The firmware must mark one packet at a time."
            )
        return ends[0] - starts[0] if ends else None


def rising_edges(trace: Trace, logic_v: float) -> list[float]:
    """The times at which the trace rises through half the logic level. Ringing there counts as one edge."""
    values = trace.values / logic_v
    clear = np.flatnonzero((values < 0.3) | (values > 0.7))
    is_high = values[clear] > 0.5
    times_s = []
    for low in clear[:-1][is_high[1:] & ~is_high[:-1]]:
        at = low + int(np.argmax(values[low:] > 0.5)) - 1
        place = at + (0.5 - values[at]) / (values[at + 1] - values[at])
        times_s.append(float(trace.start_s + place * trace.interval_s))
    return times_s
