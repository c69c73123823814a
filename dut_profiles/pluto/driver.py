"""The ADALM-Pluto with its stock firmware, through pyadi-iio: one looped to itself, or two."""

import math

import numpy as np
from pydantic import Field

from dut_profiles.pluto import libiio
from dut_profiles.pluto.connection import IioConnection
from dut_profiles.pluto.radio import PlutoRadio
from dut_profiles.pluto.sparsdr_settings import SparSdrSettings
from harness.capabilities.dut import DutSetup
from harness.capabilities.iq import Tuning
from harness.capabilities.spectrum import Sensor
from harness.errors import DutError, InputError
from harness.kits.lola.model.waveform import PACKET_SAMPLES, SAMPLE_RATE_HZ
from harness.kits.lola.modem import PACKETS, LolaModem
from harness.measure.iq.drive import Drive
from harness.measure.iq.host_link import HostLink
from harness.measure.iq.settings import IqSettings

LATENCY_RATE_HZ = SAMPLE_RATE_HZ / 2  # USB must keep up, or the radio's clock says nothing of the host's
LATENCY_BLOCK = 4096
LEAD_BLOCKS, TAIL_BLOCKS = 4, 48
BURST_PACKETS = 8  # the first is timed, and the others help the receiver to find it


class PlutoSettings(IqSettings):
    """The table `pluto`."""

    sparsdr: SparSdrSettings = Field(default_factory=SparSdrSettings)
    """The settings for a receiver that has the SparSDR image."""
    clock_attribute: str | None = None
    """A debug attribute of the receive core that gives the time in seconds. Without it, the host's clock is
    used."""


class Pluto(HostLink[PlutoRadio]):
    SECTION = "pluto"
    Settings = PlutoSettings
    MODEM = "lola"
    modem: LolaModem

    def __init__(self, setup: DutSetup) -> None:
        super().__init__(setup)
        self._sparsdr: SparSdrSettings = setup.settings.sparsdr

    def make_radio(self, setup: DutSetup, end: str, drive: Drive) -> PlutoRadio:
        if not libiio.is_installed():
            raise InputError(libiio.INSTALL)
        spec = setup.spec.ends[end]
        connection = IioConnection(spec.address or "", setup.sites[end].wire)
        return PlutoRadio(connection, drive, spec.timeout_s, setup.settings.clock_attribute)

    def require_plain_iq(self) -> None:
        self.receiver.require_plain_iq()

    def sensor(self) -> Sensor:
        from dut_profiles.pluto.sparsdr import SparSdr

        return SparSdr(self.receiver, self._sparsdr)

    def hears_tone(self) -> bool:
        """Whether a tone arrives through SparSDR's compressor. This proves a link that cannot count packets."""
        from harness.kits.sparsdr.steps.presence import hears_tone
        from harness.kits.sparsdr.steps.source import SourceRadio

        return hears_tone(self.sensor(), SourceRadio(self.transmitter, self.peak_dbm))

    def time_packet(self) -> float:
        """The time from the host's send to the block that holds the packet, by the receiver's sample clock."""
        from harness.kits.lola.model.receiver import Receiver

        tuning, gain_db = Tuning(self.tuning.frequency_hz, LATENCY_RATE_HZ), self.find_rx_gain()
        burst = self.modem.samples[: BURST_PACKETS * PACKET_SAMPLES]
        peak_dbm = self.peak_dbm + 20 * math.log10(np.abs(burst).max() / np.abs(self.modem.samples).max())
        with self.transmitter.bursting(burst, tuning, peak_dbm) as send:
            send()  # the first one also opens the buffer
            with self.receiver.streaming(LATENCY_BLOCK, tuning, gain_db, LEAD_BLOCKS + TAIL_BLOCKS) as read:
                for _ in range(LEAD_BLOCKS):
                    read()
                send()
                blocks = (block - block.mean() for block in (read() for _ in range(TAIL_BLOCKS)))
                packets = next((p for p in Receiver(self.modem.coding).run(blocks) if p.crc_ok.any()), None)
        if packets is None:
            raise DutError(
                f"{self.receiver.connection.wire.device}: no packet arrived within "
                f"{TAIL_BLOCKS * LATENCY_BLOCK / LATENCY_RATE_HZ:.3f} s of being sent."
            )
        first = packets.crc_ok.argmax()
        end = float(packets.start_sample[first] + (1 - packets.words[first, 0] % PACKETS) * PACKET_SAMPLES)
        return math.ceil(end / LATENCY_BLOCK) * LATENCY_BLOCK / LATENCY_RATE_HZ
