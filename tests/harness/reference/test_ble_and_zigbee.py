import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.kits.sparsdr.formats.capture import open_capture
from harness.kits.sparsdr.model.scanner import BleScanner
from harness.reference import ble, zigbee


def noisy(samples, rms, margin=300):
    padded = np.pad(samples, margin) * np.exp(1j)
    return padded + np.random.default_rng(0).normal(0, rms / 2**0.5, 2 * len(padded)).view(complex)


def test_the_checksums_have_their_catalogued_check_values():
    assert int.from_bytes(ble.crc(b"123456789"), "little") == 0xC25A56  # CRC-24/BLE
    assert int.from_bytes(zigbee.fcs(b"123456789"), "little") == 0x2189  # CRC-16/KERMIT


def test_real_advertisements_off_the_air_pass_their_crc(shared_data):
    capture = open_capture(shared_data / "sparsdr/ble-advertising-short.iqz", "v1-n210-swapped")
    scanner = BleScanner(39, 2450e6, 100e6, 2048)
    packets = [packet for batch in capture.batches() for packet in scanner.process(batch.windows)]
    scan_request = bytes.fromhex("c30c1fedb38ad047")
    assert [(packet.pdu[:8], packet.crc_ok) for packet in packets] == [(scan_request, True)] * 2


@settings(max_examples=20)
@given(st.binary(max_size=31), st.sampled_from([2e6, 3.84e6, 4e6]), st.floats(-100e3, 100e3))
def test_an_advertisement_is_received_through_noise_and_a_carrier_offset(data, rate_hz, cfo_hz):
    pdu = ble.advertisement(b"ABCDEF", data)
    [packet] = ble.receive(noisy(ble.modulate(pdu, 39, rate_hz, cfo_hz), 0.05), rate_hz, 39)
    assert (packet.crc_ok, packet.address, packet.data) == (True, b"ABCDEF", data)
    assert packet.cfo_hz == pytest.approx(cfo_hz, abs=15e3)


def test_another_channels_whitening_fails_the_crc():
    samples = noisy(ble.modulate(ble.advertisement(bytes(6)), 37, 4e6), 0.01, margin=9000)
    assert [packet.crc_ok for packet in ble.receive(samples, 4e6, 38)] == [False]


def test_gfsk_deviates_by_250_khz():
    samples = ble.gfsk(np.ones(20), 8e6)[40:-40]
    assert np.angle(samples[1:] / samples[:-1]) * 8e6 / (2 * np.pi) == pytest.approx(250e3, rel=1e-3)


def test_o_qpsk_has_a_constant_envelope_and_chips_at_least_12_apart():
    assert np.abs(zigbee.spread(bytes(range(256)), 8e6))[8:-8] == pytest.approx(1, abs=1e-5)
    distances = (32 - zigbee.CHIPS @ zigbee.CHIPS.T) / 2
    assert distances[~np.eye(16, dtype=bool)].min() == 12


@settings(max_examples=10)
@given(st.binary(max_size=30), st.sampled_from([4e6, 6.25e6]), st.floats(-15e3, 15e3))
def test_a_zigbee_frame_is_received_at_an_snr_of_0_db(payload, rate_hz, cfo_hz):
    [frame] = zigbee.receive(noisy(zigbee.modulate(payload, rate_hz, cfo_hz), 1), rate_hz)
    assert (frame.crc_ok, frame.payload) == (True, payload)


@pytest.mark.parametrize("rms", [0, 1])
def test_noise_and_silence_hold_no_packet(rms):
    samples = noisy(np.zeros(20_000), rms)
    assert not any(packet.crc_ok for packet in ble.receive(samples, 4e6, 37))
    assert zigbee.receive(samples, 4e6) == []
