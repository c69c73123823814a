"""A graph made ready to run: its schedule, and each converter's constants with their scales."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from harness.kits.dataflow.model.fract import MAX_SCALE, quantize, scale_for
from harness.kits.dataflow.model.graph import Converter, Graph, Kind, Values
from harness.kits.dataflow.model.process import translate_process
from harness.kits.dataflow.model.program import Program
from harness.kits.dataflow.model.schedule import Schedule, make_schedule

PHASE_BITS = 24
TABLE_BITS = 10  # the top of the phase picks one of 1024 entries


@dataclass(frozen=True)
class Constants:
    """Constants that share a scale: exact for the floating-point model, and rounded for the others."""

    values: Values = field(default_factory=lambda: np.zeros(0))
    scale: int = 1

    @classmethod
    def fitting(cls, values: Values) -> "Constants":
        high = values.max() * (1 + 2.0**-23)  # it may round upwards
        return cls(values, scale_for(values.min(), high))

    def words(self, bits: int) -> NDArray[np.int64]:
        return quantize(self.values, self.scale, bits)


def sine_table(bits: int | None) -> Constants:
    """With `bits`, both peaks stop a word short of 1, so that no product of two sines saturates."""
    values = np.sin(2 * np.pi * np.arange(2**TABLE_BITS) / 2**TABLE_BITS)
    if bits is None:
        return Constants(values)
    peak = 1 - 2.0 ** (1 - bits)
    return Constants(np.clip(values, -peak, peak))


@dataclass(frozen=True)
class Setup:
    table: Constants = field(default_factory=Constants)  # a gain, taps, a biquad's b, or a file's samples
    feedback: Constants = field(default_factory=Constants)  # a biquad's -a1 and -a2
    state_scale: int = 1
    phase: int = 0
    phase_step: int = 0
    program: Program | None = None


@dataclass(frozen=True)
class Design:
    graph: Graph
    schedule: Schedule
    setups: tuple[Setup, ...]

    @property
    def key(self) -> int:
        """Finds the graph in a target's firmware. Scales and attributes are left for the test to check."""
        graph = self.graph
        kinds = [int(converter.kind) for converter in graph.converters]
        ends = [(end.converter, end.port, end.rate) for q in graph.queues for end in (q.writer, q.reader)]
        return zlib.crc32(repr((graph.name, kinds, ends)).encode())

    def periods_for(self, samples: int) -> int:
        """Whole periods, enough for the busiest print to print `samples`."""
        return -(-samples // max(self.schedule.repetitions[index] for index in self.graph.prints()))


def make_design(graph: Graph) -> Design:
    setups = (
        _set_up(converter, [graph.queues[q].scale for q in inputs], [graph.queues[q].scale for q in outputs])
        for converter, inputs, outputs in zip(graph.converters, graph.inputs(), graph.outputs(), strict=True)
    )
    return Design(graph, make_schedule(graph), tuple(setups))


def _set_up(converter: Converter, inputs: list[int], outputs: list[int]) -> Setup:
    numbers, lists = converter.numbers, converter.lists
    if converter.definition:
        return Setup(program=translate_process(converter.definition, numbers, inputs, outputs))
    match converter.kind:
        case Kind.DDS:
            turn = 2**PHASE_BITS
            return Setup(
                phase=round(numbers["phase"] / 360 * turn) % turn,
                phase_step=round(numbers["frequency"] * turn) % turn,
            )
        case Kind.GAIN:
            return Setup(Constants.fitting(np.array([numbers["gain"]])))
        case Kind.FIR:
            return Setup(Constants.fitting(lists["taps"]))
        case Kind.FILE:  # at the queue's scale if they fit; if not, they saturate where it is counted
            fitting = Constants.fitting(lists["samples"])
            return Setup(replace(fitting, scale=max(fitting.scale, outputs[0])))
        case Kind.BIQUAD:
            scale = (
                int(numbers["state-scale"])
                if "state-scale" in numbers
                else _state_scale(converter, inputs[0])
            )
            return Setup(Constants.fitting(lists["b"]), Constants.fitting(-lists["a"][1:]), scale)
    return Setup()


def _state_scale(biquad: Converter, input_scale: int) -> int:
    """The state is the input through 1/A(z), so the sum of that filter's |response| bounds it."""
    _, a1, a2 = biquad.lists["a"].tolist()
    total, newer, older = 1.0, 1.0, 0.0
    for _ in range(1_000_000):
        newer, older = -a1 * newer - a2 * older, newer
        total += abs(newer)
        if abs(newer) + abs(older) < 1e-9:
            return min(MAX_SCALE, input_scale + scale_for(-total, 0) - 1)
    raise biquad.place.error(
        f"the response of biquad {biquad.name!r} does not die away. Give it a state-scale."
    )
