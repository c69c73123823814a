import binascii

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.lola.model import plain
from harness.kits.lola.model.coding import Coding, crc, decode, encode, to_bits
from harness.kits.lola.model.receiver import receive
from harness.kits.lola.model.transmitter import modulate
from harness.kits.lola.model.waveform import LATENCY_S, MEAN_POWER, PEAK_AMPLITUDE, SAMPLE_RATE_HZ

CHECK_WORDS = [0, 1, -1, 8388607, -8388608, 0x123456, -0x123456, 1000, -1000, 0x5A5A5A]
CHECK_BITS = (
    "000fdf800fc3f55e000fff007e02f2a2000fff0199c6e15b001fff02a504eaaa"
    "001fdf82d4c5ed56001fdf833301feaf001fff0342c0f953"
)
PARITY_COLUMNS = [(0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1)]

packets = st.lists(st.integers(-(2**23), 2**23 - 1), min_size=10, max_size=10)
codings = st.builds(
    Coding,
    crc_polynomial=st.sampled_from([0x8005, 0x1021, 0x3D65]),
    crc_initial=st.integers(0, 0xFFFF),
    crc_reflect_in=st.booleans(),
    crc_reflect_out=st.booleans(),
    crc_final_xor=st.integers(0, 0xFFFF),
    hamming_parity=st.permutations(PARITY_COLUMNS).map(lambda columns: np.transpose(columns).tolist()),
    interleaver=st.sampled_from([1, 8, 64, np.random.default_rng(0).permutation(448).tolist()]),
)


def test_the_check_vector_is_reproduced():
    assert crc(to_bits(CHECK_WORDS)) == 0xB8F2
    assert np.packbits(encode(CHECK_WORDS)).tobytes().hex() == CHECK_BITS
    for samples in plain.modulate(CHECK_WORDS), modulate(CHECK_WORDS):
        assert len(samples) == 548
        assert samples[[0, 36]] == pytest.approx([-0.35567 + 0.48645j, 5.49394 + 0.375j], abs=1e-5)


def test_the_rates_are_the_papers():
    assert SAMPLE_RATE_HZ == 5_260_800
    assert round(LATENCY_S * 1e6) == 854


@pytest.mark.parametrize(
    ("coding", "check"),
    [
        (Coding(), 0xAEE7),
        (Coding(crc_reflect_in=True, crc_reflect_out=True), 0x4B37),  # Modbus
        (Coding(0x1021, 0xFFFF, True, True, 0xFFFF), 0x906E),  # X.25
        (Coding(0x1021, 0), binascii.crc_hqx(b"123456789", 0)),
    ],
)
def test_known_crcs_give_their_check_values(coding, check):
    assert crc(to_bits(list(b"123456789"), 8), coding) == check


@given(packets, codings, st.integers(0, 2**32))
def test_one_wrong_bit_in_every_codeword_is_corrected(words, coding, seed):
    bits = encode(words, coding)
    bits[coding.positions[7 * np.arange(64) + np.random.default_rng(seed).integers(0, 7, 64)]] ^= 1
    decoded, crc_ok = decode(bits, coding)
    assert decoded.tolist() == words
    assert crc_ok


@given(packets, st.integers(0, 63), st.sets(st.integers(0, 6), min_size=2, max_size=2))
def test_two_wrong_bits_in_a_codeword_fail_the_crc(words, codeword, wrong):
    bits = encode(words)
    bits[[64 * bit + codeword for bit in wrong]] ^= 1
    assert not decode(bits)[1]


@given(codings, st.integers(1, 20))
def test_the_tuned_transmitter_and_receiver_follow_any_coding(coding, count):
    words = np.random.default_rng(count).integers(-(2**23), 2**23, (count, 10))
    samples = plain.modulate(words, coding)
    assert np.abs(modulate(words, coding) - samples).max() < 1e-5
    assert np.array_equal(receive(samples, coding)[0].words, words)


def test_silence_has_the_highest_peak_and_fits_the_stated_one():
    samples = plain.modulate(np.zeros(10, int))[36:]
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(MEAN_POWER)
    assert 0.85 * PEAK_AMPLITUDE < np.abs(samples).max() <= PEAK_AMPLITUDE


@pytest.mark.parametrize(
    "setting",
    [
        {"crc_polynomial": 0x18005},
        {"crc_polynomial": 0x8004},
        {"crc_initial": "0xFFFF"},
        {"crc_reflect_in": 1},
        {"hamming_parity": [[1, 1, 0, 1], [1, 1, 0, 1], [0, 1, 1, 1]]},
        {"hamming_parity": 7},
        {"interleaver": 5},
        {"interleaver": [0] * 448},
    ],
)
def test_an_unusable_coding_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Coding(**setting)


@pytest.mark.parametrize("words", [[2**23] * 10, [0.5] * 10, [0] * 9])
def test_words_that_do_not_fit_are_never_wrapped_or_padded(words):
    with pytest.raises(ValueError, match="words"):
        modulate(words)
