"""A radio as converters joined by queues, and the place in its file where each was written."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError, suggest

Values = NDArray[np.float64]


class Kind(IntEnum):
    DDS = 0
    GAIN = 1
    ADD = 2
    MULTIPLY = 3
    FORK = 4
    BIQUAD = 5
    FIR = 6
    DECIMATE = 7
    INTERPOLATE = 8
    FILE = 9
    PRINT = 10
    PROCESS = 11  # any that a user defines


@dataclass(frozen=True)
class Place:
    path: Path
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")


@dataclass(frozen=True)
class ConverterPort:
    name: str
    rate: int = 1  # tokens a firing


@dataclass(frozen=True)
class State:
    name: str
    scale: int
    value: float


@dataclass(frozen=True)
class Definition:
    """A user's own type of converter."""

    inputs: tuple[ConverterPort, ...]
    outputs: tuple[ConverterPort, ...]
    defaults: Mapping[str, float | None]
    states: tuple[State, ...]
    process: str
    place: Place  # of the process block's first line


@dataclass(frozen=True)
class Converter:
    name: str
    type: str
    kind: Kind
    place: Place
    inputs: tuple[ConverterPort, ...]
    outputs: tuple[ConverterPort, ...]
    numbers: Mapping[str, float] = field(default_factory=dict)
    lists: Mapping[str, Values] = field(default_factory=dict)
    definition: Definition | None = None
    file: Path | None = None  # that a file source read


@dataclass(frozen=True)
class QueueEnd:
    converter: int
    port: int
    rate: int


@dataclass(frozen=True)
class Queue:
    name: str
    place: Place
    writer: QueueEnd
    reader: QueueEnd
    scale: int
    initial: tuple[float, ...] = ()


@dataclass(frozen=True)
class Graph:
    name: str
    path: Path
    bits: int
    converters: tuple[Converter, ...]
    queues: tuple[Queue, ...]

    def inputs(self) -> list[list[int]]:
        """For each converter, the queue at each of its input ports."""
        return self._at_ports([queue.reader for queue in self.queues])

    def outputs(self) -> list[list[int]]:
        return self._at_ports([queue.writer for queue in self.queues])

    def prints(self) -> list[int]:
        return [index for index, converter in enumerate(self.converters) if converter.kind == Kind.PRINT]

    def printed_queues(self) -> list[int]:
        """The queue that each of `prints` reads."""
        inputs = self.inputs()
        return [inputs[index][0] for index in self.prints()]

    def files(self) -> list[Path]:
        """The graph's XML file, and the files of samples that it names."""
        return [self.path, *(converter.file for converter in self.converters if converter.file)]

    def with_scale(self, name: str, scale: int) -> "Graph":
        names = [queue.name for queue in self.queues]
        if name not in names:
            raise InputError(f"{self.path}: there is no queue {name!r}. {suggest(name, names)}")
        return replace(
            self, queues=tuple(replace(q, scale=scale) if q.name == name else q for q in self.queues)
        )

    def _at_ports(self, ends: list[QueueEnd]) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.converters]
        for index in sorted(range(len(ends)), key=lambda index: ends[index].port):
            found[ends[index].converter].append(index)
        return found
