import numpy as np
import pytest

from dut_profiles.ble_dtm.generator.emulated_demodulator import count_good
from harness.reference import ble
from harness.virtual.rf_source import Baseband

PACKET = ble.dtm_packet()


def flipped(packet, at):
    return packet[:at] + bytes([packet[at] ^ 4]) + packet[at + 1 :]


@pytest.mark.parametrize(
    ("packet", "rate_hz", "good"),
    [
        (PACKET, 8e6, 10),
        (ble.dtm_packet(255, "10101010"), 8e6, 10),
        (PACKET, 8.1e6, 0),
        (flipped(PACKET, 2), 8e6, 0),
        (flipped(PACKET, 46), 8e6, 0),
        (PACKET[:5] + ble.whiten(PACKET[5:], 17), 8e6, 0),
    ],
    ids=["right", "longest", "rate", "access address", "crc", "whitened"],
)
def test_the_emulated_board_counts_only_true_test_packets(packet, rate_hz, good):
    baseband = Baseband(np.pad(ble.modulate_bytes(packet, 8e6), (0, 2000)), rate_hz)
    assert count_good(baseband, 1e6, 1e4, 10, np.random.default_rng(0)) == good
