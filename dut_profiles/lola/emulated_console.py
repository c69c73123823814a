"""The serial consoles of a pair of LOLA boards, which send N packets and report."""

import threading
from collections.abc import Callable

from dut_profiles.console.emulated_log import split_by_log
from dut_profiles.lola.emulated_air import LolaRadio
from harness.config.usual_times import BOOT_S
from harness.virtual.board import VirtualBoard
from harness.virtual.planted import CornerFault
from harness.virtual.rack import VirtualRack
from harness.virtual.servers import Peer

PACKET_RATE_HZ = 9600
SLICE_PACKETS = 8192  # between looks at the console, where any input ends a burst
USB_RETURNS_S = 1.0
SELF_HEATING_C = 13.0  # its sensor is on the chip, which is this much warmer than the board
FIRMWARE = "1.4.2"  # that a board comes with


class EmulatedConsole:
    """What both ends have. A subclass adds the commands of its own."""

    def __init__(self, rack: VirtualRack, name: str, board: VirtualBoard, radio: LolaRadio) -> None:
        self.board, self.radio = board, radio
        self.images: dict[str, tuple[str, str]] = {}  # by unit: the file that was flashed, and its version
        self.commands: dict[str, Callable[[str], str]] = {
            "version": lambda _: (
                f"LOLA VIRTUAL {name} serial {radio.unit.serial} firmware {self.firmware} boot {board.boots}"
            ),
            "tune": self._tune,
            "state": lambda _: f"state {board.state}",
            "temperature": self._read_temperature,
        }
        self.spoil: Callable[[bytes], bytes] = lambda reply: reply
        self._world = rack.world
        self._rng = rack.world.rng(name)
        self.port = rack.pty(name, self._serve)
        board.on_boot.append(self._boot)

    @property
    def image(self) -> str | None:
        return self._flashed[0]

    @property
    def firmware(self) -> str:
        return self._flashed[1]

    @property
    def _flashed(self) -> tuple[str | None, str]:
        return self.images.get(self.radio.unit.serial, (None, FIRMWARE))

    def vanish_with_power(self) -> None:
        """Makes the port disappear while the board is off, as a USB port on the board itself does."""

        def plug_in() -> None:
            with self._world.lock:
                if self.board.powered and not self.port.path.is_symlink() and self.port.path.parent.exists():
                    self.port.plug()

        self.port.close()
        self.board.on_down.append(self.port.close)
        self.board.on_boot.append(lambda: threading.Timer(USB_RETURNS_S, plug_in).start())

    def _boot(self) -> None:
        self._world.clock.count(BOOT_S)
        self.port.peer.write(b"\r\nLOLA booting\r\n")

    def _tune(self, argument: str) -> str:
        self.radio.tune(self.board, int(argument))
        return f"tuned {int(argument)}"

    def _read_temperature(self, argument: str) -> str:
        return f"temperature {self._rng.normal(self._world.temperature_c + SELF_HEATING_C, 0.2):.1f} C"

    def _serve(self, peer: Peer) -> None:
        while True:
            word, _, argument = peer.read_line().decode(errors="replace").strip().partition(" ")
            if word and self.board.running and (reply := self._answer(word, argument, peer)):
                peer.write(self.spoil(reply.encode() + b"\r\n"))

    def _answer(self, word: str, argument: str, peer: Peer) -> str | None:
        try:
            with self._world.lock:
                return self.commands[word](argument)
        except (KeyError, ValueError):
            return f"error: cannot {word} {argument}"


class EmulatedReceiver(EmulatedConsole):
    def __init__(self, rack: VirtualRack, board: VirtualBoard, radio: LolaRadio) -> None:
        super().__init__(rack, "lola-rx", board, radio)
        self.good = 0
        self._split_next = False
        self._split_offset: int | None = None
        self.commands |= {
            "rx": self._listen,
            "clear": self._clear,
            "stats": self._report,
            "rssi": lambda _: f"rssi {radio.read_rssi():.1f} dBm",
        }
        board.on_boot += [radio.reset_receiver, lambda: setattr(self, "good", 0)]

    def split_next_count(self, offset: int | str | None = None) -> None:
        """A log line will land at that byte of the next count's line, or else in the middle of its number."""
        self._split_next, self._split_offset = True, None if offset is None else int(offset)

    def _report(self, argument: str) -> str:
        line = f"good {self.good}"
        if not self._split_next:
            return line
        self._split_next = False
        offset = len(line) - len(str(self.good)) // 2 if self._split_offset is None else self._split_offset
        return split_by_log(line.encode(), offset).decode()

    def _listen(self, argument: str) -> str:
        self.board.state = {"on": "rx", "off": "idle"}[argument]
        return f"rx {argument}"

    def _clear(self, argument: str) -> str:
        self.good = 0
        return "cleared"


class Transmitter(EmulatedConsole):
    def __init__(self, rack: VirtualRack, board: VirtualBoard, receiver: EmulatedReceiver) -> None:
        super().__init__(rack, "lola-tx", board, receiver.radio)
        self.after_burst: list[tuple[CornerFault, Callable[[], None]]] = []  # when, and what goes wrong
        self._receiver = receiver
        self.commands |= {"tx": self._key, "power": self._set_power}
        board.on_down.append(lambda: self.radio.leg.key(False))

    def _set_power(self, argument: str) -> str:
        self.radio.set_power(self.board, float(argument))
        return f"power {self.radio.setting_dbm:g} dBm"

    def _key(self, argument: str) -> str:
        self.board.state = {"on": "tx", "off": "idle"}[argument]
        self.radio.leg.key(argument == "on")
        return f"tx {argument}"

    def _answer(self, word: str, argument: str, peer: Peer) -> str | None:
        if word != "burst" or not argument.isdecimal():
            return super()._answer(word, argument, peer)
        packets, sent, receiver = int(argument), 0, self._receiver
        with self._world.lock:
            self._key("on")
        while sent < packets and self.board.running and not peer.waiting(0):
            with self._world.lock:
                arrived = self.radio.carry(min(SLICE_PACKETS, packets - sent))
                if receiver.board.running and receiver.board.state == "rx":
                    receiver.good += int(arrived.sum())
            sent += len(arrived)
            self._world.clock.count(len(arrived) / PACKET_RATE_HZ)
        with self._world.lock:
            self._key("off")
            for mishap in [mishap for fault, mishap in self.after_burst if fault.is_nth()]:
                mishap()
        return f"sent {sent}" if self.board.running else None
