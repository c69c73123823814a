import math

import pytest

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
