"""Translates a process block's statements, for one converter's attributes and its queues' scales."""

from collections.abc import Mapping, Sequence

from pycparser import c_ast

from harness.errors import suggest
from harness.kits.dataflow.model.expressions import (
    ARITHMETIC,
    CONSTANTS,
    Expressions,
    Held,
    Value,
    is_real_type,
)
from harness.kits.dataflow.model.graph import Definition
from harness.kits.dataflow.model.program import Op, Operation, Program, Register
from harness.kits.dataflow.model.syntax import Node, literal, parse_process

_STATEMENTS = "A process has float or double declarations, assignments and if statements."


def translate_process(
    definition: Definition, attributes: Mapping[str, float], inputs: Sequence[int], outputs: Sequence[int]
) -> Program:
    """`inputs` and `outputs` are the scales of the queues at the ports."""
    try:
        return _Statements(definition, attributes, inputs, outputs).translate()
    except RecursionError:
        raise definition.place.error(
            "the process nests too deeply. Split it into shorter statements."
        ) from None


class _Statements:
    def __init__(
        self,
        definition: Definition,
        attributes: Mapping[str, float],
        inputs: Sequence[int],
        outputs: Sequence[int],
    ) -> None:
        self.definition = definition
        self.expressions = Expressions(definition, self._read)
        self.constants = {**CONSTANTS, **attributes}
        self.stored: dict[str, list[Held]] = {}  # ports and states, which keep their registers
        self.locals: dict[str, Value | None] = {}  # these take a new register at each assignment
        allocate = self.expressions.allocate
        for port, scale in zip(definition.inputs, inputs, strict=True):
            self.stored[port.name] = [allocate(Register(scale)) for _ in range(port.rate)]
        for number, (port, scale) in enumerate(zip(definition.outputs, outputs, strict=True)):
            self.stored[port.name] = [allocate(Register(scale, output=number)) for _ in range(port.rate)]
        for state in definition.states:
            self.stored[state.name] = [allocate(Register(state.scale, state.value))]
        self.first_temporary = len(self.expressions.registers)
        self.unset = {token for port in definition.outputs for token in self.stored[port.name]}

    def translate(self) -> Program:
        self._statement(parse_process(self.definition))
        for port in self.definition.outputs:
            for index, token in enumerate(self.stored[port.name]):
                if token in self.unset:
                    name = f"{port.name}[{index}]" if port.rate > 1 else port.name
                    raise self.definition.place.error(f"the process does not always set the output {name}.")
        return Program(tuple(self.expressions.registers), self.expressions.code)

    def _statement(self, node: Node) -> None:
        match node:
            case None | c_ast.EmptyStatement():
                pass
            case c_ast.Compound():
                outer = set(self.locals)
                for item in node.block_items or []:
                    self._statement(item)
                self.locals = {name: value for name, value in self.locals.items() if name in outer}
            case c_ast.Decl() if is_real_type(node.type) and not node.storage:
                if node.name in self.locals or node.name in self.stored or node.name in self.constants:
                    raise self.expressions.error(node, f"the name {node.name!r} is already in use.")
                self.locals[node.name] = None
                if node.init is not None:
                    self._set_local(node.name, node.init)
            case c_ast.Decl() if "static" in node.storage:
                raise self.expressions.unsupported(
                    node, "To keep a value between firings, declare a <state>."
                )
            case c_ast.Assignment() if node.op == "=":
                self._assign(node.lvalue, node.rvalue)
            case c_ast.Assignment() if node.op[:-1] in ARITHMETIC:
                self._assign(node.lvalue, c_ast.BinaryOp(node.op[:-1], node.lvalue, node.rvalue, node.coord))
            case c_ast.If():
                self._if(node)
            case _:
                raise self.expressions.unsupported(node, _STATEMENTS)

    def _if(self, node: Node) -> None:
        branch = self.expressions.branch(node.cond)
        before, unset = self.locals, self.unset
        after: list[dict[str, Value | None]] = []
        still_unset: set[Held] = set()
        for code, statement in ((branch.then, node.iftrue), (branch.otherwise, node.iffalse)):
            self.locals, self.unset = dict(before), set(unset)
            with self.expressions.writing_to(code):
                self._statement(statement)
            after.append(self.locals)
            still_unset |= self.unset
        self.unset = still_unset
        for name in before:
            then, otherwise = after[0][name], after[1][name]
            if then is None or otherwise is None:
                self.locals[name] = None
            elif then != otherwise:
                self.locals[name] = self.expressions.merge(node, branch, then, otherwise)

    def _assign(self, target: Node, expression: Node) -> None:
        if isinstance(target, c_ast.ID) and target.name in self.locals:
            self._set_local(target.name, expression)
            return
        name, token = self._stored(target)
        if any(port.name == name for port in self.definition.inputs):
            raise self.expressions.error(target, f"{name} is an input, and cannot be assigned.")
        self.expressions.translate(expression, token)
        self.unset.discard(token)

    def _set_local(self, name: str, expression: Node) -> None:
        value = self.expressions.translate(expression)
        if isinstance(value, Held) and value.register < self.first_temporary:  # a state may change later
            copy = self.expressions.allocate(Register(self.expressions.registers[value.register].scale))
            self.expressions.code.append(Operation(Op.MOVE, copy.register, value.register, value.register))
            value = copy
        self.locals[name] = value

    def _read(self, node: Node) -> Value:
        value: Value | None
        if isinstance(node, c_ast.ID) and node.name in self.locals:
            name, value = node.name, self.locals[node.name]
        elif isinstance(node, c_ast.ID) and node.name in self.constants and node.name not in self.stored:
            name, value = node.name, self.constants[node.name]
        else:
            name, value = self._stored(node)
        if value is None or value in self.unset:
            raise self.expressions.error(node, f"{name} may be read here before it is set.")
        return value

    def _stored(self, node: Node) -> tuple[str, Held]:
        indexed = isinstance(node, c_ast.ArrayRef)
        variable = node.name if indexed else node
        if not isinstance(variable, c_ast.ID):
            raise self.expressions.unsupported(node, _STATEMENTS)
        name = variable.name
        if name not in self.stored:
            known = [*self.stored, *self.locals, *self.constants]
            cause = (
                "is not a port or a state." if name in known else f"is not declared. {suggest(name, known)}"
            )
            raise self.expressions.error(node, f"{name!r} {cause}")
        tokens = self.stored[name]
        if not indexed and len(tokens) == 1:
            return name, tokens[0]
        index = literal(node.subscript) if indexed and isinstance(node.subscript, c_ast.Constant) else None
        if not isinstance(index, int) or index >= len(tokens):
            raise self.expressions.error(node, f"{name} needs a literal index from 0 to {len(tokens) - 1}.")
        return name, tokens[index]
