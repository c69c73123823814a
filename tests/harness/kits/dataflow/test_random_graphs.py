"""The emitted C against the model. RADIORACK_GRAPHS=1000 tries more graphs."""

import os
import random

import pytest

from harness.kits.dataflow.comparison import model_printout
from harness.kits.dataflow.emit import emit_c
from harness.kits.dataflow.formats.printout import parse_printout
from harness.kits.dataflow.model.graph import Kind
from harness.kits.dataflow.model.program import Branch, Op

GRAPHS = int(os.environ.get("RADIORACK_GRAPHS", 50)) // 2  # of each word length
PERIODS = 60


class RandomGraph:
    """Grows from one source. Each step takes an open output, and returns those that it leaves open."""

    def __init__(self, seed, folder):
        self.random, self.folder, self.seed = random.Random(seed), folder, seed
        self.elements = []
        ends = [self.source()]
        for _ in range(self.random.randint(4, 10)):
            grow = self.random.choice(
                [self.filter] * 4 + [self.resample, self.join, self.loop, self.process] * 2
            )
            ends += grow(ends.pop(self.random.randrange(len(ends))))
        for end in ends:
            self.add("print", end)

    def add(self, kind, *inputs, **attributes):
        name = f"c{len(self.elements)}"
        written = " ".join(f'{key}="{value}"' for key, value in attributes.items())
        self.elements.append(f'<converter name="{name}" type="{kind}" {written}/>')
        for end in inputs:
            self.queue(end, name, self.random.choice([0, 0, 0, 1, 3]))
        return name

    def queue(self, writer, reader, delay):
        wild = self.random.random() < 0.04
        scale = self.random.randint(-48, 48) if wild else self.random.randint(-1, 5)
        initial = self.numbers(delay, 2.0 ** (scale - 2))
        self.elements.append(
            f'<queue name="q{len(self.elements)}" from="{writer}" to="{reader}" scale="{scale}" initial="{initial}"/>'
        )

    def numbers(self, count, size):
        return " ".join(f"{self.random.uniform(-size, size):.17e}" for _ in range(count))

    def source(self):
        if self.random.random() < 0.6:
            return self.add("dds", frequency=self.numbers(1, 0.5), phase=self.numbers(1, 360))
        path = self.folder / f"{self.seed}-{len(self.elements)}.txt"
        path.write_text(f"0 -1 1 {self.numbers(20, 3)}".replace(" ", "\n"))
        return self.add("file", path=path.name)

    def filter(self, end):
        a2 = self.random.uniform(-0.9, 0.9)
        a = f"1 {self.numbers(1, 0.95 * (1 + a2))} {a2}"
        kind, attributes = self.random.choice(
            [
                ("gain", {"gain": self.numbers(1, 10 ** self.random.uniform(-1, 1))}),
                ("fir", {"taps": self.numbers(self.random.randint(1, 12), 1)}),
                ("biquad", {"b": self.numbers(3, 1), "a": a}),
                ("biquad", {"b": self.numbers(3, 1), "a": a, "state-scale": self.random.randint(0, 4)}),
            ]
        )
        return [self.add(kind, end, **attributes)]

    def resample(self, end):
        return [
            self.add(self.random.choice(["decimate", "interpolate"]), end, factor=self.random.randint(1, 3))
        ]

    def join(self, end):
        fork = self.add("fork", end, outputs=3)
        other = self.add(self.random.choice(["add", "multiply"]), fork, self.source())
        return [self.add(self.random.choice(["add", "multiply"]), fork, other), fork]

    def loop(self, end):
        total = self.add("add", end)
        down = self.add("decimate", self.add("interpolate", total, factor=2), factor=2)
        fork = self.add("fork", down)
        self.queue(self.filter(fork)[0], total, self.random.randint(1, 4))
        return [fork]

    def process(self, end):
        kind = f"p{len(self.elements)}"
        names = ["x[0]", "x[1]", "s", "k", "0.375", "2"]
        self.elements.append(
            f"""<define type="{kind}"><input name="x" rate="2"/><output name="y"/><output name="z" rate="2"/>
            <attribute name="k"/><state name="s" scale="2" initial="0.5"/><process><![CDATA[
            s = {self.expression(names, 2)};
            y = x[0] / x[1];
            float t = s;
            if ({self.expression(names, 2)}) t = s * s; else s -= x[1];
            z[0] = {self.expression([*names, "t"], 2)};
            z[1] = {self.expression([*names, "t"], 1)};
            ]]></process></define>"""
        )
        name = self.add(kind, k=self.numbers(1, 2))
        fork = self.add("fork", end, outputs=1)
        # At a wild scale a product may have no safe scale, and is rightly refused.
        self.elements.append(
            f'<queue name="{kind}" from="{fork}" to="{name}" scale="{self.random.randint(0, 4)}"/>'
        )
        return [f"{name}.y", f"{name}.z"]

    def expression(self, names, depth):
        if not depth:
            return self.random.choice(names)
        operators = "+ - * * < <= > >= == != && ||"
        forms = [f"({{}} {operator} {{}})" for operator in operators.split()]
        forms += ["fmin({}, {})", "fmax({}, {})", "({} / (0.5 + fabs({})))", "({} ? -{} : !{})"]
        return self.random.choice(forms).format(*(self.expression(names, depth - 1) for _ in range(3)))


def operations(code):
    for item in code:
        yield from operations(item.then + item.otherwise) if isinstance(item, Branch) else [item.op]


@pytest.mark.parametrize("bits", [24, 48])
def test_c_and_model_agree_bit_for_bit_under_the_sanitizer(design, run_c, tmp_path, bits):
    seeds = range(bits * 10_000, bits * 10_000 + GRAPHS)
    designs = [design("\n".join(RandomGraph(seed, tmp_path).elements), bits, f"seed{seed}") for seed in seeds]
    text = "\n".join(run_c(emit_c(designs), "".join(f"run {n} {PERIODS}\n" for n in range(GRAPHS))))
    lively = saturated = 0
    for each, run in zip(designs, text.split("\nbegin")[1:], strict=True):
        got = parse_printout(f"begin{run}".split("\n"), len(each.graph.prints()))
        wanted = model_printout(each, PERIODS)
        assert [w.tolist() for w in got.words] == [w.tolist() for w in wanted.words], each.graph.name
        assert (got.queues, got.converter_saturations) == (wanted.queues, wanted.converter_saturations)
        lively += any(len(set(words.tolist())) > 10 for words in got.words)
        saturated += any(queue.saturations for queue in got.queues)

    # Agreement would mean little on graphs that print constants, or that leave a converter out.
    assert min(lively, saturated) > GRAPHS / 2
    assert {converter.kind for each in designs for converter in each.graph.converters} == set(Kind)
    programs = [setup.program for each in designs for setup in each.setups if setup.program]
    assert {op for program in programs for op in operations(program.code)} == set(Op) - {
        Op.SKIP,
        Op.SKIP_UNLESS,
    }
