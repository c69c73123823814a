"""One console board that counts the packets of a source, which takes the place of a burst's steps for tx."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from dut_profiles.console.burst import Burst
from dut_profiles.console.driver import ConsoleLink
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.step import Step
from dut_profiles.console.turns import burst_turns
from harness.capabilities.dut import DutSetup
from harness.errors import InputError, Unavailable
from harness.measure.sources.feed import Sourced, SourceFeed, receiver_only
from harness.measure.sources.waveforms import IEEE802154
from harness.stats.counts import PacketCount


class SourceTurn:
    """Stands where a transmitter with another profile would, so the receiver's steps are put around its own."""

    name = "tx"

    def __init__(self, feed: SourceFeed, rx: ConsoleEnd) -> None:
        steps = [{"on": "tx", "send": "{packets}"}, {"on": "rx", "reply": "(?P<good>.)"}]
        self.settings = rx.settings.model_copy(
            update={"burst": [Step.model_validate(step) for step in steps]}
        )
        self.wire = rx.wire
        self._feed = feed

    def run(self, step: Step, packets: int, seconds: float) -> dict[str, str]:
        self._feed.send(packets)
        return {}


class SourcedConsole(Sourced, ConsoleLink):
    def __init__(self, setup: DutSetup) -> None:
        link, waveform = setup.spec.link, setup.spec.source.waveform if setup.spec.source else None
        if not setup.settings.burst:
            raise InputError(
                "with a source, the profile needs console.burst, whose steps for rx count packets."
            )
        psdu_bytes = None
        if link and link.model and link.model.curve == IEEE802154 and waveform in (None, IEEE802154):
            waveform, psdu_bytes = IEEE802154, (link.model.packet_bits or 0) // 8
        rate_hz = link and link.packet_rate_hz
        self.feed = SourceFeed(setup, waveform, payload_bytes=psdu_bytes, packet_rate_hz=rate_hz)
        super().__init__(receiver_only(setup))
        if self._most_packets < self.feed.waveform.packets:
            raise InputError(f"source.waveform: it holds more packets than a burst's {self._most_packets}.")
        rx = self.ends["rx"]
        turns = burst_turns({"tx": cast(ConsoleEnd, SourceTurn(self.feed, rx)), "rx": rx})
        self._burst = Burst(turns, self._rate_hz, self._wait)

    def count_packets(self, packets: int) -> PacketCount:
        return super().count_packets(self.feed.whole(packets))

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        self._own.restore()
        if self._level:
            self._level.forget()
        self._run((step, self.ends["rx"]) for step in self._settings.start if step.on == "rx")
        with self.feed.playing(gaps=False):
            yield

    @contextmanager
    def in_state(self, state: str) -> Iterator[None]:
        if state == "tx":
            raise Unavailable(f"{self._device}: it only receives, since its transmitter is a source.")
        with super().in_state(state):
            yield

    @property
    def _most_packets(self) -> int:
        """The largest batch, rounded down to whole periods of the waveform."""
        most = super()._most_packets
        return most - most % self.feed.waveform.packets
