import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.search_links import CALL_S, MOVE_S, REPORTED, TimedLink
from benchmarks.unsteady_links import UnsteadyLink
from benchmarks.unsteady_study import JAMMED, WIFI
from harness.stats.sweep import sweep_error_rate
from harness.stats.sweep_time import SweepTime
from harness.stats.time_costs import checked_costs

LORA, LOLA = REPORTED[3], REPORTED[5]


def curve(link, floor=1e-2, **limits):
    time = SweepTime(checked_costs(link.kind.packet_rate_hz, CALL_S, MOVE_S, **limits))
    return [rate for _, rate in sweep_error_rate(link.send_at, link.kind.levels, floor=floor, time=time)]


@settings(max_examples=25)
@given(seed=st.integers(0, 1000), most_s=st.floats(120, 900), least_s=st.sampled_from([0, 20]))
def test_a_slow_links_curve_ends_in_time_and_says_so(seed, most_s, least_s):
    link = TimedLink(LORA, seed)
    rates = curve(link, floor=1e-4, max_seconds=most_s, min_seconds=least_s)
    assert link.seconds <= most_s + 1 and rates[-1].limited_by == "time"


def test_the_limit_leaves_a_fast_links_curve_as_it_is():
    link = TimedLink(LOLA, 1)
    unlimited = [rate for _, rate in sweep_error_rate(link.send_at, LOLA.levels, floor=1e-4)]
    assert curve(TimedLink(LOLA, 1), floor=1e-4, max_seconds=300) == unlimited
    assert {rate.limited_by for rate in unlimited} == {None}


def test_with_a_least_time_no_point_falls_between_an_interferers_bursts():
    rates = curve(UnsteadyLink(WIFI, JAMMED, 0), min_seconds=20, max_seconds=480)
    assert len(rates) > 3 and min(rate.seconds for rate in rates) >= 20
    assert rates[-1].value == pytest.approx(0.05, abs=0.01)
