import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import RackError
from harness.kits.am_receiver import plots as exhibits
from harness.kits.am_receiver.analysis import find_gaps, fit_tone, level_at, settling_samples, sinad_db
from harness.stats.uncertainty import Reading

RATE_HZ = 9765.625


def tone(frequency_hz, samples=512, noise=1e-4, seed=0):
    hiss = np.random.default_rng(seed).normal(0, noise, 2 * samples).view(complex)
    return 0.1 * np.exp(2j * np.pi * frequency_hz / RATE_HZ * np.arange(samples)) + hiss


@pytest.mark.parametrize("noise", [2e-5, 1e-2])
def test_a_tones_stated_uncertainty_is_its_real_scatter(noise):
    truths_hz = np.linspace(-4800, 4800, 200)
    fits = [fit_tone(tone(hz, noise=noise, seed=seed), RATE_HZ) for seed, hz in enumerate(truths_hz)]
    frequency = [
        (fit.frequency_hz.value - hz) / fit.frequency_hz.u for fit, hz in zip(fits, truths_hz, strict=True)
    ]
    magnitude = [(fit.magnitude.value - 0.1) / fit.magnitude.u for fit in fits]
    assert np.sqrt(np.mean(np.square([frequency, magnitude]), axis=1)) == pytest.approx([1, 1], abs=0.15)


def test_a_weak_tone_is_found_beside_a_strong_one_even_across_the_bands_edge():
    found = fit_tone(tone(1000) + 0.01 * tone(-4870, seed=1), RATE_HZ, near_hz=4850, within_hz=100)
    assert found.frequency_hz.value == pytest.approx(-4870, abs=1)
    assert found.magnitude.value == pytest.approx(0.001, rel=0.03)


def test_sinad_counts_noise_and_distortion_but_not_dc_or_a_clock_error():
    fundamental, harmonic = (tone(hz, 4096, noise=0).real for hz in (1000.3, 2000.6))
    hiss = np.random.default_rng(0).normal(0, 0.1 / np.sqrt(2) / 100, 4096)
    assert sinad_db(fundamental + hiss + 0.5, RATE_HZ, 1000).value == pytest.approx(40, abs=0.3)
    assert sinad_db(fundamental + hiss + harmonic / 100, RATE_HZ, 1000).value == pytest.approx(37, abs=0.3)
    assert sinad_db(hiss, RATE_HZ, 1000).value == pytest.approx(0, abs=0.1)
    assert sinad_db(np.zeros(4096), RATE_HZ, 1000).value == 0


@given(st.integers(1, 400), st.integers(1, 28), st.sampled_from([309, -309]))
def test_a_gap_is_placed_and_counted(place, lost, frequency_hz):
    assert find_gaps(np.delete(tone(frequency_hz), range(place, place + lost))) == {place: lost}


def test_a_whole_stream_has_no_gap_and_a_long_gap_is_never_overstated():
    assert find_gaps(tone(309, 100_000, noise=1e-3)) == {}
    assert 0 < find_gaps(np.delete(tone(309), range(100, 228)))[100] <= 128


@pytest.mark.parametrize("samples", [tone(309, noise=0.05), tone(1), np.zeros(100, complex)])
def test_a_tone_that_could_not_show_a_gap_is_no_pass(samples):
    with pytest.raises(RackError, match="too noisy, or too near 0 Hz"):
        find_gaps(samples)


def test_settling_counts_to_the_last_excursion():
    assert settling_samples(np.array([0, 0.95, 1.2, 1.05, 1]), 1) == 3
    assert settling_samples(np.ones(4), 1) == 0


def test_a_crossing_is_interpolated_with_its_uncertainty():
    readings = {-45: Reading(20, 0.4), -50: Reading(17, 0.4), -55: Reading(7, 0.4)}
    found = level_at(readings, 12)
    assert (found.value, found.u) == pytest.approx((-52.5, 0.4 / np.sqrt(2) / 2))
    assert level_at(readings, 5) is None
    assert level_at(readings, 25) is None


def test_a_full_scale_sine_is_0_dbfs_in_both_spectra():
    full = 5 * tone(50 * RATE_HZ / 512, 2048)
    for curve in exhibits.spectra("", {"iq": full, "audio": full.real}).curves:
        assert max(curve.y) == pytest.approx(0, abs=0.01)
        assert curve.x[np.argmax(curve.y)] == pytest.approx(953.7, abs=0.1)
