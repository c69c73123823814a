"""A design as the flat tables that the kernel runs, for a block of many periods at a time."""

from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from harness.kits.dataflow.model.design import Constants, Design, sine_table
from harness.kits.dataflow.model.graph import Kind
from harness.kits.dataflow.model.program import TRUTH_SCALE, Branch, Code, Op, Program


def _record(fields: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


# `start`, `head` and `tail` index `tokens`. `rate` and `next` (the next port's queue, or -1) are per end.
QUEUE = _record("start head tail scale read_rate write_rate next_input next_output")
# `table`, `feedback` and `memory` index `memory`; `counter` indexes `counts`.
CONVERTER = _record(
    "kind input output table length table_scale feedback feedback_scale memory state_scale "
    "position step code code_end counter"
)
INSTRUCTION = _record("op result a b scale a_scale b_scale counter")
STEP = _record("converter firings")
STAGE = _record("first last looped")  # steps; a feedback loop must be run one period at a time


class Memory(NamedTuple):
    queues: NDArray[Any]
    tokens: NDArray[Any]
    memory: NDArray[Any]  # the sine table first, then constants, delay lines and registers
    counts: NDArray[np.int64]  # saturations: of each queue, then inside each converter
    truth: Any
    bits: int


class Layout(NamedTuple):
    stages: NDArray[Any]
    steps: NDArray[Any]
    converters: NDArray[Any]
    code: NDArray[Any]
    store: Memory


def lay_out(design: Design, periods: int, *, fixed: bool) -> Layout:
    graph = design.graph

    def numbers(values: Sequence[float] | Constants, scale: int = 1) -> NDArray[Any]:
        table = values if isinstance(values, Constants) else Constants(np.array(values, dtype=float), scale)
        return table.words(graph.bits) if fixed else table.values

    room = [len(q.initial) + periods * n for q, n in zip(graph.queues, design.schedule.tokens, strict=True)]
    tokens = np.zeros(sum(room), np.int64 if fixed else np.float64)
    queues = np.full(len(graph.queues), -1, QUEUE)
    queues["start"] = np.cumsum(room) - room
    for row, queue in zip(queues, graph.queues, strict=True):
        row["scale"], row["read_rate"], row["write_rate"] = queue.scale, queue.reader.rate, queue.writer.rate
        tokens[row["start"] : row["start"] + len(queue.initial)] = numbers(queue.initial, queue.scale)

    memory = _Memory(numbers(sine_table(graph.bits if fixed else None)))
    converters = np.zeros(len(graph.converters), CONVERTER)
    code: list[tuple[int, ...]] = []
    for index, (inputs, outputs) in enumerate(zip(graph.inputs(), graph.outputs(), strict=True)):
        row, setup, kind = converters[index], design.setups[index], graph.converters[index].kind
        row["kind"], row["counter"] = kind, len(queues) + index
        row["input"], row["output"] = [*inputs, -1][0], [*outputs, -1][0]
        queues["next_input"][inputs[:-1]], queues["next_output"][outputs[:-1]] = inputs[1:], outputs[1:]
        row["position"], row["step"], row["state_scale"] = setup.phase, setup.phase_step, setup.state_scale
        row["table"], row["table_scale"] = memory.add(numbers(setup.table)), setup.table.scale
        row["feedback"], row["feedback_scale"] = memory.add(numbers(setup.feedback)), setup.feedback.scale
        row["length"] = len(setup.table.values)
        if kind in (Kind.FIR, Kind.BIQUAD):
            row["memory"] = memory.add(np.zeros(2 * row["length"], tokens.dtype))
        if program := setup.program:
            row["memory"] = memory.add(
                np.concatenate([numbers([r.value], r.scale) for r in program.registers])
            )
            counters = [row["counter"] if r.output is None else outputs[r.output] for r in program.registers]
            row["code"] = len(code)
            code += _flatten(program, program.code, row["memory"], counters.__getitem__)
            row["code_end"] = len(code)
    counts = np.zeros(len(queues) + len(converters), np.int64)
    store = Memory(queues, tokens, memory.whole(), counts, numbers([1.0], TRUTH_SCALE)[0], graph.bits)
    return Layout(*_stages(design), converters, np.array(code, INSTRUCTION), store)


class _Memory:
    def __init__(self, first: NDArray[Any]) -> None:
        self._parts, self._size = [first], len(first)

    def add(self, part: NDArray[Any]) -> int:
        self._parts.append(part)
        self._size += len(part)
        return self._size - len(part)

    def whole(self) -> NDArray[Any]:
        return np.concatenate(self._parts)


def _flatten(
    program: Program, code: Code, start: int, counter: Callable[[int], int]
) -> list[tuple[int, ...]]:
    """A skip keeps its distance in `result`."""
    flat: list[tuple[int, ...]] = []
    for item in code:
        if isinstance(item, Branch):
            then, otherwise = (_flatten(program, arm, start, counter) for arm in (item.then, item.otherwise))
            if otherwise:
                then.append((Op.SKIP, len(otherwise), 0, 0, 0, 0, 0, 0))
            flat += [(Op.SKIP_UNLESS, len(then), start + item.condition, 0, 0, 0, 0, 0), *then, *otherwise]
        else:
            registers = (item.result, item.a, item.b)
            scales = [program.registers[register].scale for register in registers]
            flat.append(
                (item.op, *(start + register for register in registers), *scales, counter(item.result))
            )
    return flat


def _stages(design: Design) -> tuple[NDArray[Any], NDArray[Any]]:
    """Any admissible order gives the same tokens, so a converter outside every loop takes a block at once."""
    edges = [(queue.writer.converter, queue.reader.converter) for queue in design.graph.queues]
    size = len(design.graph.converters)
    matrix = coo_array((np.ones(len(edges)), tuple(np.array(edges).T)), shape=(size, size))
    part = connected_components(matrix, connection="strong")[1].tolist()
    order: TopologicalSorter[int] = TopologicalSorter()
    looped = set()
    for writer, reader in edges:
        if part[writer] == part[reader]:
            looped.add(part[writer])
            order.add(part[writer])
        else:
            order.add(part[reader], part[writer])
    own: dict[int, list[tuple[int, int]]] = {number: [] for number in part}
    for step in design.schedule.steps:
        own[part[step[0]]].append(step)
    stages, steps = [], list[tuple[int, int]]()
    for number in order.static_order():
        runs = [
            (c, sum(firings for _, firings in run)) for c, run in groupby(own[number], lambda step: step[0])
        ]
        stages.append((len(steps), len(steps) + len(runs), number in looped))
        steps += runs
    return np.array(stages, STAGE), np.array(steps, STEP)
