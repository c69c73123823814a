"""One board in Direct Test Mode, which counts the test packets that a source plays."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from dut_profiles.ble_dtm.driver import DirectTestMode, HciTestMode
from dut_profiles.ble_dtm.timed_link import TimedLink
from harness.capabilities.dut import DutSetup
from harness.errors import DutError, InputError, Unavailable
from harness.measure.sources.feed import Sourced, SourceFeed
from harness.stats.counts import PacketCount

WAVEFORMS = {"1M": "ble-1m", "2M": "ble-2m"}


class SourcedTestMode(Sourced, TimedLink):
    """The number sent is exact, so no batch is timed."""

    def __init__(self, setup: DutSetup) -> None:
        settings, named = setup.settings, setup.spec.source.waveform if setup.spec.source else None
        if named is None or named in WAVEFORMS.values():  # either follows the receiver's PHY
            if settings.phy not in WAVEFORMS:
                raise InputError(
                    f"source.waveform: for the {settings.phy} PHY, name an IQ file of its packets."
                )
            named = WAVEFORMS[settings.phy]
        self.feed = SourceFeed(setup, named, payload_bytes=settings.payload_bytes, pattern=settings.pattern)
        super().__init__(setup)  # type: ignore[call-arg]

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        with self.feed.playing(gaps=False):
            yield

    def in_state(self, state: str) -> AbstractContextManager[None]:
        if state == "tx":
            raise Unavailable(f"{self._rx_device}: it only receives, since its transmitter is a source.")
        return nullcontext() if state == "idle" else self._receiving()

    def _count_batch(self, packets: float) -> PacketCount:
        sent = self.feed.whole(packets)
        with self._stopping_on_error():
            self.ends["rx"].start()
            self.feed.send(sent)
            received = self.ends["rx"].end().word
        if received > sent:
            raise DutError(
                f"{self._rx_device}: it counted {received} packets, and {sent} were sent. Is another transmitter "
                "on this channel, or does an IQ file hold more than source.packets?"
            )
        return PacketCount(sent, sent - received)

    @contextmanager
    def _receiving(self) -> Iterator[None]:
        with self._stopping_on_error(), self.feed.playing():
            self.ends["rx"].start()
            yield
            self.ends["rx"].end()


class SourcedDtm(SourcedTestMode, DirectTestMode):
    pass


class SourcedHci(SourcedTestMode, HciTestMode):
    pass
