"""Two emulated boards on one clock, which is counted and not waited for. The rack's clock moves with it.

The clock moves a little with each command, through a command that blocks while it sends, and by
`virtual-wait SECONDS`. Real time matters only when the host falls silent: see `_runs_to`.
"""

import math
import re
import select
import threading
from collections.abc import Callable
from contextlib import suppress

from dut_profiles.stock.emulated_air import PairAir
from dut_profiles.stock.emulated_firmware import PairClock, StockFirmware
from harness.config.usual_times import BOOT_S, UART, UNCOUNTED
from harness.virtual.rack import VirtualRack
from harness.virtual.servers import Peer
from harness.virtual.wire_time import WireTime

Build = Callable[[PairClock, PairAir], StockFirmware]

COMMAND_S = 0.002
POLL_S = 0.05
POLLS_BEFORE_END = 2  # of silence, after which a train runs on to the line that announces its end
POLLS_BEFORE_TIMEOUT = 20  # likewise for a window. Long, since a busy host may be about to start the sender
EVENTS_PER_TURN = 2000  # between looks at the consoles
PACKETS_PER_DRAW = 100_000
_WAIT = re.compile(r"virtual-wait (\d{1,6}(?:\.\d*)?)")


class Pair:
    """Hold `lock` to call a board's methods from another thread."""

    def __init__(self, rack: VirtualRack, name: str, air: PairAir, tx: Build, rx: Build) -> None:
        self.air, self.clock, self.lock = air, PairClock(), rack.world.lock
        self.tx, self.rx = tx(self.clock, air), rx(self.clock, air)
        self.tx.other, self.rx.other = self.rx, self.tx
        self.ends = {"rx": self.rx, "tx": self.tx}  # a receiver's command is taken first, as hosts send it
        self.bursts = 0
        # A burst's number, and what goes wrong halfway through it.
        self.at_burst: list[tuple[int, Callable[[], None]]] = []
        self.air_s = 0.0  # for which a transmitter has been on
        self.frozen = False  # if so, only commands and `virtual-wait` move the clock
        self.tx.on_burst = self._begin_burst
        self._mishaps: list[tuple[float, Callable[[], None]]] = []
        self._silent_polls = 0
        self._wire = WireTime(rack.world.clock, UART)  # counted here, to leave `virtual-wait` out
        self._closed, self._ready = threading.Event(), threading.Event()
        self.ports = {
            "rx": rack.pty(f"{name}-rx", self._stand_by, UNCOUNTED),
            "tx": rack.pty(f"{name}-tx", self._serve, UNCOUNTED),
        }
        rack.callback(self._close)

    def start(self) -> None:
        """The banners of the first boot are lost, as they are when a port is opened later."""
        for board in self.ends.values():
            board.uart.unsent.clear()
            board.uart.printed = 0
        self.key()
        self._ready.set()

    def reboot(self, end: str) -> None:
        with self.lock:
            self._wire.clock.count(BOOT_S)
            self.ends[end].reboot()
            self._settle()

    def power_on(self, end: str) -> None:
        with self.lock:
            self.ends[end].powered = True
            self.reboot(end)

    def power_off(self, end: str) -> None:
        with self.lock:
            self.ends[end].lose_power()
            self.key()

    def hang(self, end: str) -> None:
        with self.lock:
            self.ends[end].hang()
            self._settle()

    def transmitting(self, end: str) -> bool:
        """Whether that end transmits, once it has obeyed all that the host has written so far."""
        with self.lock:
            self._take_input()
            self._settle()
            return self.ends[end].transmitting

    def key(self) -> None:
        on = self.tx.transmitting or self.rx.transmitting
        sender = self.rx if on and not self.tx.transmitting else self.tx
        if train := sender.train:
            self.air.send_on(train.packet.phy.frequency_hz, train.power_dbm, train.packet.phy)
        elif carrier := sender.carrier:
            self.air.send_on(carrier.frequency_hz, carrier.power_dbm)
        self.air.listen_on(sender.other.listening)
        if on != bool(self.air.leg.keyed):
            self.air.leg.key(on)
        for end, board in self.ends.items():
            self.air.power[end].state = "tx" if board.transmitting else "rx" if board.listening else "idle"

    def advance(self, seconds: float) -> None:
        self._advance_to(self.clock.now_s + seconds)

    def _advance_to(self, until_s: float) -> None:
        while True:
            self.key()
            events_s = [board.next_event_s for board in self.ends.values()] + [s for s, _ in self._mishaps]
            stop_s = max(self.clock.now_s, min(until_s, *events_s))
            self.air_s += (stop_s - self.clock.now_s) * bool(self.air.leg.keyed)
            self._wire.clock.count(stop_s - self.clock.now_s)
            self.clock.now_s = stop_s
            for board in self.ends.values():
                self._carry(board)
            while self._mishaps and self._mishaps[0][0] <= stop_s:
                self._mishaps.pop(0)[1]()
            for board in self.ends.values():
                board.catch_up()
            if stop_s >= until_s:
                return

    def _carry(self, sender: StockFirmware) -> None:
        """Delivers the packets that have ended by now."""
        train, receiver = sender.train, sender.other
        while train and (due := min(train.ended_by(self.clock.now_s) - train.tried, PACKETS_PER_DRAW)) > 0:
            begun_earlier = train.ended_by(receiver.listening_since_s + train.packet.air_s - 1e-7)
            missed = max(0, begun_earlier - train.tried)
            train.tried += due
            sent = sender.count_tried(due)
            receiver.packets_awaited -= sent
            if receiver.listening == train.packet.phy and not receiver.transmitting and sent > missed:
                arrivals = self.air.carry(train.packet, train.power_dbm, sent - missed)
                if arrivals.good or arrivals.damaged:
                    receiver.hear(arrivals)

    def _begin_burst(self, seconds: float) -> None:
        self.bursts += 1
        halfway_s = self.clock.now_s + seconds / 2
        self._mishaps += [(halfway_s, mishap) for number, mishap in self.at_burst if number == self.bursts]

    def _serve(self, peer: Peer) -> None:
        """One thread serves both ports, so that commands are never taken in the wrong order."""
        self._ready.wait(POLL_S)
        busy = False
        while self._ready.is_set() and not self._closed.is_set():
            ports = {self.ports[end].peer.descriptor: board for end, board in self.ends.items()}
            unsent = [descriptor for descriptor, board in ports.items() if board.uart.unsent]
            with suppress(OSError):  # the ports have just been closed
                woken = any(select.select(list(ports), unsent, [], 0 if busy else POLL_S))
                self._silent_polls += not (woken or busy)
            with self.lock:
                if not self._closed.is_set():
                    self._take_input()
                    busy = self._run_on()
                    self._settle()

    def _stand_by(self, peer: Peer) -> None:
        self._closed.wait()

    def _close(self) -> None:
        with self.lock:
            self._closed.set()

    def _take_input(self) -> None:
        lines: dict[str, list[str]] = {end: [] for end in self.ends}
        more = True
        while more:  # again, in case the host wrote to the first port and then the second between two looks
            fresh = {end: board.uart.read_lines(self.ports[end].peer) for end, board in self.ends.items()}
            lines = {end: lines[end] + fresh[end] for end in lines}
            more = any(fresh.values())
        while any(lines.values()):
            self._take_commands(lines)
            for end, board in self.ends.items():
                if lines[end]:
                    self._wait(board, lines[end].pop(0))

    def _take_commands(self, lines: dict[str, list[str]]) -> None:
        """Each end's, up to its next wait. They start at one instant, since their order is not known."""
        commands = []
        for end, board in self.ends.items():
            while lines[end] and not _WAIT.fullmatch(lines[end][0]):
                self._wire.count(self.ports[end].peer.descriptor, len(lines[end][0]) + 1, turns=1)
                commands.append((board, lines[end].pop(0)))
        self.advance(COMMAND_S * len(commands))
        for board, line in commands:
            if not board.pause:
                self._silent_polls = 0
            board.type(line)

    def _wait(self, board: StockFirmware, line: str) -> None:
        """Answers first, so that the host finds what is printed meanwhile unread, as it would after a sleep."""
        printed = board.uart.printed
        board.echo(line)
        board.say("waited")
        if not (board.pause or board.hung):
            board.uart.print(board.PROMPT)
        board.uart.printed = printed
        self._silent_polls = 0
        self.advance(float(line.split()[1]))

    def _run_on(self) -> bool:
        """Moves the clock to where the boards need the host again. True if there is more to do."""
        for _ in range(EVENTS_PER_TURN):
            until_s = min(map(self._runs_to, self.ends.values()))
            if self.frozen or until_s == math.inf:
                return False
            self._advance_to(until_s)
        return True

    def _runs_to(self, board: StockFirmware) -> float:
        if not board.pause:
            awaited = board.train and board.train.announces_end and self._silent_polls >= POLLS_BEFORE_END
            return board.train.end_s if board.train and awaited else math.inf
        if not board.pause.is_window:
            return board.wakes_s
        if board.other.train and math.isfinite(board.other.train.count):
            return board.other.train.end_s
        # A window times out at once if all that it waits for has been sent, and lost.
        hopeless = board.packets_awaited <= 0 or self._silent_polls >= POLLS_BEFORE_TIMEOUT
        return board.wakes_s if hopeless else math.inf

    def _settle(self) -> None:
        self.key()
        for end, board in self.ends.items():
            if board.uart.printed:
                self._wire.count(self.ports[end].peer.descriptor, board.uart.printed)
                board.uart.printed = 0
            board.uart.flush(self.ports[end].peer)
