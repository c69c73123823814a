"""Translates C's floating-point expressions into fixed-point operations."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pycparser import c_ast, c_generator

from harness.errors import InputError
from harness.kits.dataflow.model.fract import LARGEST, MAX_SCALE, scale_for
from harness.kits.dataflow.model.graph import Definition
from harness.kits.dataflow.model.program import Branch, Code, Op, Operation, Register
from harness.kits.dataflow.model.spans import COMPARISONS, EVALUATE, Span, span_of
from harness.kits.dataflow.model.syntax import Node, literal, place_of

ARITHMETIC = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE}
CONSTANTS = {"M_PI": math.pi}
_BINARY = ARITHMETIC | {"<": Op.LESS, ">=": Op.NOT_LESS, "==": Op.EQUAL, "!=": Op.NOT_EQUAL}
_MIRRORED = {">": Op.LESS, "<=": Op.NOT_LESS}
_FUNCTIONS = {"fabs": (Op.ABS, 1), "fmin": (Op.MIN, 2), "fmax": (Op.MAX, 2)}


@dataclass(frozen=True)
class Held:
    """A value that is known only when the converter fires."""

    register: int
    span: Span


Value = Held | float  # an int where C would have one


def is_real_type(node: Node) -> bool:
    names = getattr(node.type, "names", None) if isinstance(node, c_ast.TypeDecl) else None
    return names in (["float"], ["double"])


class Expressions:
    """Appends to `code`. Constants are folded in floating point. `look_up` gives a variable's value."""

    def __init__(self, definition: Definition, look_up: Callable[[Node], Value]) -> None:
        self.registers: list[Register] = []
        self.code: Code = []
        self._definition = definition
        self._look_up = look_up

    def error(self, node: Node, cause: str) -> InputError:
        return place_of(self._definition, node.coord.line if node.coord else 1).error(cause)

    def unsupported(self, node: Node, advice: str) -> InputError:
        text = c_generator.CGenerator().visit(node).strip().split("\n")[0]
        return self.error(node, f"unsupported in a process: {text[:60]!r}. {advice}")

    def allocate(self, register: Register, span: Span | None = None) -> Held:
        self.registers.append(register)
        return Held(len(self.registers) - 1, span or Span.of_scale(register.scale))

    def hold(self, value: Value) -> Held:
        if isinstance(value, Held):
            return value
        span = Span(value, value)
        scale = scale_for(value, value * (1 + 2.0**-23))  # it may round upwards
        return self.allocate(Register(scale, value, constant=True), span)

    @contextmanager
    def writing_to(self, code: Code) -> Iterator[None]:
        outer, self.code = self.code, code
        yield
        self.code = outer

    def translate(self, node: Node, into: Held | None = None) -> Value:
        """With `into`, the last operation writes straight to that register, and so rounds only once."""
        match node:
            case c_ast.ID() | c_ast.ArrayRef():
                return self._deliver(self._look_up(node), into)
            case c_ast.Constant():
                if (number := literal(node)) is None:
                    raise self.unsupported(node, "Use a number that some scale can hold.")
                return self._deliver(number, into)
            case c_ast.Cast() if is_real_type(node.to_type.type):
                value = self.translate(node.expr, into)
                return value if isinstance(value, Held) else float(value)
            case c_ast.UnaryOp(op="+"):
                return self.translate(node.expr, into)
            case c_ast.UnaryOp(op="-" | "!"):
                op = Op.SUBTRACT if node.op == "-" else Op.EQUAL
                return self.operate(node, op, 0, self.translate(node.expr), into)
            case c_ast.BinaryOp() if node.op in _BINARY:
                return self._binary(node, _BINARY[node.op], node.left, node.right, into)
            case c_ast.BinaryOp() if node.op in _MIRRORED:
                return self._binary(node, _MIRRORED[node.op], node.right, node.left, into)
            case c_ast.BinaryOp(op="&&" | "||"):
                zero, one = (c_ast.Constant("int", digit, node.coord) for digit in "01")
                right = c_ast.BinaryOp("!=", node.right, zero, node.coord)
                arms = (right, zero) if node.op == "&&" else (one, right)
                return self._choose(c_ast.TernaryOp(node.left, *arms, node.coord), into)
            case c_ast.TernaryOp():
                return self._choose(node, into)
            case c_ast.FuncCall():
                return self._call(node, into)
        raise self.unsupported(node, "Use + - * /, comparisons, && || !, ?:, fabs, fmin and fmax.")

    def operate(self, node: Node, op: Op, a: Value, b: Value, into: Held | None = None) -> Value:
        if op == Op.DIVIDE and b == 0:
            raise self.error(node, "this divides by zero.")
        if not isinstance(a, Held) and not isinstance(b, Held):
            if abs(folded := EVALUATE[op](a, b)) >= LARGEST:
                raise self.error(node, "this constant is too large for any scale.")
            return self._deliver(folded, into)
        a, b = self.hold(a), self.hold(b)
        span = span_of(op, a.span, b.span, same=a.register == b.register)
        direct = into is not None and op not in COMPARISONS
        result = into if into and direct else self.temporary(node, span)
        self.code.append(Operation(op, result.register, a.register, b.register))
        return result if direct else self._deliver(result, into)

    def temporary(self, node: Node, span: Span | None) -> Held:
        if span is None or max(-span.low, span.high) >= LARGEST or span.scale() > MAX_SCALE:
            cause = "the divisor can be zero" if span is None else "the value can be very large"
            raise self.error(
                node, f"{cause}, so no scale is safe. Assign it straight to an output or a <state>."
            )
        return self.allocate(Register(span.scale()), span)

    def merge(self, node: Node, branch: Branch, then: Value, otherwise: Value) -> Held:
        """One register that holds the value of whichever arm ran."""
        a, b = self.hold(then), self.hold(otherwise)
        merged = self.temporary(node, a.span.union(b.span))
        branch.then.append(Operation(Op.MOVE, merged.register, a.register, a.register))
        branch.otherwise.append(Operation(Op.MOVE, merged.register, b.register, b.register))
        return merged

    def branch(self, condition: Node) -> Branch:
        branch = Branch(self.hold(self.translate(condition)).register, [], [])
        self.code.append(branch)
        return branch

    def _deliver(self, value: Value, into: Held | None) -> Value:
        if into is None:
            return value
        source = self.hold(value).register
        self.code.append(Operation(Op.MOVE, into.register, source, source))
        return into

    def _binary(self, node: Node, op: Op, left: Node, right: Node, into: Held | None) -> Value:
        if op == Op.DIVIDE and _is_integer(left) and _is_integer(right):
            raise self.unsupported(node, "C would drop the fraction. Write 1.0 / 2, not 1 / 2.")
        return self.operate(node, op, self.translate(left), self.translate(right), into)

    def _choose(self, node: Node, into: Held | None) -> Value:
        branch = self.branch(node.cond)
        with self.writing_to(branch.then):
            then = self.translate(node.iftrue, into)
        with self.writing_to(branch.otherwise):
            otherwise = self.translate(node.iffalse, into)
        return into or self.merge(node, branch, then, otherwise)

    def _call(self, node: Node, into: Held | None) -> Value:
        name = node.name.name.removesuffix("f") if isinstance(node.name, c_ast.ID) else ""
        arguments = node.args.exprs if node.args else []
        if name not in _FUNCTIONS or len(arguments) != _FUNCTIONS[name][1]:
            raise self.unsupported(node, "The functions are fabs(x), fmin(x, y) and fmax(x, y).")
        values = [self.translate(argument) for argument in arguments]
        return self.operate(node, _FUNCTIONS[name][0], values[0], values[-1], into)


def _is_integer(node: Node) -> bool:
    """Whether C gives the expression an integer type."""
    match node:
        case c_ast.Constant():
            return isinstance(literal(node), int)
        case c_ast.UnaryOp():
            return node.op == "!" or _is_integer(node.expr)
        case c_ast.BinaryOp():
            return node.op not in ARITHMETIC or (_is_integer(node.left) and _is_integer(node.right))
        case c_ast.TernaryOp():
            return _is_integer(node.iftrue) and _is_integer(node.iffalse)
    return False
