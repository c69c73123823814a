import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.kits.dataflow.model.simulation import Model, printed_samples

SAMPLES = np.concatenate([[0, 0.5, -0.5, -1], np.random.default_rng(2).uniform(-1, 1, 60)])
PROCESSES = [
    "y = k * x + 0.25;",
    "y = x - x * x * x / 6 + M_PI / 4;",
    "y = x / (1.5f + fabs(x)) - -x;",
    "y = x > 0.5 ? 0.5 : x <= -0.5 ? -0.5 : x;",
    "y = fmin(fmaxf(3 * x, -1), 0x1.8p0) + (x == 0) + 2 * (x != 0.5) - !x;",
    "y = (x >= 0 && s < 0.3) || x < -0.9; s = x;",
    "s += 0.1 * (x - s); y = s; y *= 2; y -= 1; y /= 4;",
    "double old = s; s = x; y = x - old; /* a state's old value is kept */",
    "double t = 1, u; if (x < 0) { u = -x; t = 010; } else if (x > 0.5) u = 2; else u = x * x; y = t / 4 * u;",
    "{ double t = x; s = t; } { double t = (double)1 / 2; y = t * s; } // scopes end",
    "s = s > 0 ? -s * 0.5 : x; y = s / (x + 3);",
]


@pytest.fixture
def process(chain):
    def load(code, bits=48):
        define = f"""<define type="mine"><input name="x"/><output name="y"/><attribute name="k" default="1"/>
            <state name="s" scale="2" initial="0.25"/>
            <process><![CDATA[{code}]]></process></define>"""
        return chain('type="mine" k="-1.5"', SAMPLES, scales=(1, 4), bits=bits, define=define)

    return load


def test_a_process_means_what_a_c_compiler_takes_it_to_mean(process, run_c):
    loops = "".join(
        f'for (s = 0.25, i = 0; i < {len(SAMPLES)}; i++) {{ x = given[i]; {code}\nprintf("%.17g\\n", y); }}\n'
        for code in PROCESSES
    )
    source = f"""#include <math.h>\n#include <stdio.h>
        int main(void) {{ double given[] = {{{", ".join(map(repr, SAMPLES.tolist()))}}}, x, y, s, k = -1.5; int i;
        {loops.replace("fmaxf", "fmax")} return 0; }}\n"""
    compiled = np.array(run_c(source, "", "-D_DEFAULT_SOURCE"), float).reshape(len(PROCESSES), -1)
    for code, wanted in zip(PROCESSES, compiled, strict=True):
        floats = printed_samples(process(code), len(SAMPLES), fixed=False)[0]
        assert floats == pytest.approx(wanted, abs=1e-14), code
        for bits in (24, 48):
            words = printed_samples(process(code, bits), len(SAMPLES), fixed=True)[0]
            assert words == pytest.approx(wanted * 2.0 ** (bits - 4), abs=8), code


def test_saturation_of_a_state_is_counted_against_its_converter(process):
    model = Model(process("s += 1; y = s;"), fixed=True)
    list(model.run(5))
    assert (model.converter_saturations, model.queue_saturations) == ([0, 4, 0], [0, 0])


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("y = sin(x);", "'sin(x)'. The functions are fabs"),
        ('y = system("id");', "The functions are"),
        ("y = x % 2;", "unsupported in a process: 'x % 2'"),
        ("y = x << 1;", "unsupported"),
        ("y = *(&x);", "unsupported"),
        ("y = (int)x;", "unsupported"),
        ('y = "a";', "unsupported"),
        ("y = 1 / 2;", "C would drop the fraction"),
        ("y = x / 0;", "divides by zero"),
        ("y = 1 / x + 1;", "the divisor can be zero"),
        ("y = 1e300;", "some scale can hold"),
        ("while (x) y = 0;", "assignments and if statements"),
        ("int n = 0;", "float or double"),
        ("static float t;", "declare a <state>"),
        ("y = gain * x;", "'gain' is not declared"),
        ("x = 0;", "x is an input"),
        ("k = 0;", "'k' is not a port or a state"),
        ("float t; y = t;", "t may be read here before it is set"),
        ("y = x[1];", "a literal index from 0 to 0"),
        ("y = x", "is a semicolon missing?"),
        ("y = * ;", "not valid C"),
        ("#include <stdio.h>", "preprocessor"),
        ("} void other(void) {", "closes nothing"),
        ("/* y = x;", "comment never ends"),
    ],
)
def test_what_a_process_cannot_do_is_reported_with_its_line(process, code, cause):
    with pytest.raises(InputError, match=rf"radio\.xml, line 5: .*{re.escape(cause)}"):
        process(f"s = x; /* two\nlines */\n{code}\n")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("if (x > 0) y = x;", "does not always set the output y"),
        (f"y = {'-(' * 2000}x{')' * 2000};", "too deeply"),
    ],
    ids=["unset", "deep"],
)
def test_a_fault_of_the_whole_process_is_reported_at_its_start(process, code, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        process(code)


TOKENS = (
    "x y s k t 0 1.5 0x 1e9 'a' = += + - * / ( ) [ ] { } ; ; , ? : < ! & . float int if else fabs struct \\ @"
)


@given(st.lists(st.lists(st.sampled_from(TOKENS.split()), max_size=7), min_size=2, max_size=2))
def test_any_text_is_a_process_or_an_input_error(process, texts):
    for tokens in texts:
        try:
            assert process(f"y = x; {' '.join(tokens)};").setups[1].program.code
        except InputError as error:
            assert "radio.xml, line 3: " in str(error)
