"""Two USRP E310s as they are sold, through UHD's example programs over SSH."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from dut_profiles.e310_stock.radio import E310
from dut_profiles.e310_stock.settings import UhdSettings
from harness.capabilities.dut import DutSetup
from harness.errors import DutError, InputError
from harness.kits.lola.model.waveform import CARRIER_SPACING_HZ, EDGE_CARRIER, PACKET_SAMPLES, SAMPLE_RATE_HZ
from harness.measure.iq.drive import Drive
from harness.measure.iq.host_link import HostLink
from harness.transport.ssh import Ssh

LEAST_TURN_S, MOST_TURN_S = 1e-4, 25.6e-3
HALVINGS = 8  # of that range's logarithm, which leaves 2 %
RUNS = 101
# Four carriers beyond the edge keep the LO clear of the signal, whatever the clocks' error.
LEAST_LO_OFFSET_HZ = (EDGE_CARRIER + 4) * CARRIER_SPACING_HZ


class UhdRadio(HostLink[E310]):
    SECTION = "uhd"
    Settings = UhdSettings
    MODEM = "lola"

    def make_radio(self, setup: DutSetup, end: str, drive: Drive) -> E310:
        spec, site = setup.spec.ends[end], setup.sites[end]
        if end == "board":
            raise InputError("only one of UHD's programs can hold an E310 at a time. Give two: tx and rx.")
        if not (spec.address or "").startswith("ssh://"):
            raise InputError(f"the {end} address must be ssh://USER@HOST, not {spec.address!r}.")
        if 0 < abs(setup.settings.lo_offset_hz) < LEAST_LO_OFFSET_HZ:
            raise InputError(
                "uhd.lo_offset would put the LOs on carriers that hold data. "
                f"Give 0, or at least {LEAST_LO_OFFSET_HZ / 1e6:.2f} MHz to either side."
            )
        return E310(Ssh.for_end(spec, site), setup.settings, drive)

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        """What the receiver would refuse is found before the transmitter starts."""
        if "rx" in self.ends:
            most_samples = (self.settings.block_packets + 2) * PACKET_SAMPLES
            self.receiver.try_receiver(most_samples, self.tuning, self.settings.rx_gain_db)
        with super().transmitting():
            yield

    def time_packet(self) -> float:
        """The median time for a packet to go from the radio to the E310's own processor and back."""
        short_s, long_s = LEAST_TURN_S, MOST_TURN_S
        for _ in range(HALVINGS):
            middle_s = math.sqrt(short_s * long_s)
            if self.transmitter.answered_in_time(PACKET_SAMPLES, SAMPLE_RATE_HZ, middle_s, RUNS) < 0.5:
                short_s = middle_s
            else:
                long_s = middle_s
        if long_s == MOST_TURN_S:
            raise DutError(f"The E310 takes over {1000 * short_s:.0f} ms to send a packet back.")
        return math.sqrt(short_s * long_s)
