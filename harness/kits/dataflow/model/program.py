"""A process block after translation: operations on numbered registers, each with a fixed scale."""

from dataclasses import dataclass
from enum import IntEnum


class Op(IntEnum):
    MOVE = 0
    ADD = 1
    SUBTRACT = 2
    MULTIPLY = 3
    DIVIDE = 4
    ABS = 5
    MIN = 6
    MAX = 7
    LESS = 8  # comparisons are exact, and give 1 or 0 at TRUTH_SCALE
    NOT_LESS = 9
    EQUAL = 10
    NOT_EQUAL = 11
    SKIP_UNLESS = 12  # these two stand for a Branch once a program is laid out flat
    SKIP = 13


TRUTH_SCALE = 2


@dataclass(frozen=True)
class Operation:
    op: Op
    result: int
    a: int
    b: int


@dataclass(frozen=True)
class Branch:
    condition: int
    then: "Code"
    otherwise: "Code"


Code = list[Operation | Branch]


@dataclass(frozen=True)
class Register:
    scale: int
    value: float = 0.0  # of a constant, or of a state before the first firing
    constant: bool = False
    output: int | None = None  # the port on whose queue its saturations are counted


@dataclass(frozen=True)
class Program:
    """The first registers are the input tokens, port by port; then the output tokens; then the states."""

    registers: tuple[Register, ...]
    code: Code
