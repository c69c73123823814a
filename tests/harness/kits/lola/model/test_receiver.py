import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.kits.lola.model.receiver import Receiver, receive
from harness.kits.lola.model.theory import expected_per
from harness.kits.lola.model.transmitter import modulate
from harness.kits.lola.model.waveform import PEAK_AMPLITUDE, SAMPLE_RATE_HZ
from harness.reference.channel import Echo
from harness.reference.impairments import Channel
from harness.reference.noise import gaussian

GAIN = 0.8 / PEAK_AMPLITUDE


def audio(kind="noise", packets=300):
    rng = np.random.default_rng(packets)
    return {
        "noise": rng.integers(-(2**23), 2**23, (packets, 10)),
        "silence": np.zeros((packets, 10), int),
        "hiss": rng.integers(-2, 2, (packets, 10)),
        "tone": (8e6 * np.sin(np.arange(10 * packets) / 15)).astype(int).reshape(-1, 10),
    }[kind]


def capture(words, snr_db=19, gain=GAIN, **impairments):
    noise_power = abs(gain) ** 2 * 10 ** (-snr_db / 10)
    channel = Channel(sample_rate_hz=SAMPLE_RATE_HZ, gain=gain, noise_power=noise_power, **impairments)
    return channel.receive(modulate(words))


def lost_in_place(packets, words):
    """The numbers of the lost packets, having checked that all the others are right and in their place."""
    assert np.array_equal(packets.words, words * packets.crc_ok[:, None])
    return np.flatnonzero(~packets.crc_ok).tolist()


@settings(max_examples=40)
@given(
    kind=st.sampled_from(["noise", "silence", "hiss", "tone"]),
    delay=st.floats(0, 30_000),
    phase=st.floats(0, 6.28),
    cfo_hz=st.floats(-150e3, 150e3),
    ppm=st.floats(-40, 40),
    echo_gain=st.complex_numbers(max_magnitude=0.5),
    echo_samples=st.floats(0, 35),
)
def test_all_impairments_at_once_lose_under_1_percent_at_19_db(
    kind, delay, phase, cfo_hz, ppm, echo_gain, echo_samples
):
    words = audio(kind)
    echo = Echo(echo_gain, echo_samples / SAMPLE_RATE_HZ)
    impairments = {"delay_samples": delay, "cfo_hz": cfo_hz, "clock_ppm": ppm, "converter_bits": 12}
    packets, quality = receive(capture(words, gain=GAIN * np.exp(1j * phase), echo=echo, **impairments))
    assert len(lost_in_place(packets, words)) < 3
    assert packets.start_sample[0] == pytest.approx(delay, abs=1.5)
    assert quality.cfo_hz == pytest.approx(cfo_hz, abs=20)
    assert quality.clock_ppm == pytest.approx(ppm, abs=10)


@pytest.mark.parametrize("kind", ["noise", "silence", "hiss"])
@pytest.mark.parametrize("echo_samples", [21.6, 30.7, 33, 34.5])
def test_a_long_strong_echo_leads_neither_the_timing_nor_the_clock_astray(kind, echo_samples):
    words, echo = audio(kind), Echo(-0.47 - 0.15j, echo_samples / SAMPLE_RATE_HZ)
    # The first search sees only a few packets, too few to measure the clock by.
    packets, quality = receive(capture(words, echo=echo, delay_samples=26_261.4, clock_ppm=25, cfo_hz=51e3))
    assert len(lost_in_place(packets, words)) < 3
    assert packets.start_sample[0] == pytest.approx(26_261.4, abs=1.5)
    assert quality.clock_ppm == pytest.approx(25, abs=10)


@pytest.mark.parametrize("kind", ["noise", "silence", "hiss"])
@pytest.mark.parametrize("echo_samples", [35.5, 36])
def test_an_echo_at_the_very_end_of_the_prefix_decodes(kind, echo_samples):
    words, echo = audio(kind, 600), Echo(-0.47 - 0.15j, echo_samples / SAMPLE_RATE_HZ)
    packets, _ = receive(capture(words, echo=echo, delay_samples=10_550.6, clock_ppm=-15, cfo_hz=143e3))
    assert len(lost_in_place(packets, words)) < 6


def test_tracking_costs_no_sensitivity():
    words = audio(packets=5000)
    packets, quality = receive(capture(words, 9, delay_samples=77.7, cfo_hz=-99e3, clock_ppm=-40))
    assert expected_per(9.15) < len(lost_in_place(packets, words)) / 5000 < expected_per(8.85)
    assert quality.snr_db == pytest.approx(9, abs=0.1)


def test_evm_is_the_noise_on_a_carrier_and_on_its_channel_estimate():
    assert receive(capture(audio(), 25))[1].evm == pytest.approx((10**-2.5 * 14 / 9) ** 0.5, rel=0.03)


@pytest.mark.parametrize("gain", [1e-12, 1e-4, 2048, 1e12])
def test_any_gain_decodes(gain):
    assert lost_in_place(receive(capture(audio(), gain=gain))[0], audio()) == []


def test_an_echo_stronger_than_the_first_ray_decodes():
    samples = capture(audio(), echo=Echo(2.5j, 20 / SAMPLE_RATE_HZ), delay_samples=500)
    packets, _ = receive(np.pad(samples, (0, 20)))
    assert lost_in_place(packets, audio()) == []
    assert packets.start_sample[0] == pytest.approx(500, abs=1)


@pytest.mark.parametrize("cfo_hz", [0, 4e3, 120e3])
def test_lo_leakage_ten_times_a_pilot_does_little_harm(cfo_hz):
    samples = capture(audio(), cfo_hz=cfo_hz) + np.complex64(10 * GAIN / 512**0.5)
    assert len(lost_in_place(receive(samples)[0], audio())) < 3


def test_a_drifting_carrier_and_a_step_in_gain_are_followed():
    words = audio(packets=2000)
    samples = capture(words)
    time_s = np.arange(len(samples)) / SAMPLE_RATE_HZ
    samples = samples * np.exp(1j * np.pi * 20e3 * time_s**2) * np.where(time_s > 0.1, 0.03, 1)  # 20 kHz/s
    assert len(lost_in_place(receive(samples)[0], words)) < 3


def test_clipped_peaks_cost_evm_before_they_cost_packets():
    clean = receive(capture(audio(), 30, converter_bits=12))[1]
    packets, clipped = receive(capture(audio(), 30, gain=0.25, converter_bits=12))
    assert lost_in_place(packets, audio()) == []
    assert clipped.evm > 1.5 * clean.evm


@pytest.mark.parametrize("length", [3, 40, 700])
@pytest.mark.parametrize("filling", ["zeros", "noise"])
def test_packets_lost_in_a_dropout_keep_their_place(length, filling):
    words = audio(packets=1000)
    samples = capture(words, cfo_hz=60e3, clock_ppm=40)
    samples[548 * 100 : 548 * (100 + length)] = 0 if filling == "zeros" else gaussian(548 * length, 1) * GAIN
    assert lost_in_place(receive(samples)[0], words) == list(range(100, 100 + length))


@pytest.mark.parametrize("dropped", [5, 100, 171, 341, 500])
@pytest.mark.parametrize("kind", ["noise", "silence"])
def test_it_locks_again_after_samples_are_dropped(kind, dropped):
    words = audio(kind)
    samples = np.delete(capture(words, cfo_hz=-140e3), 548 * 150 + 20 + np.arange(dropped))
    assert lost_in_place(receive(samples)[0], words) in ([150], [])


def test_it_locks_again_on_a_transmitter_that_comes_back_elsewhere():
    first, second = capture(audio(), cfo_hz=100e3), capture(audio("tone"), cfo_hz=-100e3, gain=GAIN / 10)
    packets, quality = receive(np.concatenate([first, np.zeros(548 * 50 - 200), second]))
    sent = np.concatenate([audio(), np.zeros((50, 10), int), audio("tone")])
    assert lost_in_place(packets, sent) == list(range(300, 350))
    assert quality.locks == 2


def test_packets_too_weak_to_decode_count_as_lost_at_either_end():
    parts = [capture(audio(packets=100), snr_db, seed=seed) for seed, snr_db in enumerate([3, 19, 3])]
    packets, _ = receive(np.concatenate(parts))
    assert packets.crc_ok.tolist() == [False] * 100 + [True] * 100 + [False] * 100


def test_a_packet_cut_by_either_end_is_left_out():
    packets, _ = receive(capture(audio())[200:-200])
    assert lost_in_place(packets, audio()[1:-1]) == []
    assert packets.start_sample[0] == pytest.approx(348, abs=0.5)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 548 * 300), max_size=8))
def test_the_result_does_not_depend_on_the_blocks(cuts):
    samples = np.delete(capture(audio(), 9, delay_samples=20_000), slice(90_000, 90_300))
    parts = list(Receiver().run(np.split(samples, sorted(cuts))))
    whole, _ = receive(samples)
    assert np.array_equal(np.concatenate([part.words for part in parts]), whole.words)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: np.zeros(n),
        lambda n: np.ones(n),
        lambda n: gaussian(n, 3),
        lambda n: np.exp(0.3j * np.arange(n)),
        lambda n: np.arange(n) % 548 == 0,
        lambda n: capture(audio()).conj()[:n],
    ],
    ids=["zeros", "dc", "noise", "tone", "pulses", "mirrored"],
)
@pytest.mark.parametrize("length", [0, 100, 548, 60_000])
def test_no_audio_is_invented(make, length):
    packets, quality = receive(make(length))
    assert len(packets) == 0
    assert quality.snr_db is None
