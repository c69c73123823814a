import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import verdicts_study as study
from harness import measure_error_rate
from harness.errors import InputError
from harness.stats.binomial import excludes
from harness.stats.counts import PacketCount


@pytest.mark.parametrize("burst", [1, 10])
def test_a_link_at_its_limit_seldom_passes_or_fails(burst):
    assert max(study.false_verdicts(1e-3, 100, burst, declared=burst)) <= 0.05


def test_looking_after_every_packet_keeps_the_risk():
    """Exactly, by carrying every count's probability forward until it is stopped."""
    limit, running, stopped = 0.1, {0: 1.0}, {True: 0.0, False: 0.0}
    for packets in range(1, 300):
        before, running = running, {}
        for errors in range(min(before), max(before) + 2):
            chance = before.get(errors, 0) * (1 - limit) + before.get(errors - 1, 0) * limit
            if excludes(limit, packets, errors, 1, 0.95):
                stopped[errors > limit * packets] += chance
            else:
                running[errors] = chance
    assert all(0.005 < risk <= 0.025 for risk in stopped.values())


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 2])
def test_a_verdict_takes_at_most_twice_the_bound_in_a_few_dozen_calls(share):
    ratio, calls = study.cost_of_a_verdict(share * 1e-3, 1e-3, 150 if share else 1)
    assert ratio <= 2
    assert calls < 36


@pytest.mark.parametrize("options", [{}, {"max_packets": 25_000}])
def test_undeclared_bursts_widen_the_interval_until_it_covers(options):
    assert study.coverage_in_bursts(1e-2, 100, **options) >= 0.9


def test_without_a_limit_it_stops_at_the_precision_asked_for():
    result = measure_error_rate(study.steady(0.01, 0).send, precision=0.2)
    assert 0.17 < (result.high - result.low) / 2 / result.value <= 0.2
    assert result.verdict is None


def test_a_clean_link_gets_an_upper_bound():
    result = measure_error_rate(lambda n: 0, max_packets=10_000)
    assert (result.value, result.low, result.packets, result.u_random) == (0, 0, 10_000, None)
    assert result.high == pytest.approx(1 - 0.025 ** (1 / 10_000))


def test_too_few_packets_are_inconclusive_and_never_a_pass():
    result = measure_error_rate(lambda n: 0, limit=1e-3, max_packets=2000)
    assert (result.verdict, result.packets) == ("inconclusive", 2000)
    assert result.high > 1e-3


def test_a_dead_link_fails_in_the_first_batch():
    result = measure_error_rate(lambda n: n, limit=1e-3)
    assert (result.verdict, result.packets, result.high) == ("fail", 32, 1)


def test_a_radio_that_cannot_send_an_exact_number_reports_its_own():
    result = measure_error_rate(lambda n: PacketCount(1000, np.int64(500)), limit=0.1)
    assert (result.packets, result.errors) == (1000, 500)


@given(
    rate=st.floats(0, 1),
    limit=st.floats(1e-7, 0.99),
    burst=st.floats(1, 50),
    confidence=st.floats(0.5, 0.99999),
    max_packets=st.integers(1, 10**7),
)
def test_the_verdict_always_agrees_with_the_interval(rate, limit, **options):
    result = measure_error_rate(study.steady(rate, 0).send, limit=limit, **options)
    assert 0 <= result.low <= result.value <= result.high <= 1
    assert result.packets <= options["max_packets"]
    assert result.verdict == (
        "pass" if result.high <= limit else "fail" if result.low > limit else "inconclusive"
    )


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (-1, "negative"),
        (33, "more errors than packets"),
        *((value, "not a count") for value in (None, 0.5, math.nan, "3", True, (32, 1), np.zeros(32))),
        (PacketCount(0, 0), "No packet was sent"),
    ],
)
def test_a_send_that_returns_no_count_is_told_so(returned, cause):
    with pytest.raises(InputError, match=f"(?s)send was asked for 32 packets.*{cause}"):
        measure_error_rate(lambda n: returned, limit=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("limit", value) for value in (0, 1, -0.1, 5, math.nan, "1e-3")),
        *(("confidence", value) for value in (95, 1, 0.05)),
        *(("max_packets", value) for value in (0, 1.5, math.inf)),
        ("burst", 0.5),
        ("precision", 0),
    ],
)
def test_an_impossible_argument_is_refused_before_any_packet(name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        measure_error_rate(pytest.fail, **{name: value})


class Timed:
    """A steady link that keeps its own clock."""

    def __init__(self, rate, packet_rate_hz=1000, call_s=0.0, move_s=0.0, seed=0):
        self.costs = {"packet_rate_hz": packet_rate_hz, "call_s": call_s, "move_s": move_s}
        self._link, self.seconds, self.calls = study.steady(rate, seed), move_s, 0

    def send(self, packets):
        self.calls += 1
        self.seconds += self.costs["call_s"] + packets / self.costs["packet_rate_hz"]
        return self._link.send(packets)


@given(
    rate=st.sampled_from([0, 1e-3, 0.3, 1]),
    limit=st.sampled_from([None, 1e-3, 0.3]),
    packet_rate_hz=st.floats(0.1, 1e4),
    call_s=st.floats(0, 5),
    move_s=st.floats(0, 5),
    spare_s=st.floats(0, 50),
    least_share=st.sampled_from([0, 0.1, 1]),
)
def test_it_keeps_within_its_times_and_says_what_it_took(rate, limit, spare_s, least_share, **costs):
    link = Timed(rate, **costs)
    most_s = 1 / costs["packet_rate_hz"] + costs["call_s"] + costs["move_s"] + spare_s
    result = measure_error_rate(
        link.send, limit=limit, min_seconds=least_share * most_s, max_seconds=most_s, **costs
    )
    assert result.seconds == pytest.approx(link.seconds) and link.seconds <= most_s * (1 + 1e-9)
    one_more_s = costs["call_s"] + 1 / costs["packet_rate_hz"]
    assert link.seconds >= min(least_share * most_s, most_s - one_more_s) * (1 - 1e-9)


def test_a_link_at_its_limit_is_inconclusive_when_the_time_is_up():
    result = measure_error_rate(Timed(0.1).send, limit=0.1, packet_rate_hz=1, max_seconds=600)
    assert (result.verdict, result.packets, result.limited_by) == ("inconclusive", 600, "time")


def test_only_a_test_that_has_no_answer_names_a_limit():
    assert measure_error_rate(lambda n: 0, limit=1e-3).limited_by is None
    assert measure_error_rate(lambda n: 0, limit=1e-3, max_packets=100).limited_by == "packets"


@pytest.mark.parametrize(
    ("rate", "limit"), [(0, 1e-3), (5e-4, 1e-3), (2e-3, 1e-3), (1e-2, None), (0.3, None)]
)
def test_told_that_calls_are_dear_it_makes_fewer_and_ends_sooner(rate, limit):
    def spent(is_told):
        links = [Timed(rate, call_s=2, seed=seed) for seed in range(20)]
        for link in links:
            measure_error_rate(link.send, limit=limit, **(link.costs if is_told else {}))
        return np.sum([(link.calls, link.seconds) for link in links], axis=0)

    calls, seconds = spent(True) / spent(False)
    assert calls < 0.6 and seconds < 0.8


def test_a_packet_rate_alone_changes_no_batch():
    timed, plain = study.steady(2e-3, 0), study.steady(2e-3, 0)
    assert measure_error_rate(timed.send, packet_rate_hz=10).seconds * 10 == pytest.approx(
        measure_error_rate(plain.send).packets
    )
    assert timed.calls == plain.calls


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        *(({"packet_rate_hz": value}, "^packet_rate_hz must") for value in (0, -1, math.nan, math.inf, "9")),
        *(
            ({"packet_rate_hz": 10, name: value}, f"^{name} must")
            for name in ("call_s", "move_s", "min_seconds", "max_seconds")
            for value in (-1, math.nan, True)
        ),
        ({"max_seconds": 5}, "needs packet_rate_hz"),
        ({"packet_rate_hz": 1, "call_s": 2, "max_seconds": 2.5}, "too short for one packet"),
        ({"packet_rate_hz": 1, "min_seconds": 9, "max_seconds": 8}, "more than max_seconds"),
        ({"packet_rate_hz": 9600, "min_seconds": 600}, "5,760,000 packets.*Raise max_packets"),
    ],
)
def test_an_impossible_time_is_refused_before_any_packet(times, cause):
    with pytest.raises(ValueError, match=cause):
        measure_error_rate(pytest.fail, **times)
