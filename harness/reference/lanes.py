"""Vectors of 16 numbers for Numba kernels, so that one instruction works on 16 packets.

Numba's own vectoriser gives up on an FFT or a random generator, and widens 32-bit integers. These types map
straight to LLVM vectors, which it fits to the processor at hand (AVX-512, AVX2, NEON). Operators work lane
by lane, and spread a plain number over all lanes. Integers wrap at 32 bits, and `>>` shifts in zeros.

Vectors are kept in arrays from `rows`, and moved by `get` and `put`, which do not check bounds.
In a flat array, they take the index of a vector's first element in place of a row.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable
from numpy.typing import NDArray

from harness.reference.kernel_cache import cached

LANES = 16
# Kernels allocate nothing, so they need no reference counts, which would only lengthen compilation.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}

Vector = Any
"""In annotations: 16 integers, reals or complex numbers."""


class VectorType(types.Type):  # type: ignore[misc]
    pass


INTS, REALS, COMPLEXES = (VectorType(f"{kind}x{LANES}") for kind in ("int32", "float32", "complex64"))
_INTS, _REALS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)
_LAYOUTS = {INTS: _INTS, REALS: _REALS, COMPLEXES: ir.ArrayType(_REALS, 2)}

register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LAYOUTS[kind]))


def rows(count: int, kind: type) -> NDArray[Any]:
    """Room for `count` vectors of int, float or complex, each on a cache line's boundary."""
    shape = (count, 2, LANES) if kind is complex else (count, LANES)
    size = count * LANES * (2 if kind is complex else 1)
    memory = np.zeros(size + LANES, np.int32 if kind is int else np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


def step(function: Callable[..., Any]) -> Any:
    """Compiles a function that only kernels call."""
    # Unlike njit, this does not compile a copy for each constant that it is called with.
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls: cached on disk, and without the GIL."""
    return cached(nogil=True, **_OPTIONS)(function)


def _parts(context: Any, builder: Any, value: Any, kind: Any, result: VectorType) -> list[Any]:
    """An operand as one LLVM vector, or two if it is complex."""
    if kind == COMPLEXES:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if isinstance(kind, VectorType):
        return [value]
    if isinstance(kind, types.Complex):
        number = context.cast(builder, value, kind, types.complex64)
        numbers = [builder.extract_value(number, part) for part in (0, 1)]
    else:
        numbers = [context.cast(builder, value, kind, types.int32 if result == INTS else types.float32)]
    blank = ir.Constant(_INTS if result == INTS else _REALS, ir.Undefined)
    firsts = [builder.insert_element(blank, number, ir.IntType(32)(0)) for number in numbers]
    return [builder.shuffle_vector(first, blank, ir.Constant(_INTS, None)) for first in firsts]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def _define(symbols: tuple[Any, ...], for_ints: str | None, for_reals: str | None) -> None:
    def typer(a: Any, b: Any) -> VectorType | None:
        vectors = {kind for kind in (a, b) if isinstance(kind, VectorType)}
        if not vectors or not all(isinstance(kind, VectorType | types.Number) for kind in (a, b)):
            return None
        if INTS in vectors:
            all_ints = all(kind == INTS or isinstance(kind, types.Integer) for kind in (a, b))
            return INTS if for_ints and all_ints else None
        left, right = (kind == COMPLEXES or isinstance(kind, types.Complex) for kind in (a, b))
        supported = {"fmul": True, "fdiv": not right, None: False}.get(for_reals, left == right)
        return (COMPLEXES if left or right else REALS) if supported else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        a, b = (
            _parts(context, builder, v, kind, result) for v, kind in zip(values, signature.args, strict=True)
        )
        if result == INTS:
            return getattr(builder, str(for_ints))(a[0], b[0])
        apply = partial(getattr(builder, str(for_reals)), flags=["contract"])
        if len(a) != len(b):
            return _joined(builder, [apply(x, y) for x in a for y in b])
        if len(a) == 2 and for_reals == "fmul":
            real = builder.fsub(apply(a[0], b[0]), apply(a[1], b[1]), flags=["contract"])
            imag = builder.fadd(apply(a[0], b[1]), apply(a[1], b[0]), flags=["contract"])
            return _joined(builder, [real, imag])
        return _joined(builder, list(map(apply, a, b)))

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
            lower_builtin(symbol, *pair)(lower)


_define((operator.add, operator.iadd), "add", "fadd")
_define((operator.sub, operator.isub), "sub", "fsub")
_define((operator.mul, operator.imul), "mul", "fmul")
_define((operator.truediv,), None, "fdiv")
_define((operator.and_, operator.iand), "and_", None)
_define((operator.or_, operator.ior), "or_", None)
_define((operator.xor, operator.ixor), "xor", None)
_define((operator.lshift,), "shl", None)
_define((operator.rshift,), "lshr", None)


def _kind_in(array: Any) -> VectorType:
    return INTS if array.dtype == types.int32 else COMPLEXES if array.ndim == 3 else REALS


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, values[0]).data
    pointer = _LAYOUTS[_kind_in(array)].as_pointer()
    if array.ndim == 1:
        return builder.bitcast(builder.gep(data, [values[1]]), pointer)
    return builder.gep(builder.bitcast(data, pointer), [values[1]])


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _kind_in(array)(array, types.intp), lower


@intrinsic
def put(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.intp, _kind_in(array)), lower


def _function(result: VectorType, operand: VectorType, build: Callable[..., Any]) -> Any:
    """A function of one vector. `build` takes LLVM's builder and the operand's parts."""

    def function(typing: Any, vector: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return build(builder, *_parts(context, builder, values[0], vector, operand))

        return (result(vector), lower) if vector == operand or isinstance(vector, types.Number) else None

    return intrinsic(function)


def _root(builder: Any, x: Any) -> Any:
    name = f"llvm.sqrt.v{LANES}f32"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(_REALS, [_REALS]), name), [x]
    )


ints = _function(INTS, INTS, lambda builder, x: x)
reals = _function(REALS, REALS, lambda builder, x: x)
to_real = _function(REALS, INTS, lambda builder, x: builder.sitofp(x, _REALS))
bits_of = _function(INTS, REALS, lambda builder, x: builder.bitcast(x, _INTS))
from_bits = _function(REALS, INTS, lambda builder, x: builder.bitcast(x, _REALS))
sqrt = _function(REALS, REALS, _root)
real = _function(REALS, COMPLEXES, lambda builder, x, y: x)
imag = _function(REALS, COMPLEXES, lambda builder, x, y: y)
conj = _function(COMPLEXES, COMPLEXES, lambda builder, x, y: _joined(builder, [x, builder.fneg(y)]))
over_j = _function(COMPLEXES, COMPLEXES, lambda builder, x, y: _joined(builder, [y, builder.fneg(x)]))


@intrinsic
def join(typing: Any, x: Any, y: Any) -> Any:
    """x + jy"""
    return COMPLEXES(REALS, REALS), lambda context, builder, signature, values: _joined(builder, list(values))


@intrinsic
def least(typing: Any, x: Any, y: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), *values)

    return REALS(REALS, REALS), lower
