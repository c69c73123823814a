"""Sends a link's packets, and keeps track of whether its receiver is locked and has settled."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from harness.capabilities.dut import PacketLink
from harness.measure.path_faults import SIGNAL, PathFault
from harness.stats.counts import PacketCount
from harness.stats.visits import LOCK_LOST

if TYPE_CHECKING:
    from harness.measure.link import Link


class BatchSender:
    """Sends batches of packets. Use it within `dut.attempt`, after the route has been set."""

    def __init__(self, link: "Link", on_fault: Callable[[PathFault], None] | None) -> None:
        self._link, self._on_fault = link, on_fault
        self._driver: PacketLink = link.dut.driver
        self._settled: tuple[float | None, int] | None = None  # the level, and the DUT's recoveries by then
        self._locked = False

    def unsettle(self) -> None:
        """Makes the receiver lock and settle again before the next count. Does no I/O."""
        self._settled = None

    def count_each(self, batches: Sequence[int]) -> list[PacketCount]:
        """One batch after another at the attenuator's level, with the receiver locked and settled for each."""
        counts: list[PacketCount] = []
        for packets in batches:
            if not (counts and self._locked):
                self.settle(before_count=True)
            counts.append(self.send(packets))
        return counts

    def settle(self, *, before_count: bool = False) -> None:
        """Sets the attenuator, and lets the receiver lock and settle if it must.

        With `before_count`, the settling packets need not be counted, because the count that follows will show a
        board that has hung or rebooted.
        """
        link = self._link
        wanted = (link.attenuator.level_db if link.attenuator else None, link.dut.recoveries)
        if not self._locked or self._settled is None or self._settled[1] != wanted[1]:
            self.lock()
        elif self._settled == wanted:
            self.apply_level()  # the chip cannot be read back, so it is told afresh
            return
        self._settled = None
        self.apply_level()
        if (packets := link.spec.settle_packets) and not (before_count and self._send_uncounted(packets)):
            self.send(packets)
        self._settled = wanted

    def lock(self) -> None:
        """Sends until the receiver locks: at the strongest level, or at a weaker one if that overloads it."""
        link, self._settled = self._link, None
        levels: Sequence[float | None] = link.attenuator.levels if link.attenuator else [None]
        for index in dict.fromkeys([0, len(levels) // 4, len(levels) // 2, 3 * len(levels) // 4]):
            self.apply_level(levels[index])
            count = self.send(link.spec.lock_packets + link.spec.settle_packets)
            if count.errors < count.packets:
                return
        link.dut.bench.check_instrument_rails()  # an attenuator with no power is a hiccup, and no dead path
        corner = link.memory.corner
        fault = PathFault(
            f"duts.{link.dut.name}: no packet arrives even at the strongest level. This is not counted as an error "
            "rate. Check the route's cables and switch states, and that the transmitter puts out a signal."
            + (f" It may also be that the radio does not work at {corner}." if corner else ""),
            link.route_place,
            [SIGNAL],
        )
        if self._on_fault:  # at once, since a campaign may catch the error
            self._on_fault(fault)
        raise fault

    def apply_level(self, level_db: float | None = None) -> None:
        if attenuator := self._link.attenuator:
            attenuator.device.set(attenuator.level_db if level_db is None else level_db)

    def send(self, packets: int) -> PacketCount:
        bench, rate_hz = self._link.dut.bench, self._link.spec.packet_rate_hz
        bench.allow_air_time(packets / rate_hz)
        count = self._driver.count_packets(packets)
        bench.air_time_s += count.packets / rate_hz
        self._locked = count.errors <= LOCK_LOST * count.packets
        return count

    def _send_uncounted(self, packets: int) -> bool:
        """Sends packets without counting them. Returns False if the driver has no quicker way to do that."""
        send = getattr(self._driver, "send_uncounted", None)
        if not (send and send(packets)):
            return False
        bench, air_s = self._link.dut.bench, packets / self._link.spec.packet_rate_hz
        bench.allow_air_time(air_s)
        bench.air_time_s += air_s
        return True
