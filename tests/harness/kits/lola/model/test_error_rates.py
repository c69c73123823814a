import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.lola.model import plain, simulation
from harness.kits.lola.model.coding import DEFAULT_CODING
from harness.kits.lola.model.demodulator import Demodulator
from harness.kits.lola.model.simulation import count_lost, lost_packets
from harness.kits.lola.model.theory import expected_per
from harness.kits.lola.model.waveform import PREFIX_S
from harness.reference.channel import Echo

# Es/N0 in dB, and the PER from an independent simulation, with that figure's own relative uncertainty.
INDEPENDENT = [(6, 0.93, 0.01), (8, 0.30, 0.04), (9, 8.7e-2, 0.04), (10, 1.7e-2, 0.06), (11, 2.1e-3, 0.1)]
ECHOES = [None, Echo(0.5, 0.2e-6), Echo(0.7j, 1e-6), Echo(-0.4, PREFIX_S)]


@pytest.mark.parametrize(("snr_db", "per", "margin"), INDEPENDENT)
def test_the_per_table_is_reproduced_by_counting_and_by_analysis(snr_db, per, margin):
    packets = round(200 / per) + 5000
    counted = lost_packets(snr_db, packets, seed=snr_db).mean()
    assert counted == pytest.approx(per, abs=margin * per + 3 * math.sqrt(per * (1 - per) / packets))
    assert expected_per(snr_db) == pytest.approx(per, rel=2 * margin)


def test_the_expected_per_at_12_db_agrees_with_33_errors_counted_independently():
    assert 1.2e-4 < expected_per(12) < 2.3e-4


@pytest.mark.parametrize("echo", ECHOES)
@pytest.mark.parametrize("per", [0.5, 0.02])
def test_analysis_is_within_0_15_db_of_counting(echo, per):
    levels = np.arange(4, 24, 0.5)
    snr_db = levels[np.abs(expected_per(levels, echo) - per).argmin()]
    counted = lost_packets(snr_db, round(600 / per) + 4000, seed=1, echo=echo).mean()
    assert expected_per(snr_db + 0.15, echo) < counted < expected_per(snr_db - 0.15, echo)


@given(st.floats(-30, 40), st.complex_numbers(max_magnitude=0.6), st.floats(0, PREFIX_S))
def test_more_signal_never_loses_more(snr_db, gain, delay_s):
    weaker, stronger = expected_per(np.array([snr_db, snr_db + 0.5]), Echo(gain, delay_s))
    assert 0 <= stronger <= weaker <= 1


def test_the_tuned_demodulator_decides_as_the_plain_one_in_noise():
    rng = np.random.default_rng(0)
    samples = plain.modulate(rng.integers(-(2**23), 2**23, 3000))
    samples = (samples + rng.normal(0, 0.28, 2 * len(samples)).view(complex)).astype(np.complex64)
    windows = 36 + 548 * np.arange(300)
    for window in windows:  # only the tuned one bridges the centre pilot, so give both the bridged value
        carriers = np.fft.fft(samples[window : window + 512])
        samples[window : window + 512] += ((carriers[3] + carriers[-3]) / 2 - carriers[0]) / 512
    words, crc_ok = plain.demodulate(samples)
    tuned = Demodulator(DEFAULT_CODING)(samples, windows, np.zeros(300), cfo_hz=0, scale=1)
    assert 50 < crc_ok.sum() < 250
    assert np.array_equal(tuned.crc_ok, crc_ok)
    assert np.array_equal(tuned.words, words)


def test_the_plain_chain_loses_as_many_as_the_tuned_one():
    echo = Echo(0.5j, 2e-6)
    tuned = lost_packets(10, 10_000, 0, echo=echo).mean()
    assert plain.lost_packets(10, 2000, 0, echo=echo).mean() == pytest.approx(tuned, abs=0.035)


def test_a_packets_fate_depends_only_on_the_seed_and_its_number(monkeypatch):
    whole = lost_packets(7.5, 1000, 5)
    monkeypatch.setattr(simulation, "TASK_PACKETS", 7)
    assert np.array_equal(lost_packets(7.5, 1000, 5, jobs=2), whole)
    assert np.array_equal(lost_packets(7.5, 99, 5, first=901), whole[901:])
    assert np.sum(list(count_lost(7.5, 1000, 5)), axis=0).tolist() == [1000, whole.sum()]
    assert 0.4 < np.mean(lost_packets(7.5, 1000, 6) != whole) < 0.6


def test_no_noise_loses_nothing_and_no_signal_loses_everything():
    assert not lost_packets(math.inf, 100, 0).any()
    assert lost_packets(-math.inf, 100, 0).all()


def test_what_the_aligned_model_cannot_do_is_refused():
    with pytest.raises(ValueError, match="beyond the prefix"):
        expected_per(10, Echo(0.5, 7e-6))
    with pytest.raises(ValueError, match="not a number"):
        expected_per(math.nan)
    with pytest.raises(ValueError, match="Cannot simulate"):
        lost_packets(math.nan, 1, 0)
