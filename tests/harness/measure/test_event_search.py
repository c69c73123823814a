import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.capabilities.waveforms import Trace
from harness.measure.event_search import EventMissing, EventSpoilt, find_event

REST_A = 1e-4


def search(*pulses, seed=0):
    """Each pulse is (first sample, samples, amperes above rest). An event should last 500 samples at most."""
    values = np.random.default_rng(seed).normal(REST_A, 1e-6, 5000)
    for first, count, amperes in pulses:
        values[first : first + count] += amperes
    return find_event(Trace(values, 1e-5), 0.01, 0.005, 1e-6)


@settings(max_examples=40)
@given(st.integers(1000, 3800), st.integers(5, 900), st.floats(1e-3, 0.5), st.integers(0, 99))
def test_a_pulse_anywhere_in_the_capture_gives_its_charge_and_its_length(first, count, amperes, seed):
    found = search((first, count, amperes), seed=seed)
    assert found.charge_c == pytest.approx(count * 1e-5 * amperes, abs=2e-9)
    assert found.length_s == pytest.approx(count * 1e-5)


def test_bursts_and_a_faint_tail_count_and_a_spike_far_away_does_not():
    found = search((1100, 2, 0.02), (2000, 50, 0.01), (2250, 50, 0.01), (2300, 150, 1e-4), (4990, 2, 0.02))
    assert found.charge_c == pytest.approx(1e-5 + 1.5e-7, rel=1e-3)


def test_spikes_that_the_rest_has_too_are_no_event():
    with pytest.raises(EventMissing):
        search(*[(first, 6, 0.005) for first in range(100, 5000, 700)])


@pytest.mark.parametrize(
    ("pulses", "cause"),
    [
        ([(2000, 3000, 0.01)], "had not ended"),
        ([(4900, 50, 0.01)], "had not ended"),
        ([(2000, 3, 0.01)], "under 5 samples"),
        ([(2000, 100, 0.01), (2100, 2900, 1.5e-4)], "afterwards the board draws 0.25 mA"),
        ([(2000, 100, 0.01), (2100, 2900, -0.9e-4)], "afterwards the board draws"),
    ],
)
def test_an_event_that_the_trace_does_not_hold_whole_gives_no_charge(pulses, cause):
    with pytest.raises(EventSpoilt, match=cause):
        search(*pulses)
