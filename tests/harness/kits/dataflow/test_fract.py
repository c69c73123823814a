import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.dataflow.model.fract import Fract, quantize, scale_for


def test_the_papers_example_is_a_fraction_at_scale_8():
    assert scale_for(125.5, 125.5) == 8
    assert Fract().value(Fract().word(125.5, 8), 1) == 0.98046875


def test_ties_go_to_even():
    assert [Fract().rescale(word, 1, 2) for word in (1, 3, 5, -1, -3)] == [0, 2, 2, 0, -2]


@pytest.mark.parametrize("bits", [24, 48])
def test_operations_take_operand_and_result_scales(bits):
    unit = Fract(bits)
    operands = unit.word(6, 4), 4, unit.word(-0.75, 1), 1
    results = [operation(*operands, 5) for operation in (unit.add, unit.subtract, unit.multiply, unit.divide)]
    assert [unit.value(word, 5) for word in results] == [5.25, 6.75, -4.5, -8]
    assert unit.saturations == 0


def test_saturation_is_counted():
    unit, least = Fract(), -(2**23)
    assert unit.multiply(least, 1, least, 1, 1) == 2**23 - 1
    assert unit.add(least, 1, -1, 1, 1) == least
    assert [unit.divide(a, 1, 0, 1, 1) for a in (1, -1, 0)] == [2**23 - 1, least, 0]
    assert unit.saturations == 5


def test_other_word_lengths_are_refused():
    with pytest.raises(ValueError, match="24 or 48"):
        Fract(16)


@given(st.floats(-1e6, 1e6), st.integers(-48, 48), st.sampled_from([24, 48]))
def test_an_array_is_quantized_to_the_same_words_as_single_values(value, scale, bits):
    assert quantize([value], scale, bits).tolist() == [Fract(bits).word(value, scale)]


@given(st.floats(1e-9, 1e9) | st.floats(-1e9, -1e-9) | st.sampled_from([1.0, -1.0, 128.0, -128.0]))
def test_scale_for_is_the_smallest_that_holds_the_value(value):
    top = 2.0 ** (scale_for(value, value) - 1)
    assert -top <= value < top
    assert not -top / 2 <= value < top / 2
