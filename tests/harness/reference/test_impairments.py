import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.reference.channel import Echo
from harness.reference.impairments import Channel, quantise

RATE_HZ = 1e6


@given(st.integers(-330, 330), st.floats(-5000, 5000), st.floats(-200, 200), st.floats(-2e5, 2e5))
def test_a_tone_is_delayed_stretched_echoed_and_shifted_as_the_formula_says(cycles, delay, ppm, cfo_hz):
    echo = Echo(0.5j, 7.3e-6)
    channel = Channel(
        sample_rate_hz=RATE_HZ, delay_samples=delay, clock_ppm=ppm, cfo_hz=cfo_hz, gain=2j, echo=echo
    )
    received = channel.receive(
        np.exp(2j * np.pi * cycles * np.arange(1000) / 1000), 500, first=10**9, cyclic=True
    )
    n = 10**9 + np.arange(500)
    turns = cycles / 1000 * (n - delay) * (1 + ppm * 1e-6) + cfo_hz / RATE_HZ * n
    expected = 2j * echo.response(cycles * 1000) * np.exp(2j * np.pi * turns)
    assert np.abs(received - expected).max() < 0.01


def test_blocks_join_up_without_a_seam():
    sent = np.exp(0.7j * np.arange(50_000))
    channel = Channel(sample_rate_hz=RATE_HZ, delay_samples=9.5, clock_ppm=40, cfo_hz=1e3, noise_power=1)
    whole = channel.receive(sent)
    parts = [channel.receive(sent, 33_333), channel.receive(sent, first=33_333)]
    assert np.abs(np.concatenate(parts) - whole).max() < 1e-3


def test_there_is_only_noise_before_and_after_what_was_sent():
    channel = Channel(sample_rate_hz=RATE_HZ, delay_samples=20_000, noise_power=0.01)
    power = np.abs(channel.receive(np.ones(20_000), 60_000).reshape(3, -1)) ** 2
    assert power.mean(axis=1) == pytest.approx([0.01, 1.01, 0.01], rel=0.03)


def test_a_12_bit_converter_rounds_and_clips():
    assert (quantise([0.1004 - 3j, 1 + 0.0002j]) * 2048).tolist() == [206 - 2048j, 2047]


@pytest.mark.parametrize("setting", [{"clock_ppm": 1000}, {"noise_power": -1}, {"noise_power": np.nan}])
def test_an_impossible_channel_is_refused(setting):
    with pytest.raises(ValueError, match="must be"):
        Channel(sample_rate_hz=RATE_HZ, **setting)
