"""A radix-4 Stockham FFT in vector instructions.

SciPy's FFT alone takes most of the time that the Pluto's sample rate leaves one core. Numba cannot
vectorise the first stage by itself, so the butterfly is spelled out; LLVM fits it to any processor.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy.fft
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from harness.reference.kernel_cache import cached

LANES = 4  # complex numbers in a vector
FLOATS = range(2 * LANES)
VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
LINE_BYTES = 64
LEAST_SIZE = 8 * LANES
FIRST, MIDDLE, LAST = range(3)  # kinds of stage


def empty_rows(rows: int, size: int) -> NDArray[np.complex64]:
    """Aligned, so that no vector straddles two cache lines."""
    room = np.empty(8 * rows * size + LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % LINE_BYTES :][: 8 * rows * size].view(np.complex64).reshape(rows, size)


class Stft:
    """FFTs of windowed frames that overlap by half. The window's length is a power of two."""

    def __init__(self, taper: NDArray[np.float64]) -> None:
        self._taper = taper.astype(np.float32)
        # The window, once for I and once for Q, lies before the twiddles.
        self._factors = empty_rows(1, 2 * len(taper))[0]
        self._factors[: len(taper)] = taper * (1 + 1j)
        self._scratch = empty_rows(2, len(taper))
        if len(taper) >= LEAST_SIZE:
            twiddles = _twiddles(len(taper))
            self._factors[len(taper) :][: len(twiddles)] = twiddles

    def fill(self, rows: NDArray[np.complex64], samples: NDArray[np.complex64]) -> None:
        """Each row becomes the spectrum of the next frame of `samples`."""
        size = len(self._taper)
        frames = samples[: (len(rows) + 1) * size // 2].reshape(len(rows) + 1, size // 2)
        if size < LEAST_SIZE:
            rows[:] = scipy.fft.fft(np.hstack([frames[:-1], frames[1:]]) * self._taper)
        else:
            frames.flags.writeable = False  # one compiled version, whatever the caller's array allows
            _transform(frames, rows, self._factors, self._scratch)


@cache
def _twiddles(size: int) -> NDArray[np.complex64]:
    """In the order of their use: three vectors for each step of the first stage, then three numbers a group."""
    stages: list[NDArray[Any]] = [
        np.outer(np.arange(0, size // 4, 4**stage), [1, 2, 3])
        for stage in range((size.bit_length() - 1) // 2)
    ]
    stages[0] = stages[0].reshape(-1, LANES, 3).swapaxes(1, 2)
    turns = np.concatenate([stage.ravel() for stage in stages]) / size
    return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)


@intrinsic(prefer_literal=True)
def _butterflies(
    typing: Any, x: Any, at: Any, gap: Any, factors: Any, w: Any, y: Any, to: Any, stride: Any, stage: Any
) -> Any:
    """Four-point FFTs of the vectors that lie `gap` apart from x[at], written `stride` apart from y[to].

    The twiddles start at factors[w]. The first stage applies the window; each of its lanes has twiddles of
    its own, and a lane's four results are written side by side. The last stage has no twiddles.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(array: int, start: int, steps: int, step: Any, kind: Any = VECTOR) -> Any:
            """`array` and `start` are places among the arguments."""
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            index = builder.add(arguments[start], builder.mul(step, step.type(steps)))
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        def pick(places: list[int], one: Any, other: Any = None) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), places)
            return builder.shuffle_vector(one, other or one, mask)

        def plus_i_times(base: Any, vector: Any, factor: Any) -> Any:
            signed = builder.fmul(factor, ir.Constant(VECTOR, [-1.0, 1.0] * LANES))
            crossed = builder.fmul(pick([i ^ 1 for i in FLOATS], vector), signed, flags=["contract"])
            return builder.fadd(base, crossed, flags=["contract"])

        def turned(vector: Any, which: int) -> Any:
            if stage.literal_value == LAST:
                return vector
            count = LANES if stage.literal_value == FIRST else 1
            kind = ir.VectorType(ir.FloatType(), 2 * count)
            twiddle = builder.load(pointer(3, 4, which, arguments[4].type(count), kind), align=4, typ=kind)
            twiddle.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it leaves the loop
            cosines, sines = (pick([i // 2 % count * 2 + part for i in FLOATS], twiddle) for part in (0, 1))
            return plus_i_times(builder.fmul(vector, cosines), vector, sines)

        def four(array: int) -> list[Any]:
            return [builder.load(pointer(array, 1, i, arguments[2]), align=4, typ=VECTOR) for i in range(4)]

        a, b, c, d = map(builder.fmul, four(0), four(3)) if stage.literal_value == FIRST else four(0)
        even, odd = builder.fadd(a, c), builder.fadd(b, d)
        rest, other = builder.fsub(a, c), builder.fsub(b, d)
        results = [
            builder.fadd(even, odd),
            turned(plus_i_times(rest, other, ir.Constant(VECTOR, -1.0)), 0),
            turned(builder.fsub(even, odd), 1),
            turned(plus_i_times(rest, other, ir.Constant(VECTOR, 1.0)), 2),
        ]
        if stage.literal_value == FIRST:
            halves = [pick(list(range(4 * LANES)), *pair) for pair in (results[:2], results[2:])]
            results = [
                pick([i // 2 * 8 + 2 * lane + i % 2 for i in FLOATS], *halves) for lane in range(LANES)
            ]
        for i, result in enumerate(results):
            builder.store(result, pointer(5, 6, i, arguments[7]), align=4)

    index = types.intp
    return types.void(x, index, index, factors, index, y, index, index, stage), emit


@cached(nogil=True)
def _transform(halves: Any, rows: Any, factors: Any, scratch: Any) -> None:
    """The stages go to and fro between the two rows of `scratch`, and the last one to `rows`."""
    size = rows.shape[1]
    quarter, flat = size // 4, scratch.ravel()
    floats = flat.view(np.float32)
    for index in range(len(rows)):
        frame, row = halves[index : index + 2], rows[index]
        for at in range(0, quarter, LANES):
            _butterflies(frame, at, quarter, factors, size + 3 * at, flat, 4 * at, LANES, FIRST)
        source, stride, w = 0, LANES, size + 3 * quarter
        while stride < quarter:
            for group in range(0, quarter, stride):
                to = size - source + 3 * group
                for at in range(group, group + stride, LANES):
                    _butterflies(flat, source + at, quarter, factors, w, flat, to + at, stride, MIDDLE)
                w += 3
            source, stride = size - source, 4 * stride
        if stride == quarter:
            for at in range(0, quarter, LANES):
                _butterflies(flat, source + at, quarter, factors, 0, row, at, quarter, LAST)
        else:  # an odd power of two ends in a stage of radix 2
            low, high, out = floats[2 * source :], floats[2 * source + size :], row.view(np.float32)
            for i in range(size):
                out[i], out[size + i] = low[i] + high[i], low[i] - high[i]
