import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.lola.model.interference import AddedSamples, received_samples, received_stretches
from harness.kits.lola.model.simulation import lost_packets
from harness.kits.lola.model.theory import expected_per
from harness.kits.lola.model.waveform import SAMPLE_RATE_HZ

NUMBERS = np.arange(300)


def falling(offsets_hz):
    return 1 / (1 + (offsets_hz / 1e6) ** 2)


@given(st.floats(-50e6, 50e6), st.integers(-30, 30), st.sampled_from([0.5, 1, 4]))
def test_a_tone_in_a_waveform_is_filtered_at_its_true_frequency_and_then_folds(offset_hz, harmonic, rates):
    rate_hz = rates * SAMPLE_RATE_HZ
    period, true_hz = np.exp(2j * np.pi * harmonic * np.arange(64) / 64), offset_hz + harmonic * rate_hz / 64
    sampled = np.sqrt(falling(true_hz)) * np.exp(2j * np.pi * true_hz * NUMBERS / SAMPLE_RATE_HZ)
    assert received_samples(period, rate_hz, offset_hz, falling, NUMBERS) == pytest.approx(sampled, abs=1e-8)


def test_an_interferer_of_white_noise_costs_what_the_theory_says_of_noise():
    noise = np.random.default_rng(1).standard_normal(2**18).view(complex) / np.sqrt(2)
    stretches = received_stretches(noise, SAMPLE_RATE_HZ, 0, np.ones_like)
    in_band_db = 10 * np.log10(337 / 512)
    lost = lost_packets(100, 10_000, 1, interference=AddedSamples(stretches, -9 - in_band_db))
    assert expected_per(9.1) < lost.mean() < expected_per(8.9)


def test_an_interferer_leaves_the_packets_words_and_noise_as_they_were():
    faint = AddedSamples(received_stretches(np.ones(1), SAMPLE_RATE_HZ, 0, np.ones_like), -300)
    alone = lost_packets(9, 1000, 5)
    assert alone.any() and (lost_packets(9, 1000, 5, interference=faint) == alone).all()
