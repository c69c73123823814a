"""`harness.iq.link.HostLink` as released: a driver that derives from it names no modem."""

from harness.measure.iq import host_link
from harness.measure.iq.host_link import Radio
from harness.measure.iq.modem import Modem


class HostLink(host_link.HostLink[Radio]):
    MODEM = "lola"

    @property
    def cycle(self) -> Modem:
        return self.modem
