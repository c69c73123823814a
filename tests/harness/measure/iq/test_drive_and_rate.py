import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.config.route import Route
from harness.errors import DutError, InputError, Unavailable
from harness.measure.iq.drive import Drive
from harness.measure.iq.rate import highest_rate

ROUTE = Route.model_validate({"path": "cable", "tx_peak_power": -3, "rx_max_input": 0})
SAMPLES = np.array([0.01, -0.03j, 0.02], np.complex64)


@given(st.floats(-88, -3))
def test_gain_and_samples_together_give_the_peak_asked_for_with_headroom(peak_dbm):
    counts, backoff_db = Drive("here", 7, ROUTE).levelled(SAMPLES, peak_dbm)
    peak_dbfs = 20 * np.log10(np.abs(counts).max() / 2**15)
    assert backoff_db % 0.25 == 0 and -6.26 < peak_dbfs < -5.99
    assert 7 - backoff_db + peak_dbfs == pytest.approx(peak_dbm, abs=0.001)


@pytest.mark.parametrize(
    ("samples", "peak_dbm", "cause"),
    [
        (SAMPLES, -2.9, "above the route's tx_peak_power of -3 dBm"),
        (SAMPLES, np.nan, "above the route's"),
        (SAMPLES, -100, "reach from -88.75 to 1 dBm"),
        (SAMPLES * np.nan, -10, "must be finite"),
        (SAMPLES[:0], -10, "not all zero"),
    ],
)
def test_what_cannot_be_sent_safely_is_refused(samples, peak_dbm, cause):
    with pytest.raises(InputError, match=f"^here: .*{cause}"):
        Drive("here", 7, ROUTE).levelled(samples, peak_dbm)


def test_nothing_is_sent_without_a_route():
    with pytest.raises(Unavailable, match="nothing may transmit"):
        Drive("here", 7, None).levelled(SAMPLES, -50)


@given(st.floats(0.7e6, 80e6))
def test_the_sustained_rate_held_and_is_within_two_percent_of_the_truth(limit_hz):
    assert (
        min(limit_hz, 61.44e6) / 1.02 <= highest_rate(lambda rate_hz: rate_hz <= limit_hz).value <= limit_hz
    )


def test_a_receiver_that_always_loses_samples_has_no_sustained_rate():
    with pytest.raises(DutError, match=r"even at 0\.61 MS/s"):
        highest_rate(lambda rate_hz: False)
