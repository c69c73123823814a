import math
import zlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.am_receiver.model import plain, tables, theory
from harness.kits.am_receiver.model.chain import AmDemodulator, Downconverter, dac_words
from harness.kits.am_receiver.model.tuning import ADC_RATE_HZ, CIC_RATE_HZ, IQ_RATE_HZ, tuning_for

NOISE = (np.arange(65536, dtype=np.int64) ** 2 * 2654435761 >> 13 & 4095).astype(np.int16)
frequencies = st.integers(0, 1_250_000)


def sine(frequency_hz, peak=1000, samples=400):
    turns = np.arange(256 * samples) * frequency_hz / ADC_RATE_HZ
    return np.rint(2048 + peak * np.sin(2 * np.pi * turns)).astype(np.int16)


def decibels(gain):
    return 20 * np.log10(gain)


def response(sections, turns):
    delay = np.exp(-2j * np.pi * turns) ** np.arange(3)
    return abs(np.prod([(row[:3] @ delay) / (1 + row[3:] @ delay[1:]) for row in sections.astype(float)]))


@pytest.mark.parametrize(
    ("asked_hz", "coarse", "fine", "actual_hz"),
    [
        (225_000, 23, 10, 224_990.845),
        (198_000, 20, 70, 197_982.788),
        (1_000_000, 102, 102, 999_984.741),
        (0, 0, 0, 0),
        (1_250_000, 128, 0, 1_250_000),
        (19.9, 0, 0, 0),  # the fraction is dropped first: 19.9 itself is nearer to one step
        (229_493, 24, -128, 229_492.188),
    ],
)
def test_tuning_gives_the_values_that_were_worked_by_hand(asked_hz, coarse, fine, actual_hz):
    tuning = tuning_for(asked_hz)
    assert (tuning.coarse, tuning.fine) == (coarse, fine)
    assert tuning.frequency_hz == pytest.approx(actual_hz, abs=1e-3)


@given(frequencies)
def test_tuning_is_the_nearest_step(asked_hz):
    actual_hz = tuning_for(asked_hz).frequency_hz
    assert abs(actual_hz - asked_hz) < 19.08
    assert actual_hz == theory.nearest_step_hz(asked_hz)


@pytest.mark.parametrize("asked_hz", [-1, 1_250_001, math.nan, math.inf])
def test_a_frequency_out_of_range_is_refused(asked_hz):
    with pytest.raises(ValueError, match=r"0 to 1\.25 MHz"):
        Downconverter(asked_hz)


@pytest.mark.parametrize(
    ("frequency_hz", "gain_db"), [(2000, -0.02), (3000, -0.45), (3906, -3.01), (4883, -9.02), (9000, -34.8)]
)
def test_the_channel_filter_has_the_response_that_was_worked_by_hand(frequency_hz, gain_db):
    worked = pytest.approx(gain_db, abs=0.006, rel=1e-3)
    assert decibels(response(tables.CHANNEL_LOW_PASS, frequency_hz / CIC_RATE_HZ)) == worked
    assert decibels(theory.butterworth_gain(frequency_hz, 3906.25, CIC_RATE_HZ)) == worked


@pytest.mark.parametrize(("offset_hz", "gain_db"), [(2000, -0.11), (4883, -0.67), (9766, -2.74)])
def test_the_cic_has_the_droop_that_was_worked_by_hand(offset_hz, gain_db):
    assert decibels(theory.cic_gain(offset_hz)) == pytest.approx(gain_db, abs=0.006)


def test_the_detectors_filters_cut_off_at_20_and_2500_hz():
    assert decibels(response(tables.AM_LOW_PASS, 2500 / IQ_RATE_HZ)) == pytest.approx(-3.01, abs=0.01)
    assert decibels(response(tables.AM_HIGH_PASS, 20 / IQ_RATE_HZ)) == pytest.approx(-3.01, abs=0.05)


@pytest.mark.parametrize("offset_hz", [-36_000, -4000, -1000, 0, 3000, 9000])
def test_a_sine_comes_out_at_the_formulas_size_and_frequency(offset_hz):
    receiver = Downconverter(229_000)
    tuned_hz = receiver.tuning.frequency_hz
    iq = receiver.convert(sine(tuned_hz + offset_hz))[32:]
    still = iq * np.exp(-2j * np.pi * offset_hz / IQ_RATE_HZ * np.arange(len(iq)))
    assert decibels(abs(still.mean()) * 4096 / 1000) == pytest.approx(
        theory.response_db(offset_hz, tuned_hz), abs=0.03
    )


def test_audio_has_the_checksum_that_the_firmwares_own_code_gives():
    """Its mixers and filters, built for x86-64 without fused multiplies, around `plain.cic`."""
    audio = AmDemodulator().demodulate(Downconverter(198_000).convert(NOISE))
    assert zlib.crc32(audio.tobytes()) == 0xBA1F4260


@given(frequencies, st.sampled_from([NOISE[:8192], np.full(8192, 4095, np.int16)]))
def test_the_compiled_chain_equals_its_plain_twin(frequency_hz, codes):
    iq = Downconverter(frequency_hz).convert(codes)
    assert np.array_equal(iq, plain.downconvert(codes, tuning_for(frequency_hz)))
    assert np.array_equal(AmDemodulator().demodulate(iq), plain.demodulate(iq))


def test_the_cic_wraps_when_tuned_to_a_dc_level_of_half_scale():
    below, at = (Downconverter(0).convert(np.full(25_600, code, np.int16))[-1] for code in (2047, 2048))
    assert below == pytest.approx(2047 / 2048, abs=1e-4)
    assert at == pytest.approx(-1, abs=1e-4)


@given(st.lists(st.integers(0, len(NOISE)), max_size=12))
def test_block_size_changes_nothing(cuts):
    def audio(edges):
        receiver, detector = Downconverter(225_000), AmDemodulator()
        return np.concatenate([detector.demodulate(receiver.convert(NOISE[a:b])) for a, b in pairwise(edges)])

    assert np.array_equal(audio([0, *sorted(cuts), len(NOISE)]), audio([0, len(NOISE)]))


def test_retuning_to_the_same_frequency_disturbs_nothing():
    receiver = Downconverter(225_000)
    first = receiver.convert(NOISE[:10_000])
    receiver.tune(225_000)
    both = np.concatenate([first, receiver.convert(NOISE[10_000:])])
    assert np.array_equal(both, Downconverter(225_000).convert(NOISE))


def test_the_dac_truncates_and_saturates_at_a_half():
    audio = np.array([0.025, 0.051, -0.051, -1e-9, 1e9], np.float32)
    assert dac_words(audio, 10).tolist() == [2**22, 2**23 - 1, -(2**23), 0, 2**23 - 1]
