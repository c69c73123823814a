import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.kits.lola.model.coding import Coding
from harness.kits.lola.model.transmitter import modulate
from harness.kits.lola.model.waveform import PACKET_SAMPLES, SAMPLE_RATE_HZ
from harness.kits.lola.modem import LEAST_CREST_DB, MOST_CREST_DB, PACKETS, LolaModem
from harness.reference.impairments import Channel

MODEM = LolaModem()
CHANNEL = Channel(sample_rate_hz=SAMPLE_RATE_HZ, cfo_hz=27e3, clock_ppm=11, noise_power=1e-3)


def heard(sent, first, packets):
    return CHANNEL.receive(sent, packets * PACKET_SAMPLES, first=first, cyclic=True)


def spoiled(*numbers):
    packets = MODEM.samples.reshape(PACKETS, -1).copy()
    packets[list(numbers)] = 0
    return packets.ravel()


def test_the_crest_factor_is_within_what_was_planned_for():
    assert LEAST_CREST_DB < MODEM.crest_db < MOST_CREST_DB


@settings(max_examples=20)
@given(st.integers(0, PACKETS * PACKET_SAMPLES))
def test_packets_cut_by_a_blocks_edge_are_not_errors(first):
    count = MODEM.count_losses(heard(MODEM.samples, first, 66)).count
    assert count.errors == 0 and count.packets in (63, 64, 65)


@settings(max_examples=20)
@given(st.integers(10_000, 50_000), st.integers(20, 100_000))
def test_samples_that_the_host_dropped_are_not_errors(at, dropped):
    capture = np.delete(heard(MODEM.samples, 77, 320), slice(at, at + dropped))
    count = MODEM.count_losses(capture).count
    assert count.errors == 0 and count.packets >= len(capture) // PACKET_SAMPLES - 5


@pytest.mark.parametrize("first_packet", [150, 158, 250])
def test_a_pause_between_repeats_is_no_error_wherever_it_falls(first_packet):
    sent = np.concatenate([MODEM.samples, np.zeros(5000, np.complex64)])
    assert MODEM.count_losses(heard(sent, first_packet * PACKET_SAMPLES, 106)).count.errors == 0


@pytest.mark.parametrize(
    "lost",
    [[50], [1, 2, 3], [99, 100], list(range(10, 90)), [1, 40, 41, 100]],
    ids=lambda lost: str(len(lost)),
)
def test_every_lost_packet_counts_even_at_the_ends_or_through_a_loss_of_lock(lost):
    tally = MODEM.count_losses(heard(spoiled(*lost), 100, 102))
    assert (tally.count.packets, tally.count.errors) == (100, len(lost))
    assert abs(tally.first_loss - lost[0] * PACKET_SAMPLES) < 2 * PACKET_SAMPLES


def test_losses_count_across_the_end_of_the_cycle():
    assert MODEM.count_losses(heard(spoiled(254, 255, 0), 200 * PACKET_SAMPLES, 100)).count.errors == 3


def test_silence_and_another_transmitters_valid_packets_are_all_errors():
    for sent in (np.zeros(PACKET_SAMPLES), modulate(MODEM.words ^ 0x100)):
        count = MODEM.count_losses(heard(sent, 0, 66)).count
        assert count.errors == count.packets == 64


def test_a_profiles_own_coding_is_sent_and_expected():
    own = LolaModem(Coding(crc_polynomial=0x1021))
    capture = heard(own.samples, 100, 66)
    assert own.count_losses(capture).count.errors == 0 and MODEM.count_losses(capture).count.errors == 64
