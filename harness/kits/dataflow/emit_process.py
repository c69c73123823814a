"""A translated process as the body of a C function. Nothing of its text is copied: only its operations."""

from collections.abc import Iterator

from harness.kits.dataflow.model.fract import quantize
from harness.kits.dataflow.model.graph import Definition
from harness.kits.dataflow.model.program import Branch, Code, Op, Operation, Program

_UNARY = {Op.MOVE: "rescale", Op.ABS: "abs"}
_COMPARISONS = {Op.LESS: "<", Op.NOT_LESS: ">=", Op.EQUAL: "==", Op.NOT_EQUAL: "!="}


def state_registers(definition: Definition) -> range:
    first = sum(port.rate for port in definition.inputs + definition.outputs)
    return range(first, first + len(definition.states))


def emit_process(definition: Definition, program: Program, bits: int) -> str:
    states = state_registers(definition)
    names = []
    for index, register in enumerate(program.registers):
        if register.constant:
            names.append(str(quantize(register.value, register.scale, bits)))
        else:
            names.append(f"self->memory[{index - states.start}]" if index in states else f"r[{index}]")
    reads = [port for port, each in enumerate(definition.inputs) for _ in range(each.rate)]
    writes = [port for port, each in enumerate(definition.outputs) for _ in range(each.rate)]
    lines = [
        "CONVERTER *self = ((PLAIN *)attributes)->parent;",
        f"fract r[{len(names)}];",
        *(f"r[{index}] = queue_pop(self->inputs[{port}]);" for index, port in enumerate(reads)),
        *_statements(program, program.code, names),
        *(f"queue_push(self->outputs[{port}], r[{index}]);" for index, port in enumerate(writes, len(reads))),
        *([] if writes else ["(void)r;"]),
    ]
    return "".join(f"    {line}\n" for line in lines)


def _statements(program: Program, code: Code, names: list[str]) -> Iterator[str]:
    for item in code:
        if isinstance(item, Branch):
            yield f"if ({names[item.condition]} != 0) {{"
            yield from (f"    {line}" for line in _statements(program, item.then, names))
            if item.otherwise:
                yield "} else {"
                yield from (f"    {line}" for line in _statements(program, item.otherwise, names))
            yield "}"
        else:
            yield f"{names[item.result]} = {_expression(program, item, names)};"


def _expression(program: Program, operation: Operation, names: list[str]) -> str:
    a, b = (f"{names[index]}, {program.registers[index].scale}" for index in (operation.a, operation.b))
    if operation.op in _COMPARISONS:
        return f"fract_compare({a}, {b}) {_COMPARISONS[operation.op]} 0 ? FRACT_TRUE : 0"
    result = program.registers[operation.result]
    owner = "self" if result.output is None else f"self->outputs[{result.output}]"
    tail = f"{result.scale}, &{owner}->saturations"
    if operation.op in _UNARY:
        return f"fract_{_UNARY[operation.op]}({a}, {tail})"
    return f"fract_{operation.op.name.lower()}({a}, {b}, {tail})"
