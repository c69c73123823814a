"""The kernel's operations. Numba picks fixed or floating point by the type of the first operand."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

from harness.kits.dataflow.model import words

Operation = Callable[..., Any]


def _either(fixed: Operation, floating: Operation) -> Operation:
    def operation(*operands: Any) -> Any:
        raise NotImplementedError("This runs only inside Numba.")

    @overload(operation, strict=False, jit_options=words.INLINED)
    def choose(*operands: Any) -> Any:
        first = getattr(operands[0], "dtype", operands[0])
        return floating if isinstance(first, types.Float) else fixed

    return operation


def _dot(
    memory: Any, a: int, a_scale: int, b: int, b_scale: int, length: int, scale: int, bits: int
) -> float:
    total = 0.0
    for index in range(length):
        total += memory[a + index] * memory[b + index]
    return total


rescale = _either(words.rescale, lambda a, a_scale, scale: a)
add = _either(words.add, lambda a, a_scale, b, b_scale, scale: a + b)
multiply = _either(words.multiply, lambda a, a_scale, b, b_scale, scale, bits: a * b)
divide = _either(words.divide, lambda a, a_scale, b, b_scale, scale, bits: a / b)
over_zero = _either(words.over_zero, lambda a, bits, counts, counter: a / 0.0)
dot = _either(words.dot, _dot)
saturate = _either(words.saturate, lambda a, bits, counts, counter: a)
