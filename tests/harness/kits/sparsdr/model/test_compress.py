from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.sparsdr.model import plain
from harness.kits.sparsdr.model.calibrate import thresholds_from_noise
from harness.kits.sparsdr.model.compress import Compressor
from harness.kits.sparsdr.model.fifo import Fifo
from harness.kits.sparsdr.model.settings import FFT_LATENCY_CYCLES, Settings, safe_shift, to_counts
from harness.kits.sparsdr.model.stream import Batch
from harness.kits.sparsdr.model.traffic import FlatBand, expected_traffic, noise_bins


def noise(count, rms, seed=0):
    return np.random.default_rng(seed).normal(0, rms / 2**0.5, 2 * count).view(complex).astype(np.complex64)


def dense(windows, ticks, size):
    table = np.zeros((ticks, size, 2), int)
    table[windows.record_times, windows.bins] = windows.values
    return table


@pytest.mark.parametrize("window", ["hann", "hamming", "rectangular"])
@pytest.mark.parametrize("size", FFT_LATENCY_CYCLES)
def test_the_fast_compressor_equals_its_plain_twin(size, window):
    counts, settings = noise(20 * size, 300), Settings(size, safe_shift(size), window, thresholds=0)
    fast = dense(Compressor(settings).process(counts).windows, 39, size)
    slow = dense(plain.compress(counts, settings), 39, size)
    assert np.abs(fast - slow).max() <= 1  # single precision moves a few roundings
    assert np.mean(fast != slow) < 0.01 and slow.any()


def test_a_tone_has_the_hardware_scale():
    tone = 1000 * np.exp(2j * np.pi * 117 / 1024 * np.arange(1024))
    windows = Compressor(Settings(shift=6)).process(tone).windows
    assert windows.bins.tolist() == [116, 117, 118]
    assert np.sqrt(windows.powers) == pytest.approx(np.array([1, 2, 1]) * 1000 * 256 / 2**6, rel=0.003)


def test_a_bin_is_sent_only_above_its_own_threshold_and_unmasked():
    counts, everything = noise(64, 100), Settings(64, 0, thresholds=0)
    powers = Compressor(everything).process(counts).windows.powers
    thresholds, masked = powers - np.arange(64) % 2, np.arange(64) >= 8
    chosen = Compressor(replace(everything, thresholds=thresholds, masked=masked)).process(counts).windows
    assert chosen.bins.tolist() == [1, 3, 5, 7]


def test_too_small_a_shift_wraps_as_the_hardware_does():
    counts, settings = np.full(64, 2000, np.complex64), Settings(64, 0, "rectangular", thresholds=0)
    compressor = Compressor(settings)
    assert compressor.process(counts).windows.values.tolist() == [[127_998 - 2 * 65536, 0]]
    assert compressor.wrapped_bins == 1


@pytest.mark.parametrize("rms", [3, 300, 5000])
def test_averages_are_the_hardwares_integer_recursion(rms):
    counts = np.concatenate([noise(32 * 20, rms), noise(32 * 30, 2)])
    settings = Settings(64, 0, thresholds=0, average_weight=200, average_interval=3)
    batch = Compressor(settings).process(counts)
    average, expected = np.zeros(64, int), []
    for powers in (dense(batch.windows, 49, 64) ** 2).sum(axis=-1):
        expected.append(average := (200 * average + 56 * powers) >> 8)
    assert batch.averages.times.tolist() == [0, 16, 32, 48]
    assert np.array_equal(batch.averages.powers, expected[::16])


@given(st.lists(st.integers(0, 40_000), max_size=6))
def test_where_the_samples_are_cut_makes_no_difference(cuts):
    counts, settings = noise(40_000, 30), Settings(256, 2, thresholds=9000, average_interval=4)
    whole, compressor = Compressor(settings).process(counts), Compressor(settings)
    joined = Batch.join([compressor.process(part) for part in np.split(counts, sorted(cuts))])
    assert np.array_equal(dense(joined.windows, 311, 256), dense(whole.windows, 311, 256))
    assert np.array_equal(joined.averages.powers, whole.averages.powers)


def test_a_full_fifo_stops_the_stream_without_a_mark():
    settings = Settings(64, 0, thresholds=0, masked=np.arange(64) >= 10)
    compressor = Compressor(settings, fifo=Fifo(drain_per_tick=6, depth=100), start_time=1)
    assert len(compressor.process(noise(6400, 300)).windows) == 100 / (10 - 6)
    assert compressor.overflowed and not len(compressor.process(noise(6400, 300)).windows)
    compressor.send_windows = True
    assert compressor.process(noise(64, 300)).windows.times[0] == 400


def test_the_latency_is_table_4_with_the_pipeline_and_half_a_window():
    assert Settings(2048).latency_s(100e6) == pytest.approx((4210 + 5 + 1024) * 10e-9)


def test_calibrated_thresholds_pass_a_thousandth_of_noise_and_follow_its_colour():
    settings, hiss = Settings(64, 0), noise(400_000, 50)
    coloured = hiss + 0.7 * np.roll(hiss, 1)
    thresholds = thresholds_from_noise(coloured[:200_000], settings, 10)
    sent = Compressor(replace(settings, thresholds=thresholds)).process(coloured[200_000:]).windows
    assert len(sent.bins) / 400_000 == pytest.approx(2**-10, rel=0.2)
    assert thresholds[0] / thresholds[32] == pytest.approx((1.7 / 0.3) ** 2, rel=0.15)


@pytest.mark.parametrize("band", [None, FlatBand(40.3, 12, 3000)])
def test_the_traffic_formula_agrees_with_counted_bins_runs_and_windows(band):
    count, settings = 2**19, Settings(256, 0, thresholds=50_000)
    counts = noise(count, 10)
    if band:
        inside = np.abs(np.fft.fftfreq(count) * 256 - band.centre_bin) < band.width_bins / 2
        counts += np.fft.ifft(np.fft.fft(noise(count, band.power**0.5, 1)) * inside) / inside.mean() ** 0.5
    windows, expected = Compressor(settings).process(counts).windows, expected_traffic(settings, 100, band)
    runs = np.count_nonzero(np.diff(windows.record_times * 1000 + windows.bins, prepend=-9) != 1)
    counted = np.array([len(windows.bins), runs, len(windows)]) / 4095
    assert counted == pytest.approx([expected.bins, expected.runs, expected.windows], rel=0.05)
    assert band or noise_bins(settings, 100) == pytest.approx(expected.bins)


def test_the_converter_rounds_and_clips():
    assert to_counts([0.25 + 2j, -3 + 0.0004j]).tolist() == [512 + 2047j, -2048 + 1j]


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"fft_size": 100}, "power of two"),
        ({"shift": 9}, "shift"),
        ({"window": "kaiser"}, "no window"),
        ({"thresholds": -1}, "threshold"),
        ({"thresholds": float("nan")}, "threshold"),
        ({"masked": np.zeros(3, bool)}, "1024 values"),
    ],
)
def test_settings_that_the_fpga_cannot_hold_are_refused(wrong, named):
    with pytest.raises(ValueError, match=named):
        Settings(**wrong)
