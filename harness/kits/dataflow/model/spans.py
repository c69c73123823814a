"""Interval arithmetic, which gives each step of an expression a scale that it cannot overflow."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from harness.kits.dataflow.model.fract import scale_for
from harness.kits.dataflow.model.program import Op


class Span(NamedTuple):
    low: float
    high: float

    @classmethod
    def of_scale(cls, scale: int) -> "Span":
        return cls(-(2.0 ** (scale - 1)), 2.0 ** (scale - 1))

    def scale(self) -> int:
        room = 1 + 2.0**-16  # for the rounding of the operands
        return scale_for(self.low * room, self.high * room)

    def union(self, other: "Span") -> "Span":
        return Span(min(self.low, other.low), max(self.high, other.high))


COMPARISONS = (Op.LESS, Op.NOT_LESS, Op.EQUAL, Op.NOT_EQUAL)
EVALUATE: dict[Op, Callable[[float, float], float]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.ABS: lambda a, _: abs(a),
    Op.MIN: min,
    Op.MAX: max,
    Op.LESS: operator.lt,
    Op.NOT_LESS: operator.ge,
    Op.EQUAL: operator.eq,
    Op.NOT_EQUAL: operator.ne,
}


def span_of(op: Op, a: Span, b: Span, *, same: bool) -> Span | None:
    """None if there is no bound. `same` says that both operands are one value, as in x * x."""
    if op in COMPARISONS:
        return Span(0, 1)
    if op == Op.DIVIDE and b.low <= 0 <= b.high:
        return None
    corners = [EVALUATE[op](x, y) for x in a for y in b]
    if (op == Op.ABS or (op == Op.MULTIPLY and same)) and a.low < 0 < a.high:
        return Span(0, max(corners))
    return Span(min(corners), max(corners))
