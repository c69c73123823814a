"""An IQ radio that receives its modem's packets from a source."""

from contextlib import AbstractContextManager
from typing import Any

from harness.capabilities.dut import DutSetup
from harness.errors import InputError
from harness.measure.iq.host_link import HostLink
from harness.measure.sources.feed import Sourced, SourceFeed, receiver_only


class SourcedHostLink(Sourced, HostLink[Any]):
    """List it before the platform's driver among a class's parents. The source repeats numbered packets."""

    def __init__(self, setup: DutSetup) -> None:
        source, link = setup.spec.source, setup.spec.link
        if source and source.waveform not in (None, self.MODEM):
            raise InputError(f"source.waveform: this radio's modem decodes only {self.MODEM}.")
        coding = link.model.coding if link and link.model else {}
        self.feed = SourceFeed(setup, self.MODEM, counted=False, coding=coding)
        super().__init__(receiver_only(setup))

    def transmitting(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return self.feed.playing()
