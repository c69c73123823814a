import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.stats.error_rate import measure_error_rate
from harness.stats.estimates import Estimate, estimate
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading
from harness.stats.verdict import RULES, decide, judge, parse_rule

PASS, FAIL, OPEN = "pass", "fail", "inconclusive"


def by_each_rule(measured, limits):
    found = estimate(measured, 0.95)
    return tuple(decide(rule, found.value, (found.low, found.high), limits, found.verdict) for rule in RULES)


def searched(outcome, low=None, high=None):
    return Sensitivity(outcome=outcome, value=None, low=low, high=high)


@pytest.mark.parametrize(
    ("measured", "proven", "guarded", "simple"),
    [
        (Estimate(15, 14, 16), PASS, PASS, PASS),
        (Estimate(19.5, 18.5, 20.5), OPEN, FAIL, PASS),
        (Estimate(20, 19, 21), OPEN, FAIL, PASS),
        (Estimate(20.5, 19.5, 21.5), OPEN, FAIL, FAIL),
        (Estimate(9.5, 8.5, 10.5), OPEN, FAIL, FAIL),
        (Estimate(22, 21, 23), FAIL, FAIL, FAIL),
        (20, PASS, PASS, PASS),
        (Estimate(15), OPEN, FAIL, PASS),
        (Estimate(15, 14, math.inf), OPEN, FAIL, PASS),
        (Estimate(low=15), OPEN, FAIL, OPEN),
        (Estimate(low=25), FAIL, FAIL, FAIL),
        (None, OPEN, FAIL, OPEN),
        (math.nan, OPEN, FAIL, OPEN),
        (math.inf, OPEN, FAIL, OPEN),
        (Estimate(math.nan, math.nan, math.nan), OPEN, FAIL, OPEN),
        (Estimate(15, 14, 16, verdict=FAIL), FAIL, FAIL, FAIL),
        (Estimate(15, 14, 16, verdict=OPEN), OPEN, FAIL, OPEN),
        (searched("floor"), FAIL, FAIL, FAIL),
        (searched("out-of-range", low=15), OPEN, FAIL, OPEN),
        (searched("out-of-range", high=0), FAIL, FAIL, FAIL),
    ],
    ids=str,
)
def test_each_rule_gives_its_verdict_against_limits_of_10_and_20(measured, proven, guarded, simple):
    assert by_each_rule(measured, (10, 20)) == (proven, guarded, simple)


def test_with_no_limits_a_value_is_not_judged_but_a_failed_reading_is():
    assert by_each_rule(Estimate(1, 0, 2), (None, None)) == (None, None, None)
    assert by_each_rule(math.nan, (None, None)) == (OPEN, FAIL, OPEN)


def test_a_bound_passes_a_limit_on_its_own_side_under_every_rule():
    assert by_each_rule(Estimate(low=15), (10, None)) == (PASS, PASS, PASS)


@pytest.mark.parametrize(
    ("rate", "verdicts"),
    [(0, (PASS,) * 3), (0.095, (OPEN, FAIL, PASS)), (0.105, (OPEN, FAIL, FAIL)), (0.5, (FAIL,) * 3)],
)
def test_a_sequential_tests_own_verdict_is_the_proven_one(rate, verdicts):
    sent = 0

    def send(packets):
        nonlocal sent
        sent += packets
        return round(rate * sent) - round(rate * (sent - packets))

    found = measure_error_rate(send, limit=0.1, max_packets=1000)
    assert found.verdict == verdicts[0] and by_each_rule(found, (None, 0.1)) == verdicts


@given(*[st.lists(st.integers(0, 6), min_size=n, max_size=n).map(sorted) for n in (3, 2)])
def test_the_rules_differ_only_where_proven_is_inconclusive(reading, limits):
    proven, guarded, simple = by_each_rule(Estimate(reading[1], reading[0], reading[2]), limits)
    if proven == OPEN:
        assert (guarded, simple == PASS) == (FAIL, limits[0] <= reading[1] <= limits[1])
    else:
        assert proven == guarded == simple


@pytest.mark.parametrize("name", ["strict", "", "Simple", 1, ["simple"]])
def test_an_unknown_rule_is_refused_with_the_choices(name):
    with pytest.raises(InputError, match=r"here: there is no decision rule .*proven, guarded, simple"):
        parse_rule(name, "here")


@pytest.mark.parametrize(
    ("value", "verdict"), [(10, "pass"), (10.9, "inconclusive"), (11.1, "inconclusive"), (11.3, "fail")]
)
def test_a_reading_within_its_uncertainty_of_a_limit_is_inconclusive(value, verdict):
    assert judge(*Reading(value, u_systematic=0.1).interval(), 9, 11) == verdict


@given(
    st.sampled_from([math.nan, math.inf, -math.inf]),
    st.floats(),
    st.sampled_from([(0, None), (None, 0), (0, 1)]),
)
def test_what_is_not_a_number_never_passes(bad, other, limits):
    assert judge(bad, other, *limits) == judge(other, bad, *limits) == "inconclusive"


def test_an_open_end_passes_only_on_the_side_that_has_no_limit():
    assert [judge(5, None, *limits) for limits in [(4, None), (4, 9), (None, 4), (None, None)]] == [
        "pass",
        "inconclusive",
        "fail",
        None,
    ]
