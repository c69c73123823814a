"""The quick version of benchmarks/unsteady.py."""

import math
from dataclasses import replace

import pytest

from benchmarks import unsteady_study as study
from benchmarks.unsteady_links import Trouble, UnsteadyLink
from benchmarks.unsteady_study import BITS, BLE, FADING, HUMP, IEEE802154, JAMMED, WIFI
from harness import find_sensitivity, measure_error_rate

WANDERING = Trouble(wander_db=0.3)


@pytest.mark.parametrize(
    ("kind", "trouble", "least_s", "max_packets"),
    [(BLE, WANDERING, 600, 1_000_000), (WIFI, JAMMED, 20, 12_000), (IEEE802154, FADING, 50, 12_000)],
    ids=["wander", "interferer", "fades"],
)
def test_a_least_time_stops_false_passes(kind, trouble, least_s, max_packets):
    def passes(**guard):
        return study.tests_at_limit(kind, trouble, 50, max_packets=max_packets, **guard).passes

    assert passes() > 0.2 and passes(min_seconds=least_s) <= 0.1


def test_a_search_lasts_for_its_least_time_and_allows_for_the_wander_that_it_saw():
    found = study.searches(BLE, WANDERING, 6, min_seconds=600)
    assert found.seconds >= 600 and found.half_width_db > 0.15  # the counts alone would give 0.01 dB


def test_a_search_refuses_a_least_time_that_its_packets_cannot_fill():
    with pytest.raises(ValueError, match="Raise max_packets"):
        find_sensitivity(pytest.fail, [0, 1], packet_rate_hz=100, min_seconds=60, max_packets=1000)


def test_a_good_link_still_passes_soon_after_its_least_time():
    tests = study.tests_at_limit(WIFI, JAMMED, 10, margin_db=1, min_seconds=20)
    assert tests.passes == 1 and 20 <= tests.seconds < 40


def test_an_interferer_cannot_hide_in_the_pauses_between_batches():
    """Sixteen equal batches with their calls would each take one period, and all miss it."""
    period_s, clock_s = 2.0, [0.0]

    def send(packets):
        times_s = [clock_s[0] + 0.5 + packet / 100 for packet in range(packets)]
        clock_s[0] += 0.5 + packets / 100
        return sum(time_s % period_s < 0.4 for time_s in times_s)

    result = measure_error_rate(send, limit=0.1, packet_rate_hz=100, call_s=0.5, min_seconds=16 * period_s)
    assert result.verdict == "fail"


def test_wander_that_is_declared_widens_the_interval_until_it_covers():
    assert study.searches(BLE, WANDERING, 20).covers < 0.7
    assert study.searches(BLE, WANDERING, 20, wander=0.3).covers >= 0.85


def test_wander_that_is_learnt_from_the_reference_point_covers_the_next_gain():
    """With one more reading in place of the search, so that there can be enough trials."""
    covered = 0
    for seed in range(400):
        link = UnsteadyLink(BLE, WANDERING, seed)
        covered += 1.96 * math.hypot(study.learnt_from_readings(link), 0.1) > abs(link.read_level(0.1))
    assert covered >= 0.9 * 400


def test_calibrated_steps_take_out_the_errors_of_the_bits():
    coarse = replace(BITS, bit_error_db=0.5)
    assert study.searches(BLE, coarse, 15).covers < 0.7 < study.calibrated_searches(BLE, coarse, 15).covers


def test_a_scan_finds_a_hump_and_does_not_take_it_for_the_sensitivity_even_if_the_hint_does():
    found = study.misled_scans(WIFI, HUMP, 10)
    assert (found.with_hump, found.far_off) == (1, 0)


@pytest.mark.parametrize("wander", [-0.1, float("nan"), "0.1", None])
def test_an_impossible_wander_is_refused_before_any_packet(wander):
    with pytest.raises(ValueError, match=r"^wander must"):
        find_sensitivity(pytest.fail, [0, 1], wander=wander)
