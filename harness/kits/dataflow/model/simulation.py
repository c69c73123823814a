"""A design run on the host, in fixed or floating point, a block at a time so that memory stays flat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.dataflow.model.design import Design
from harness.kits.dataflow.model.kernel import run_block
from harness.kits.dataflow.model.layout import lay_out

BLOCK_TOKENS = 2**16


@dataclass(frozen=True)
class Block:
    """Words in fixed point and values in floating point. The next block overwrites them."""

    written: list[NDArray[Any]]  # to each queue
    printed: list[NDArray[Any]]  # by each print


class Model:
    def __init__(self, design: Design, *, fixed: bool) -> None:
        self._design = design
        self._block_periods = max(BLOCK_TOKENS // sum(design.schedule.tokens), 1)
        self._layout = lay_out(design, self._block_periods, fixed=fixed)
        self._store = self._layout.store

    @property
    def queue_saturations(self) -> list[int]:
        """So far, of the tokens written to each queue."""
        return [int(count) for count in self._store.counts[: len(self._store.queues)]]

    @property
    def converter_saturations(self) -> list[int]:
        """So far, of each converter's states and intermediate values."""
        return [int(count) for count in self._store.counts[len(self._store.queues) :]]

    def run(self, periods: int) -> Iterator[Block]:
        graph, queues, tokens = self._design.graph, self._store.queues, self._store.tokens
        shown = graph.printed_queues()
        starts = queues["start"].tolist()
        delays = [len(queue.initial) for queue in graph.queues]
        for done in range(0, periods, self._block_periods):
            count = min(self._block_periods, periods - done)
            queues["head"], queues["tail"] = queues["start"], queues["start"] + delays
            run_block(self._layout, count)
            ends = queues["tail"].tolist()
            yield Block(
                [tokens[start + delay : end] for start, delay, end in zip(starts, delays, ends, strict=True)],
                [tokens[starts[q] : ends[q] - delays[q]] for q in shown],
            )
            for start, delay, end in zip(starts, delays, ends, strict=True):
                if delay:
                    tokens[start : start + delay] = tokens[end - delay : end]


def printed_samples(design: Design, periods: int, *, fixed: bool) -> list[NDArray[Any]]:
    """Runs the design, and returns all the samples of each `print` converter."""
    blocks = [[part.copy() for part in block.printed] for block in Model(design, fixed=fixed).run(periods)]
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
