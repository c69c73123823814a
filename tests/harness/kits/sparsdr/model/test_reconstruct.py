import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.sparsdr.model import plain
from harness.kits.sparsdr.model.compress import Compressor
from harness.kits.sparsdr.model.fidelity import all_but, fit_tone
from harness.kits.sparsdr.model.reconstruct import Band, Reconstructor, Signal, reconstruct
from harness.kits.sparsdr.model.scanner import BleScanner, channels_in_reach
from harness.kits.sparsdr.model.settings import Settings, to_counts
from harness.kits.sparsdr.model.stream import Windows
from harness.reference import ble


@pytest.mark.parametrize(("folder", "centre_bin"), [("bin-frequency-offset", 64.5), ("500p5", 500.5)])
def test_the_authors_vectors_are_reproduced(shared_data, folder, centre_bin):
    folder = shared_data / "sparsdr" / folder
    spectra = np.fromfile(folder / "STFT_testvectors_0fc").reshape(96, 2, 2048).swapaxes(1, 2)
    expected = np.fromfile(folder / "x_istft_f_testvectors_0fc-32", np.complex64)
    # The vectors are floats, and a bin has 16 bits: they go in as a coarse part and what it leaves.
    band, samples = Band(100e6, 2048, centre_bin * 100e6 / 2048, 64, 64), 0
    for _ in range(2):
        step = np.abs(spectra).max() / 32767
        values = np.rint(spectra / step).astype(np.int16)
        bins = np.tile(np.arange(2048, dtype=np.uint16), 96)
        windows = Windows(np.arange(96), np.arange(97) * 2048, bins, values.reshape(-1, 2))
        samples, spectra = samples + reconstruct(windows, band, step).between(0, 97), spectra - step * values
    assert len(expected) == 3104
    assert np.abs(samples - expected).max() < 1e-6 * np.abs(expected).max()


@given(
    centre_bin=st.floats(-32, 32),
    bins=st.integers(1, 16),
    ifft_size=st.sampled_from([16, 32, 64]),
    times=st.sets(st.integers(0, 40), min_size=1),
    cut=st.integers(0, 40),
)
def test_the_partial_ifft_equals_a_full_one_with_a_mixer(centre_bin, bins, ifft_size, times, cut):
    times, every_bin = np.array(sorted(times)), np.arange(64, dtype=np.uint16)
    values = np.random.default_rng(0).integers(-999, 999, (64 * len(times), 2), np.int16)
    windows = Windows.from_records(np.repeat(times, 64), np.tile(every_bin, len(times)), values)
    fast = Reconstructor(Band(64, 64, centre_bin, bins, ifft_size), gain=1)
    signal = Signal.join([fast.process(windows[:cut]), fast.process(windows[cut:]), fast.flush()])
    expected = plain.reconstruct(windows, 64, centre_bin, bins, ifft_size)
    assert np.abs(signal.between(0, times[-1] + 2) - expected).max() < 1e-3


@pytest.mark.parametrize("start_time", [0, 2**30 - 21])
def test_a_carrier_keeps_its_amplitude_and_phase_across_a_gap(start_time):
    settings, tone = Settings(thresholds=0), 0.4 * np.exp(2j * np.pi * 117.3 / 1024 * np.arange(64 * 512))
    windows = Compressor(settings, start_time=start_time).process(to_counts(tone)).windows
    band = Band(1024, 1024, 117.3, 32, 32)
    signal = reconstruct(Windows.join([windows[:20], windows[33:]]), band, settings.gain)
    assert list(signal.bursts()) == [(start_time, start_time + 21), (start_time + 33, start_time + 64)]
    inner = np.concatenate([signal.rows[1:20], signal.rows[22:-1]])
    assert abs(inner.mean()) == pytest.approx(0.4, rel=1e-3)
    assert np.abs(inner - inner.mean()).max() < 0.002


def test_windows_out_of_order_are_refused():
    windows = Windows.from_records(np.array([5, 4]), np.zeros(2, np.uint16), np.ones((2, 2), np.int16))
    with pytest.raises(ValueError, match="out of order"):
        reconstruct(windows, Band(64, 64, 0, 8, 8))


def test_a_fitted_tone_has_its_frequency_amplitude_and_error():
    time = np.arange(4000)
    fit = fit_tone(3 * np.exp(-2j * np.pi * 0.31 * time) + 0.03 * np.exp(0.5j * time))
    assert (fit.amplitude, fit.turns, fit.error_db) == pytest.approx((3, -0.31, -40), rel=1e-3)


def test_the_nearest_bins_wrap_round_the_centre():
    assert np.flatnonzero(~all_but(0.4, 4, 16)).tolist() == [0, 1, 2, 15]


def test_a_pluto_reaches_two_advertising_channels_and_an_n210_three():
    assert channels_in_reach(2414e6, 56e6) == [37, 38]
    assert channels_in_reach(2441e6, 100e6) == [37, 38, 39]


@pytest.mark.parametrize("piece", [1000, 37, 11])
def test_the_scanner_finds_each_packet_once_however_the_stream_is_cut(piece):
    pdus = [ble.advertisement(bytes(6), bytes([n] * 10 * n)) for n in range(3)]
    air = np.concatenate([np.pad(0.2 * ble.modulate(pdu, 38, 61.44e6, 12e6), 6144) for pdu in pdus])
    windows = Compressor(Settings(thresholds=50)).process(to_counts(air)).windows
    scanner = BleScanner(38, 2414e6, 61.44e6, 1024)
    found = [p for at in range(0, len(windows), piece) for p in scanner.process(windows[at : at + piece])]
    found += scanner.flush()
    assert [(packet.pdu, packet.crc_ok) for packet in found] == [(pdu, True) for pdu in pdus]
    assert found[0].start_s == pytest.approx(102e-6, abs=0.5e-6)
