"""What every emulated stock firmware has: a console, a radio, and commands that may block."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import ClassVar

from dut_profiles.stock.emulated_air import Arrivals, PairAir
from dut_profiles.stock.emulated_packets import AirPacket, AirPhy
from dut_profiles.stock.emulated_uart import Uart

SLOWNESS = 1.04  # every packet period is so much longer than its nominal value


@dataclass
class PairClock:
    now_s: float = 0.0


@dataclass(frozen=True)
class Pause:
    """A blocking command yields this. A window also ends when the receiver notices a packet."""

    seconds: float
    is_window: bool = False


Blocking = Generator[Pause, Arrivals | None, None]


@dataclass(frozen=True)
class Carrier:
    """A tone or a stream, which raises the other end's RSSI and holds no packet."""

    frequency_hz: float
    power_dbm: float


@dataclass
class Train:
    """Equal packets at a fixed period. `count` is infinite if they go on until they are stopped."""

    packet: AirPacket
    power_dbm: float
    count: float
    period_s: float
    first_end_s: float
    announces_end: bool = False
    tried: int = 0

    @property
    def end_s(self) -> float:
        return self.first_end_s + (self.count - 1) * self.period_s

    def ended_by(self, time_s: float) -> int:
        if time_s >= self.end_s:
            return int(self.count)
        return max(0, math.floor((time_s - self.first_end_s) / self.period_s) + 1)


class StockFirmware(ABC):
    """A subclass answers the commands. The `Pair` that holds it moves the clock and carries its packets."""

    ECHOES: ClassVar[bool] = True
    PROMPT: ClassVar[str] = ""
    COUNT: ClassVar[str]  # a pattern whose group is the receiver's count, or the word that a host counts
    TYPE_AHEAD_BYTES: ClassVar[int] = 0  # that are kept while a command blocks

    other: "StockFirmware"
    train: Train | None

    def __init__(self, clock: PairClock, air: PairAir) -> None:
        self.clock, self.air = clock, air
        self.uart = Uart()
        self.boots = 0
        self.powered = True
        self.on_burst: Callable[[float], None] = lambda seconds: None
        self.reboot()

    @abstractmethod
    def boot(self) -> None:
        """Sets every variable of the firmware, and prints its banner."""

    @abstractmethod
    def obey(self, line: str) -> Blocking | None: ...

    @abstractmethod
    def leave_used(self) -> None:
        """Leaves the board as an earlier user might: transmitting on another channel, with old counts."""

    def count_tried(self, packets: int) -> int:
        """Counts that many of the train's packets as attempted. Returns how many of them went out."""
        return packets

    def finish_train(self) -> None:
        """The last packet of a counted train has had its turn."""
        self.train = None

    def hear(self, arrivals: Arrivals) -> None:
        if self.pause and self.pause.is_window:
            self._resume(arrivals)

    def reboot(self) -> None:
        if not self.powered:
            return
        self.hung = False
        self.boots += 1
        self.booted_s = self.clock.now_s
        self.train = None
        self.carrier: Carrier | None = None
        self.alarm: tuple[float, Callable[[], None]] | None = None
        self.pause: Pause | None = None
        self.wakes_s = math.inf
        self.packets_awaited = 0  # by a blocking receiver, less those that the other end has sent since
        self._overflowed = False
        self._command: Blocking | None = None
        self._typed_ahead = self.half_line = ""
        self.listen(None)
        self.boot()
        self.uart.print(self.PROMPT)

    def hang(self) -> None:
        """The processor stops until `reboot`. A carrier needs no processor, so it stays on."""
        self.hung = True
        self.train = self.alarm = self.pause = self._command = None
        self.wakes_s = math.inf
        self.listen(None)

    def lose_power(self) -> None:
        self.hang()
        self.powered, self.carrier = False, None
        self.uart.unsent.clear()

    def split_next_count(self) -> None:
        self.uart.split_next(self.COUNT)

    @property
    def transmitting(self) -> bool:
        return bool(self.train or self.carrier)

    @property
    def uptime_s(self) -> float:
        return self.clock.now_s - self.booted_s

    @property
    def next_event_s(self) -> float:
        return min(
            self.wakes_s,
            self.alarm[0] if self.alarm else math.inf,
            self.train.end_s if self.train else math.inf,
        )

    def catch_up(self) -> None:
        """Does what has fallen due."""
        if self.train and self.train.tried >= self.train.count:
            self.finish_train()
        if self.alarm and self.alarm[0] <= self.clock.now_s:
            ring, self.alarm = self.alarm[1], None
            ring()
        if self.wakes_s <= self.clock.now_s:
            self._resume(None)

    def type(self, line: str) -> None:
        if self.hung:
            return
        if self.pause:
            self.type_while_blocked(line)
            return
        line, self.half_line = self.half_line + line, ""
        self.echo(line)
        boots = self.boots
        self._command = self.obey(line)
        if self._command:
            self._resume(None)
        elif self.boots == boots:
            self.prompt()

    def type_while_blocked(self, line: str) -> None:
        typed = f"{self._typed_ahead}{line}\r"
        self._typed_ahead = typed[: self.TYPE_AHEAD_BYTES]
        self._overflowed |= len(typed) > self.TYPE_AHEAD_BYTES

    def echo(self, line: str) -> None:
        if self.ECHOES:
            self.say(line)

    def prompt(self) -> None:
        self.uart.print(self.PROMPT)

    def say(self, *lines: str) -> None:
        for line in lines:
            self.uart.print(line + "\r\n")

    def listen(self, phy: AirPhy | None) -> None:
        self.listening, self.listening_since_s = phy, self.clock.now_s

    def start_train(
        self, packet: AirPacket, power_dbm: float, count: float, gap_s: float, *, announces_end: bool = False
    ) -> None:
        period_s = SLOWNESS * (packet.air_s + gap_s)
        self.train = Train(packet, power_dbm, count, period_s, self.clock.now_s + packet.air_s, announces_end)
        self.on_burst(period_s * (count if math.isfinite(count) else 2))

    def send_one(self, packet: AirPacket, power_dbm: float) -> Blocking:
        self.train = Train(packet, power_dbm, 1, packet.air_s, self.clock.now_s + packet.air_s)
        yield Pause(packet.air_s)

    def is_in_packet(self) -> bool:
        """Whether a packet is on the air now. It is drawn at random: a host cannot time a command to a packet."""
        return bool(self.train and self.air.rng.random() < self.train.packet.air_s / self.train.period_s)

    def read_rssi(self, phy: AirPhy) -> float:
        """The level at this instant, which may fall between two packets."""
        carrier, train = self.other.carrier, self.other.train
        if carrier and abs(carrier.frequency_hz - phy.frequency_hz) < phy.bandwidth_hz / 2:
            return self.air.read_rssi(phy, carrier.power_dbm)
        if train and train.packet.phy.frequency_hz == phy.frequency_hz and self.other.is_in_packet():
            return self.air.read_rssi(phy, train.power_dbm)
        return self.air.read_rssi(phy)

    def report_overflow(self) -> None:  # noqa: B027
        """More was typed during a blocking command than could be kept. Most firmware says nothing."""

    def _resume(self, arrivals: Arrivals | None) -> None:
        assert self._command
        try:
            self.pause = self._command.send(arrivals)
            self.wakes_s = self.clock.now_s + self.pause.seconds
        except StopIteration:
            self._command = self.pause = None
            self.wakes_s = math.inf
            self.prompt()
            *lines, rest = self._typed_ahead.split("\r")
            self._typed_ahead = ""
            for line in lines:
                self.type(line)
            self.half_line = rest
            if self._overflowed:
                self._overflowed = False
                self.report_overflow()


def c_integer(text: str) -> int:
    """Reads a whole word as C's strtol does with base 0. Raises ValueError."""
    return int(text, 8) if re.fullmatch(r"-?0\d+", text) else int(text, 0)
