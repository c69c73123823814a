"""Runs a `Layout`. One compiled interpreter serves every graph, so a new graph costs no compilation.

Each converter's function takes the store `m`, its own record `c`, and the number of firings `n`.
`x` and `y` are where its tokens start: slices would double the time to compile.
"""

from typing import Any

from numpy import uint64

from harness.kits.dataflow.model.arithmetic import add, divide, dot, multiply, over_zero, rescale, saturate
from harness.kits.dataflow.model.design import PHASE_BITS, TABLE_BITS
from harness.kits.dataflow.model.graph import Kind
from harness.kits.dataflow.model.layout import Layout, Memory
from harness.kits.dataflow.model.program import Op
from harness.kits.dataflow.model.words import inlined
from harness.reference.kernel_cache import cached


@cached(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
def run_block(layout: Layout, periods: int) -> None:
    m = layout.store
    for stage in layout.stages:
        passes, batch = (periods, 1) if stage.looped else (1, periods)
        for _ in range(passes):
            for index in range(stage.first, stage.last):
                step = layout.steps[index]
                c, n = layout.converters[step.converter], step.firings * batch
                if c.kind == Kind.DDS:
                    _dds(m, c, n)
                elif c.kind == Kind.GAIN:
                    _gain(m, c, n)
                elif c.kind == Kind.ADD:
                    _add(m, c, n)
                elif c.kind == Kind.MULTIPLY:
                    _multiply(m, c, n)
                elif c.kind == Kind.BIQUAD:
                    _biquad(m, c, n)
                elif c.kind == Kind.FIR:
                    _fir(m, c, n)
                elif c.kind == Kind.FILE:
                    _file(m, c, n)
                elif c.kind == Kind.PROCESS:
                    _process(m, c, n, layout.code)
                elif c.kind != Kind.PRINT:  # its samples are read from its queue afterwards
                    _copy(m, c, n)


@inlined
def _read(m: Memory, queue: int, count: int) -> tuple[int, int]:
    """Where the next tokens start, and their scale."""
    q = m.queues[queue]
    q.head += count
    return q.head - count, q.scale


@inlined
def _write(m: Memory, queue: int, count: int) -> tuple[int, int]:
    q = m.queues[queue]
    q.tail += count
    return q.tail - count, q.scale


@inlined
def _dds(m: Memory, c: Any, n: int) -> None:
    y, scale = _write(m, c.output, n)
    phase = c.position
    for i in range(n):
        sine = m.memory[phase >> (PHASE_BITS - TABLE_BITS)]
        m.tokens[y + i] = saturate(rescale(sine, c.table_scale, scale), m.bits, m.counts, c.output)
        phase = (phase + c.step) & ((1 << PHASE_BITS) - 1)
    c.position = phase


@inlined
def _file(m: Memory, c: Any, n: int) -> None:
    y, scale = _write(m, c.output, n)
    for i in range(n):
        m.tokens[y + i] = saturate(
            rescale(m.memory[c.table + c.position], c.table_scale, scale), m.bits, m.counts, c.output
        )
        c.position = c.position + 1 if c.position + 1 < c.length else 0


@inlined
def _gain(m: Memory, c: Any, n: int) -> None:
    x, x_scale = _read(m, c.input, n)
    y, scale = _write(m, c.output, n)
    gain, gain_scale = m.memory[c.table], c.table_scale
    for i in range(n):
        m.tokens[y + i] = saturate(
            multiply(m.tokens[x + i], x_scale, gain, gain_scale, scale, m.bits), m.bits, m.counts, c.output
        )


@inlined
def _add(m: Memory, c: Any, n: int) -> None:
    a, a_scale = _read(m, c.input, n)
    b, b_scale = _read(m, m.queues[c.input].next_input, n)
    y, scale = _write(m, c.output, n)
    for i in range(n):
        m.tokens[y + i] = saturate(
            add(m.tokens[a + i], a_scale, m.tokens[b + i], b_scale, scale), m.bits, m.counts, c.output
        )


@inlined
def _multiply(m: Memory, c: Any, n: int) -> None:
    a, a_scale = _read(m, c.input, n)
    b, b_scale = _read(m, m.queues[c.input].next_input, n)
    y, scale = _write(m, c.output, n)
    for i in range(n):
        m.tokens[y + i] = saturate(
            multiply(m.tokens[a + i], a_scale, m.tokens[b + i], b_scale, scale, m.bits),
            m.bits,
            m.counts,
            c.output,
        )


@inlined
def _copy(m: Memory, c: Any, n: int) -> None:
    """Fork, decimate and interpolate: the first token in is the first out, and the rest out are zeros."""
    down, output = m.queues[c.input].read_rate, c.output
    x, x_scale = _read(m, c.input, n * down)
    while output >= 0:
        up = m.queues[output].write_rate
        y, scale = _write(m, output, n * up)
        if up > 1:
            for i in range(n * up):
                m.tokens[y + i] = 0
        for i in range(n):
            m.tokens[y + i * up] = saturate(
                rescale(m.tokens[x + i * down], x_scale, scale), m.bits, m.counts, output
            )
        output = m.queues[output].next_output


@inlined
def _biquad(m: Memory, c: Any, n: int) -> None:
    x, x_scale = _read(m, c.input, n)
    y, scale = _write(m, c.output, n)
    w, w_scale, bits = c.memory, c.state_scale, m.bits
    for i in range(n):
        m.memory[w + 2], m.memory[w + 1] = m.memory[w + 1], m.memory[w]
        back = dot(m.memory, c.feedback, c.feedback_scale, w + 1, w_scale, c.length - 1, w_scale, bits)
        m.memory[w] = saturate(
            add(m.tokens[x + i], x_scale, back, w_scale, w_scale), bits, m.counts, c.counter
        )
        total = dot(m.memory, c.table, c.table_scale, w, w_scale, c.length, scale, bits)
        m.tokens[y + i] = saturate(total, bits, m.counts, c.output)


@inlined
def _fir(m: Memory, c: Any, n: int) -> None:
    """The delay line is kept twice over, so that the newest tokens always lie in a row."""
    x, x_scale = _read(m, c.input, n)
    y, scale = _write(m, c.output, n)
    for i in range(n):
        c.position = (c.position if c.position else c.length) - 1
        newest = c.memory + c.position
        m.memory[newest] = m.memory[newest + c.length] = m.tokens[x + i]
        total = dot(m.memory, c.table, c.table_scale, newest, x_scale, c.length, scale, m.bits)
        m.tokens[y + i] = saturate(total, m.bits, m.counts, c.output)


@inlined
def _process(m: Memory, c: Any, n: int, code: Any) -> None:
    for _ in range(n):
        register, queue = c.memory, c.input
        while queue >= 0:
            q = m.queues[queue]
            for i in range(q.read_rate):
                m.memory[uint64(register + i)] = m.tokens[uint64(q.head + i)]
            q.head += q.read_rate
            register, queue = register + q.read_rate, q.next_input
        at = c.code
        while at < c.code_end:
            at += 1 + _execute(m, code[uint64(at)])
        queue = c.output
        while queue >= 0:
            q = m.queues[queue]
            for i in range(q.write_rate):
                m.tokens[uint64(q.tail + i)] = m.memory[uint64(register + i)]
            q.tail += q.write_rate
            register, queue = register + q.write_rate, q.next_output


@inlined
def _execute(m: Memory, s: Any) -> int:
    """Runs the instruction `s`, and says how many to skip."""
    # Unsigned indices spare a test for negative ones.
    op, a, b = s.op, m.memory[uint64(s.a)], m.memory[uint64(s.b)]
    if op == Op.MULTIPLY:
        result = multiply(a, s.a_scale, b, s.b_scale, s.scale, m.bits)
    elif op in (Op.ADD, Op.SUBTRACT):
        result = add(a, s.a_scale, b if op == Op.ADD else -b, s.b_scale, s.scale)
    elif op in (Op.MOVE, Op.ABS):
        result = rescale(a if op == Op.MOVE else abs(a), s.a_scale, s.scale)
    elif op >= Op.SKIP_UNLESS:
        return int(s.result) if op == Op.SKIP or a == 0 else 0
    elif op == Op.DIVIDE and b == 0:
        result = over_zero(a, m.bits, m.counts, s.counter)
    elif op == Op.DIVIDE:
        result = divide(a, s.a_scale, b, s.b_scale, s.scale, m.bits)
    else:
        difference = add(a, s.a_scale, -b, s.b_scale, min(s.a_scale, s.b_scale))
        if op in (Op.MIN, Op.MAX):
            first = (difference < 0) == (op == Op.MIN)
            result = rescale(a if first else b, s.a_scale if first else s.b_scale, s.scale)
        elif op in (Op.LESS, Op.NOT_LESS):
            result = m.truth * ((difference < 0) == (op == Op.LESS))
        else:
            result = m.truth * ((difference == 0) == (op == Op.EQUAL))
    m.memory[uint64(s.result)] = saturate(result, m.bits, m.counts, s.counter)
    return 0
