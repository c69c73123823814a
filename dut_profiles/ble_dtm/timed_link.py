"""Two Bluetooth LE boards in Direct Test Mode, as a link: one transmits, and the other counts."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import ClassVar, Protocol

from dut_profiles.ble_dtm.packets import DtmEvent, LeTestSettings
from harness.capabilities.dut import DutSetup, End
from harness.errors import DutError, DutRebooted, InputError, Unavailable
from harness.stats.counts import PacketCount
from harness.transport.pauses import count_pause
from harness.transport.port import Port, TransportError
from harness.transport.serial_line import SerialStream

FIRST_CHANNEL_HZ, SPACING_HZ, CHANNELS = 2402e6, 2e6, 40
MAX_BATCH = 30_000  # the two-wire report's count has 15 bits, and HCI's 16
COUNTER = 2**15
CLOCK_TOLERANCE = 5e-4  # of the host's clock against the board's
LEAST_OWN_SHARE = 0.25  # of the timed count. A transmitter's own figure that is less is no count of packets.
TRIES = 5
LEAST_CHECK_PACKETS = 100
BY_CHANCE = 1e-6  # an empty batch that is less likely than this means a reset, and not a weak link


class LeTestEnd(End, Protocol):
    start_delay_s: float  # the most by which its first packet may follow the answer to `start`

    def start(self) -> DtmEvent: ...

    def end(self) -> DtmEvent:
        """The event's word is the board's count of packets. A transmitter that keeps none gives 0."""


class TimedLink:
    SECTION: ClassVar[str]
    SETTABLE = ("frequency_hz",)

    def __init__(self, setup: DutSetup, make_end: Callable[..., LeTestEnd]) -> None:
        self._settings: LeTestSettings = setup.settings
        link, ends = setup.spec.link, setup.spec.ends
        if link is None or set(ends) != ({"rx"} if setup.spec.source else {"tx", "rx"}):
            raise InputError(
                "Direct Test Mode takes two boards and a [link]: give tx.address and rx.address."
            )
        channel = (link.frequency_hz - FIRST_CHANNEL_HZ) / SPACING_HZ
        if channel not in range(CHANNELS):
            raise InputError(
                f"link.frequency: {link.frequency_hz / 1e6:g} MHz is no LE channel. They are 2402, 2404 … 2480 MHz."
            )
        if not math.isclose(link.packet_rate_hz * self._settings.interval_s, 1, rel_tol=1e-3):
            raise InputError(
                f"link.packet_rate: with this PHY and payload the specification fixes it at "
                f'"{1 / self._settings.interval_s:.5g} Hz", not {link.packet_rate_hz:g}.'
            )
        self._ends = {
            name: make_end(
                Port(SerialStream(str(end.address), end.line_setup), setup.sites[name].wire),
                end.timeout_s,
                self._settings,
                int(channel),
                transmits=name == "tx",
            )
            for name, end in ends.items()
        }
        self._wire = setup.sites.get("tx", setup.sites["rx"]).wire
        self._rx_device = setup.sites["rx"].wire.device

    @property
    def ends(self) -> Mapping[str, LeTestEnd]:
        return self._ends

    def count_packets(self, packets: int) -> PacketCount:
        batches = math.ceil(packets / MAX_BATCH)
        counts = [self._count_checked(packets / batches) for _ in range(batches)]
        return PacketCount(sum(count.packets for count in counts), sum(count.errors for count in counts))

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        tx, rx = self._ends["tx"], self._ends["rx"]
        with self._stopping_on_error():
            rx.start()
            tx.start()
            yield
            tx.end()
            rx.end()

    def in_state(self, state: str) -> AbstractContextManager[None]:
        """In rx and in tx the link is up, so that the receiver has packets to decode."""
        if state not in ("idle", "rx", "tx"):
            raise Unavailable(f"Direct Test Mode has no state {state!r}. It has idle, rx and tx.")
        return nullcontext() if state == "idle" else self.transmitting()

    def read_level(self) -> float:
        raise Unavailable("Direct Test Mode has no command that reads the received level.")

    def _count_checked(self, packets: float) -> PacketCount:
        """A receiver that was reset may report 0, as on a dead link. A second batch tells them apart."""
        count = self._count_batch(packets)
        if count.errors == count.packets:
            check = self._count_batch(max(packets, LEAST_CHECK_PACKETS))
            good = check.packets - check.errors
            if (1 - good / (count.packets + check.packets)) ** count.packets < BY_CHANCE:
                raise DutRebooted(
                    f"{self._rx_device}: it counted none of {count.packets} packets, and then {good} of "
                    f"{check.packets}, so it was reset during the first test."
                )
        return count

    def _count_batch(self, packets: float) -> PacketCount:
        """Few transmitters say how many they sent. For the others, that comes from how long they ran."""
        tx, rx, interval_s = self._ends["tx"], self._ends["rx"], self._settings.interval_s
        for _ in range(TRIES):
            with self._stopping_on_error():
                rx.start()
                start = tx.start()
                time.sleep(max(0.0, start.asked + packets * interval_s - time.monotonic()))
                count_pause(packets * interval_s)
                stop = tx.end()
                received = rx.end().word
            shortest_s, longest_s = stop.asked - start.answered, stop.answered - start.asked
            fewest = math.floor(shortest_s * (1 - CLOCK_TOLERANCE) / interval_s) - 1
            most = math.ceil(longest_s * (1 + CLOCK_TOLERANCE) / interval_s) + 1
            if received > most:
                raise DutError(
                    f"{self._wire.device}: {received} packets were counted, and at most {most} were sent. "
                    "Is another transmitter in Direct Test Mode on this channel?"
                )
            if max(received, LEAST_OWN_SHARE * fewest, 1) <= stop.word <= most < COUNTER:
                return PacketCount(stop.word, stop.word - received)
            if longest_s - shortest_s <= self._settings.max_delay_s and most < COUNTER:
                # A shortfall that the timing could explain is not called a loss.
                is_whole = received >= max(fewest - round(tx.start_delay_s / interval_s), 1)
                sent = received if is_whole else max(1, (fewest + most) // 2)
                return PacketCount(sent, sent - received)
            self._wire.note(f"batch discarded: its length is known only to {longest_s - shortest_s:.3f} s")
        raise TransportError(
            f"{self._wire.device}: {TRIES} times, its answers came too late to tell how many packets it had sent. "
            f"Lower the serial adapter's latency timer, lighten the host's load, or raise {self.SECTION}.max_delay."
        )

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """Ends the boards' tests if the block fails. The transmitter, if there is one, is stopped first."""
        try:
            yield
        except BaseException:
            for end in filter(None, map(self._ends.get, ("tx", "rx"))):
                with suppress(TransportError):
                    end.mute()
            raise
