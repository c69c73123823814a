"""Better or worse, margins, and how numbers are written."""

import math

import pytest

from harness.results import units
from harness.results.direction import direction, margin
from harness.results.metric import Metric


@pytest.mark.parametrize(
    ("better", "before", "after", "known", "said"),
    [
        ("lower", -99, -97, {}, "worse"),
        ("higher", 19, 17, {}, "worse"),
        ("lower", 0.5, 0.4, {"limits": (0.45, 0.55)}, "better"),
        (None, 1, -15, {"limits": (-20, 20)}, "worse"),
        (None, 18, 5, {"limits": (None, 20)}, "better"),
        (None, 8, 9.9, {"expected": 10, "limits": (math.nan, math.nan)}, "better"),
        (None, 20, 25, {}, "higher"),
        ("lower", 1, 1, {}, "unchanged"),
    ],
)
def test_a_change_is_judged_by_the_metric_then_the_limits_then_the_model(better, before, after, known, said):
    assert direction(Metric("m", "1", better=better), before, after, **known) == said


def test_a_margin_is_to_the_nearer_limit_and_negative_beyond_it():
    assert [margin(v, 0, 10) for v in (1, 7, 12, None)] == [1, 3, -2, None]
    assert margin(1, None, None) is None


@pytest.mark.parametrize(
    ("numbers", "unit", "written"),
    [
        ((-93.3, -93.4, -93.2), "dBm", "−93.30 dBm ± 0.10 dB"),
        ((3.0, 2.9999, 3.0003), "dB", "3.00 dB ± 0.01 dB"),
        ((11.5, 11.4999, 11.5001), "ppm", "11.50 ppm ± 0.01 ppm"),
        ((0.003, 0.002, 0.004), "ppm", "0.0030 ppm ± 0.0010 ppm"),
        ((5.5e9 + 10, 5.5e9, 5.5e9 + 20), "Hz", "5.500000010 GHz ± 10 Hz"),
        ((0.131, 0.092, 0.178), "1", "0.131 0.092 to 0.178"),
        ((0.09, 0.06, 0.13), "1", "9.0×10⁻² 6.0×10⁻² to 1.3×10⁻¹"),
    ],
)
def test_a_reading_has_one_notation_no_idle_digits_and_no_uncertainty_of_zero(numbers, unit, written):
    assert f"{units.reading(*numbers, unit)} {units.interval(*numbers, unit)}" == written
