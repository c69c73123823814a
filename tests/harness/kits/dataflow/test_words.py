"""The 64-bit arithmetic, in Python and in C, against the exact statement of it."""

import random

import numpy as np
import pytest

from harness.kits.dataflow.emit import RUNTIME
from harness.kits.dataflow.model import words
from harness.kits.dataflow.model.fract import Fract

MAIN = r"""
int main(void)
{
    long long a, b;
    int p, q, r;
    while (scanf("%lld %d %lld %d %d", &a, &p, &b, &q, &r) == 5) {
        unsigned long count = 0;
        printf("%lld ", (long long)fract_add((fract)a, p, (fract)b, q, r, &count));
        printf("%lld ", (long long)fract_subtract((fract)a, p, (fract)b, q, r, &count));
        printf("%lld ", (long long)fract_multiply((fract)a, p, (fract)b, q, r, &count));
        printf("%lld ", (long long)fract_divide((fract)a, p, (fract)b, q, r, &count));
        printf("%lld ", (long long)fract_rescale((fract)a, p, r, &count));
        printf("%lu\n", count);
    }
    return 0;
}
"""


def cases(bits):
    """Rich in ties and extremes."""
    rng, top = random.Random(bits), 1 << (bits - 1)

    def word():
        sparse = rng.choice([-3, -1, 1, 3]) << rng.randrange(bits - 2)
        return rng.choice(
            [0, -top, top - 1, sparse, sparse, sparse + 1, *(rng.randrange(-top, top) for _ in "ab")]
        )

    for _ in range(3000):
        reach = rng.choice([2, 6, 26, 48])
        a_scale, b_scale, scale = (rng.randint(-reach, reach) for _ in range(3))
        yield word(), a_scale, word(), b_scale, scale


def exact(bits, case):
    unit = Fract(bits)
    results = [operation(*case) for operation in (unit.add, unit.subtract, unit.multiply, unit.divide)]
    return [*results, unit.rescale(case[0], case[1], case[4]), unit.saturations]


@pytest.mark.parametrize("bits", [24, 48])
def test_c_arithmetic_is_the_exact_result_rounded_once(run_c, bits):
    source = f"#include <stdint.h>\n#include <stdio.h>\n#define DF_BITS {bits}\n"
    given = "".join(" ".join(map(str, case)) + "\n" for case in cases(bits))
    lines = run_c(source + (RUNTIME / "fract.c").read_text() + MAIN, given)
    for case, line in zip(cases(bits), lines, strict=True):
        assert list(map(int, line.split())) == exact(bits, case), case


@pytest.mark.parametrize("bits", [24, 48])
def test_the_kernels_arithmetic_is_the_exact_result_rounded_once(bits):
    for case in cases(bits):
        a, a_scale, b, b_scale, scale = case
        counts = [0]
        results = [
            words.add(*case),
            words.add(a, a_scale, -b, b_scale, scale),
            words.multiply(*case, bits),
            words.divide(*case, bits) if b else words.over_zero(a, bits, counts, 0),
            words.rescale(a, a_scale, scale),
        ]
        assert [*(words.saturate(r, bits, counts, 0) for r in results), counts[0]] == exact(bits, case), case


@pytest.mark.parametrize("bits", [24, 48])
def test_the_longest_sum_of_the_largest_products_does_not_overflow(bits):
    memory = np.full(4096, -(1 << (bits - 1)), np.int64)
    assert words.dot(memory, 0, 1, 0, 1, 4096, 14, bits) == Fract(bits).word(4096, 14)
