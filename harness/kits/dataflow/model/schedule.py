"""The static schedule of Lee and Messerschmitt: balance the rates, then play one period."""

import math
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from harness.errors import InputError
from harness.kits.dataflow.model.graph import Graph, Queue

MAX_FIRINGS = 500_000
MAX_TOKENS = 4_000_000


@dataclass(frozen=True)
class Schedule:
    """One period, after which every queue holds as many tokens as it began with."""

    repetitions: tuple[int, ...]  # firings of each converter
    steps: tuple[tuple[int, int], ...]  # (converter, firings in a row)
    tokens: tuple[int, ...]  # written to each queue
    sizes: tuple[int, ...]  # the most that each queue ever holds


def make_schedule(graph: Graph) -> Schedule:
    repetitions = _balance(graph)
    tokens = [repetitions[queue.writer.converter] * queue.writer.rate for queue in graph.queues]
    if sum(repetitions) > MAX_FIRINGS or sum(tokens) > MAX_TOKENS:
        raise _too_long(graph, repetitions.index(max(repetitions)))
    order, sizes = _play(graph, repetitions)
    steps = tuple((converter, len(list(run))) for converter, run in groupby(order))
    return Schedule(tuple(repetitions), steps, tuple(tokens), tuple(sizes))


def _balance(graph: Graph) -> list[int]:
    """The least whole numbers of firings at which each queue's writer and reader keep pace."""
    touching = [a + b for a, b in zip(graph.inputs(), graph.outputs(), strict=True)]
    pace: dict[int, Fraction] = {}
    route: dict[int, int] = {}  # the converter from which each was reached
    for start in range(len(graph.converters)):
        if start in pace:
            continue
        pace[start], part = Fraction(1), [start]
        for here in part:
            for queue in (graph.queues[index] for index in touching[here]):
                ends = (queue.writer, queue.reader)
                near, far = ends if queue.writer.converter == here else ends[::-1]
                needed = pace[here] * near.rate / far.rate
                if max(needed.numerator, needed.denominator) > MAX_FIRINGS:
                    raise _too_long(graph, here)
                if far.converter not in pace:
                    pace[far.converter], route[far.converter] = needed, here
                    part.append(far.converter)
                elif pace[far.converter] != needed:
                    raise _inconsistent(graph, queue, pace, route)
        multiple = math.lcm(*(pace[member].denominator for member in part))
        for member in part:
            pace[member] *= multiple
    return [int(pace[index]) for index in range(len(graph.converters))]


def _play(graph: Graph, repetitions: list[int]) -> tuple[list[int], list[int]]:
    """Tokens move on as soon as they can, and a source fires only on demand, so queues stay short."""
    inputs, outputs, queues = graph.inputs(), graph.outputs(), graph.queues
    held = [len(queue.initial) for queue in queues]
    sizes, left, order = list(held), list(repetitions), []

    def lacking(converter: int) -> Queue | None:
        return next((queues[q] for q in inputs[converter] if held[q] < queues[q].reader.rate), None)

    def able_to_help(converter: int) -> int:
        waits: dict[int, Queue] = {}
        while queue := lacking(converter):
            if converter in waits:
                raise _deadlock(graph, list(waits.values())[list(waits).index(converter) :])
            waits[converter], converter = queue, queue.writer.converter
        return converter

    for wanted in sorted(range(len(left)), key=lambda converter: bool(outputs[converter])):
        while left[wanted]:
            pending = deque([able_to_help(wanted)])
            while pending:
                converter = pending.popleft()
                if not left[converter] or lacking(converter):
                    continue
                order.append(converter)
                left[converter] -= 1
                for q in inputs[converter]:
                    held[q] -= queues[q].reader.rate
                if inputs[converter]:
                    pending.appendleft(converter)
                for q in reversed(outputs[converter]):
                    held[q] += queues[q].writer.rate
                    sizes[q] = max(sizes[q], held[q])
                    pending.appendleft(queues[q].reader.converter)
    return order, sizes


def _too_long(graph: Graph, index: int) -> InputError:
    converter = graph.converters[index]
    return converter.place.error(
        f"the rates around {converter.name!r} make one period longer than {MAX_FIRINGS} firings "
        f"or {MAX_TOKENS} tokens. Choose rates with more factors in common."
    )


def _inconsistent(graph: Graph, queue: Queue, pace: dict[int, Fraction], route: dict[int, int]) -> InputError:
    up, down = [queue.writer.converter], [queue.reader.converter]
    for trail in (up, down):
        while trail[-1] in route:
            trail.append(route[trail[-1]])
    meeting = next(converter for converter in up if converter in down)
    ring = [graph.converters[c] for c in up[: up.index(meeting) + 1][::-1] + down[: down.index(meeting)]]
    ratio = pace[up[0]] * queue.writer.rate / (pace[down[0]] * queue.reader.rate)
    changers = [c.name for c in ring if any(port.rate > 1 for port in c.inputs + c.outputs)]
    return queue.place.error(
        f"inconsistent rates among {', '.join(c.name for c in ring)}: queue {queue.name!r} gains "
        f"{ratio.numerator} for every {ratio.denominator} that it loses. Check the rates of {', '.join(changers)}."
    )


def _deadlock(graph: Graph, ring: list[Queue]) -> InputError:
    names = [graph.converters[queue.reader.converter].name for queue in [*ring, ring[0]]]
    return ring[0].place.error(
        f"deadlock: {names[0]} waits for {', which waits for '.join(names[1:])}. "
        f"Give more initial tokens to one of the queues {', '.join(queue.name for queue in ring)}."
    )
