import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.kits.dataflow.formats.design_file import load_design

SOURCE_AND_PRINT = (
    '<converter name="tone" type="dds" frequency="0.1"/><converter name="output" type="print"/>'
)


def queues(*names, initial=None):
    return "".join(
        f'\n<queue name="{a}-{b}" from="{a}" to="{b}" scale="1" initial="{(initial or {}).get(a, "")}"/>'
        for a, b in (pair.split(">") for pair in names)
    )


def resampler(factors):
    names = ["tone", *(f"c{n}" for n in range(len(factors))), "output"]
    converters = "".join(
        f'<converter name="c{n}" type="{"interpolate" if factor > 0 else "decimate"}" factor="{abs(factor)}"/>'
        for n, factor in enumerate(factors)
    )
    return SOURCE_AND_PRINT + converters + queues(*map(">".join, pairwise(names)))


def assert_admissible_and_least(design):
    schedule, edges = design.schedule, design.graph.queues
    held = [len(queue.initial) for queue in edges]
    most, fired = list(held), [0] * len(design.graph.converters)
    for converter in (converter for converter, firings in schedule.steps for _ in range(firings)):
        fired[converter] += 1
        held = [
            n - q.reader.rate * (q.reader.converter == converter) for n, q in zip(held, edges, strict=True)
        ]
        assert min(held) >= 0
        held = [
            n + q.writer.rate * (q.writer.converter == converter) for n, q in zip(held, edges, strict=True)
        ]
        most = list(map(max, most, held))
    assert held == [len(queue.initial) for queue in edges]
    assert (tuple(fired), tuple(most)) == (schedule.repetitions, schedule.sizes)
    assert math.gcd(*fired) == 1


def test_44100_to_48000_takes_147_samples_in_and_160_out(design):
    found = design(resampler([2, -3, 4, -7, 4, -7, 5]))
    assert found.schedule.repetitions[:2] == (147, 160)
    rates = [(queue.writer.rate, queue.reader.rate) for queue in found.graph.queues]
    assert list(found.schedule.sizes) == [p + c - math.gcd(p, c) for p, c in rates]  # the least possible
    assert_admissible_and_least(found)


@given(st.lists(st.sampled_from([-5, -3, -2, 1, 2, 3, 4]), max_size=4))
def test_a_period_never_starves_a_queue_and_leaves_each_as_it_began(design, factors):
    assert_admissible_and_least(design(resampler(factors)))


def test_a_graph_with_feedback_is_scheduled(shipped):
    assert_admissible_and_least(load_design(shipped / "multirate.xml"))


def test_inconsistent_rates_name_the_converters_at_fault(design):
    converters = """<converter name="split" type="fork"/><converter name="sum" type="add"/>
        <converter name="down" type="decimate" factor="2"/>"""
    with pytest.raises(
        InputError, match=r"line \d: inconsistent rates among (.*): .* rates of down\."
    ) as error:
        design(
            SOURCE_AND_PRINT
            + converters
            + queues("tone>split", "split>down", "down>sum", "split>sum", "sum>output")
        )
    assert set(str(error.value).split("among ")[1].split(":")[0].split(", ")) == {"split", "down", "sum"}


@pytest.mark.parametrize("tokens", [0, 2, 3])
def test_a_loop_with_too_few_initial_tokens_is_a_deadlock_that_names_its_converters(design, tokens):
    text = f"""{SOURCE_AND_PRINT}<converter name="split" type="fork"/><converter name="sum" type="add"/>
        <converter name="down" type="decimate" factor="3"/><converter name="up" type="interpolate" factor="3"/>"""
    text += queues(
        "tone>sum",
        "sum>split",
        "split>output",
        "split>down",
        "down>up",
        "up>sum",
        initial={"up": "0 " * tokens},
    )
    if tokens == 3:
        assert_admissible_and_least(design(text))
        return
    with pytest.raises(InputError, match=r"line \d: deadlock: ") as error:
        design(text)
    assert all(f"waits for {name}" in str(error.value) for name in ("sum", "split", "down", "up"))
    assert "tone" not in str(error.value).partition("deadlock:")[2]


def test_a_period_too_long_to_hold_is_refused(design):
    with pytest.raises(InputError, match="more factors in common"):
        design(resampler([4093, 4091, -4079]))
