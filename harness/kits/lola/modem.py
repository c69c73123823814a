"""LOLA as the modem of an IQ radio: the numbered packets to repeat, and which of them a capture has lost."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.capabilities.iq import Samples
from harness.kits.lola.model.coding import DEFAULT_CODING, Coding
from harness.kits.lola.model.waveform import (
    MAX_CLOCK_ERROR,
    MEAN_POWER,
    PACKET_SAMPLES,
    SAMPLE_RATE_HZ,
    WORD_BITS,
    WORDS_PER_PACKET,
)
from harness.measure.iq.modem import Losses
from harness.stats.counts import PacketCount

PACKETS = 256
LEAST_CREST_DB, MOST_CREST_DB = 17.0, 20.0  # peak over mean, to plan with before the cycle is made
EDGE_SAMPLES = PACKET_SAMPLES // 2  # a packet nearer than this to a capture's end does not count
SLIP_SAMPLES = 8


class LolaModem:
    sample_rate_hz: float = SAMPLE_RATE_HZ
    packet_samples = PACKET_SAMPLES
    packets = PACKETS
    crest_range_db = LEAST_CREST_DB, MOST_CREST_DB

    def __init__(self, coding: Coding = DEFAULT_CODING) -> None:
        self.coding = coding
        half = 2 ** (WORD_BITS - 1)
        self.words = np.random.default_rng(0).integers(-half, half, (PACKETS, WORDS_PER_PACKET), np.int32)
        self.words[:, 0] += np.arange(PACKETS) - self.words[:, 0] % PACKETS

    @cached_property
    def samples(self) -> Samples:
        from harness.kits.lola.model.transmitter import modulate

        return modulate(self.words, self.coding)

    @cached_property
    def crest_db(self) -> float:
        return 10 * math.log10(float(np.abs(self.samples).max()) ** 2 / MEAN_POWER)

    def count_losses(self, capture: Samples) -> Losses:
        """Counts the packets that the capture holds whole. One is good only if it is exactly what was sent.

        Where numbers and times disagree between two good packets, the host dropped samples or the
        transmitter paused, and what lies between is not counted.
        """
        from harness.kits.lola.model.receiver import receive

        packets, _ = receive(capture, self.coding)
        numbers = packets.words[:, 0] % PACKETS
        last_start = len(capture) - PACKET_SAMPLES - EDGE_SAMPLES
        good = packets.crc_ok & (packets.words == self.words[numbers]).all(axis=1)
        good &= (packets.start_sample >= EDGE_SAMPLES) & (packets.start_sample <= last_start)
        if not good.any():
            held = (last_start - EDGE_SAMPLES) // PACKET_SAMPLES
            return Losses(PacketCount(held, held), 0)
        starts, numbers = packets.start_sample[good], numbers[good]
        # At either end nothing confirms the timing, so the count stops where the transmitter may pause.
        before = min((starts[0] - EDGE_SAMPLES) // PACKET_SAMPLES, numbers[0])
        after = min((last_start - starts[-1]) // PACKET_SAMPLES, PACKETS - 1 - numbers[-1])
        lost = np.array([before, *_lost_between(starts, numbers), after], int)
        first_loss = int(np.append(0, starts)[np.argmax(lost > 0)]) if lost.any() else None
        return Losses(PacketCount(len(starts) + lost.sum(), lost.sum()), first_loss)

    def signal_power(self, capture: Samples) -> float:
        """The power of what repeats from packet to packet, which leaves the noise out."""
        return float(abs(np.vdot(capture[:-PACKET_SAMPLES], capture[PACKET_SAMPLES:])) / len(capture))

    def evm_and_offset_hz(self, capture: Samples) -> tuple[float, float] | None:
        from harness.kits.lola.model.receiver import receive

        quality = receive(capture, self.coding)[1]
        return None if quality.evm is None or quality.cfo_hz is None else (quality.evm, quality.cfo_hz)


def make_modem(coding: Mapping[str, Any]) -> LolaModem:
    """`coding` is the profile's table `link.model.coding`."""
    return LolaModem(Coding(**coding))


def _lost_between(starts: NDArray[np.float64], numbers: NDArray[np.int32]) -> NDArray[np.float64]:
    apart = np.diff(starts)
    places = np.rint(apart / PACKET_SAMPLES)
    in_time = np.abs(apart - places * PACKET_SAMPLES) <= SLIP_SAMPLES + MAX_CLOCK_ERROR * apart
    return np.where(in_time & (places > 0) & ((places - np.diff(numbers)) % PACKETS == 0), places - 1, 0)
