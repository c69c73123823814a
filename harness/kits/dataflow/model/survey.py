"""Runs a design in fixed and floating point side by side, and finds each queue's range, SNR and best scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness.kits.dataflow.model.design import Design
from harness.kits.dataflow.model.fract import MAX_SCALE, MIN_SCALE, scale_for
from harness.kits.dataflow.model.graph import Queue, Values
from harness.kits.dataflow.model.simulation import Model


@dataclass(frozen=True)
class QueueSurvey:
    """A figure is None where floating point itself overflowed or divided by zero."""

    name: str
    scale: int
    low: float | None
    high: float | None
    snr_db: float | None  # infinite if the two agree exactly
    saturations: int
    suggested_scale: int | None


@dataclass(frozen=True)
class Survey:
    queues: list[QueueSurvey]
    converter_saturations: dict[str, int]  # only those that have any


def snr_db(signal_energy: float, error_energy: float) -> float | None:
    if not math.isfinite(signal_energy + error_energy):
        return None
    if error_energy == 0 or signal_energy == 0:
        return -math.inf if error_energy else math.inf
    return 10 * (math.log10(signal_energy) - math.log10(error_energy))


def survey(
    design: Design, periods: int, *, fixed: bool = True, keep: Callable[[int, Values], None] | None = None
) -> Survey:
    """`fixed` chooses whose ranges are given, and whose samples go to `keep`, with each print's number."""
    graph = design.graph
    in_words, in_floats = Model(design, fixed=True), Model(design, fixed=False)
    tallies = [_Tally(queue, graph.bits) for queue in graph.queues]
    printed_steps = [tallies[queue].step for queue in graph.printed_queues()]
    for words, floats in zip(in_words.run(periods), in_floats.run(periods), strict=True):
        with np.errstate(all="ignore"):
            for tally, rounded, exact in zip(tallies, words.written, floats.written, strict=True):
                tally.add(rounded * tally.step, exact)
        if keep:
            for number, step in enumerate(printed_steps):
                keep(number, words.printed[number] * step if fixed else floats.printed[number])
    inside = zip(graph.converters, in_words.converter_saturations, strict=True)
    return Survey(
        [
            tally.result(count, fixed)
            for tally, count in zip(tallies, in_words.queue_saturations, strict=True)
        ],
        {converter.name: count for converter, count in inside if count},
    )


class _Tally:
    def __init__(self, queue: Queue, bits: int) -> None:
        self.queue, self.bits = queue, bits
        self.step = 2.0 ** (queue.scale - bits)
        self.signal = self.error = 0.0
        self.rounded = self.exact = (
            min(queue.initial, default=math.inf),
            max(queue.initial, default=-math.inf),
        )

    def add(self, rounded: Values, exact: Values) -> None:
        self.rounded = min(self.rounded[0], float(rounded.min())), max(self.rounded[1], float(rounded.max()))
        self.exact = min(self.exact[0], float(exact.min())), max(self.exact[1], float(exact.max()))
        self.signal += float(np.square(exact).sum())
        self.error += float(np.square(rounded - exact).sum())

    def result(self, saturations: int, fixed: bool) -> QueueSurvey:
        finite = math.isfinite(self.signal)
        low, high = self.rounded if fixed else self.exact if finite else (None, None)
        suggested = self._suggestion(saturations) if finite else None
        snr = snr_db(self.signal, self.error)
        return QueueSurvey(self.queue.name, self.queue.scale, low, high, snr, saturations, suggested)

    def _suggestion(self, saturations: int) -> int:
        """The smallest scale that holds the floating-point range."""
        low, high = self.exact
        if low == high == 0:
            return self.queue.scale
        # A sine touches 1 in floating point, and is none the worse at scale 1 unless it saturates there.
        scale = scale_for(low, high * (1 - 2.0**-52))
        top = 2.0 ** (scale - 1)
        if high > top * (1 - 2.0**-16) and (
            (saturations and scale == self.queue.scale) or self.rounded[1] >= top
        ):
            scale += 1
        return min(max(scale, MIN_SCALE), MAX_SCALE)
