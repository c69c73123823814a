"""What a modem must do to run on the host. Kits register theirs in the group `radiorack.modems`."""

from dataclasses import dataclass
from typing import Protocol

from harness.capabilities.iq import Samples
from harness.stats.counts import PacketCount


@dataclass(frozen=True)
class Losses:
    count: PacketCount
    first_loss: int | None  # near this sample


class Modem(Protocol):
    sample_rate_hz: float
    packet_samples: int
    packets: int  # in `samples`
    crest_range_db: tuple[float, float]  # the least and the most, to plan with before `samples` is made

    @property
    def samples(self) -> Samples:
        """The packets that the transmitter repeats."""

    @property
    def crest_db(self) -> float:
        """The peak power of `samples`, over its mean."""

    def count_losses(self, capture: Samples) -> Losses:
        """Counts the packets that the capture holds whole, and those of them that are wrong."""

    def signal_power(self, capture: Samples) -> float:
        """In proportion to the signal's power in the capture, without the noise's."""

    def evm_and_offset_hz(self, capture: Samples) -> tuple[float, float] | None:
        """The RMS error vector as a fraction, and the carrier's offset. None if no packet decodes."""
