"""The firmware of the coin-cell sensor, and what it draws. Every figure is our invention."""

from collections.abc import Callable
from functools import partial

from harness.config.usual_times import BOOT_S
from harness.virtual.board import VirtualBoard
from harness.virtual.packet_radio import PacketRadio
from harness.virtual.rack import VirtualRack
from harness.virtual.servers import Peer
from harness.virtual.timed_load import Pulses, TimedLoad, charge_of, length_of

CELL_V = 3.0
SLEEP_A, IDLE_A, RX_A, TX_A = 2.5e-6, 0.6e-3, 6e-3, 9e-3
SNIFF: Pulses = ((1e-3, RX_A), (99e-3, SLEEP_A))
LOADS_A = {"idle": IDLE_A, "rx": RX_A, "tx": TX_A, "sleep": SLEEP_A, "shelf": 0.7e-6}
LOADS_A["sniff"] = charge_of(SNIFF) / length_of(SNIFF)
CRYSTAL_START, AIR_TIME_S = (0.4e-3, 2e-3), 1.6e-3
WAKE_AND_SENSE: Pulses = ((0.5e-3, 1.2e-3), (4e-3, 3e-3))
PACKET_RATE_HZ = 200
PLAYED_PACKETS = 64  # of a burst: a meter captures no more
LATENCY_S = (1e-3, 2e-3)  # from a command to what it starts


class EmulatedSensor:
    """Asleep, it hears only `wake` and `report`. On the shelf it hears nothing until its power is cycled."""

    def __init__(
        self, rack: VirtualRack, name: str, radio: PacketRadio, peer: "EmulatedSensor | None"
    ) -> None:
        """`peer` receives what it sends."""
        self.board = VirtualBoard({"cell": (CELL_V, LOADS_A)})
        self.load = TimedLoad(self.board, "cell", {"sniff": SNIFF})
        self.good = 0
        self.longer_s: Callable[[], float] = lambda: 0.0
        self.more_a: Callable[[], float] = lambda: 0.0
        self.commands: dict[str, Callable[[str], str | None]] = {
            "id": lambda _: f"sensor VIRTUAL {name} firmware 0.9.0 boot {self.board.boots}",
            "clear": lambda _: setattr(self, "good", 0),
            "count": lambda _: f"good {self.good}",
            "rssi": lambda _: f"rssi {radio.read_rssi():.1f}",
            "send": lambda packets: f"sent {self._send(int(packets), ())}",
            "report": lambda _: self._report(),
            "reset": lambda _: self.board.reboot(),
        }
        states = {"listen": "rx", "carrier": "tx", "wake": "idle"}
        for word in ("idle", "sniff", "sleep", "shelf", *states):
            self.commands[word] = partial(self._enter, states.get(word, word))
        self._radio, self._peer, self._world, self._rng = radio, peer, rack.world, rack.world.rng(name)
        self.port = rack.pty(name, self._serve)
        self.board.on_boot.append(lambda: self.port.peer.write(b"\r\nsensor booting\r\n"))
        self.board.on_boot.append(partial(rack.world.clock.count, BOOT_S))
        self.board.on_down.append(lambda: self._key(False))

    def _serve(self, peer: Peer) -> None:
        while True:
            word, _, argument = peer.read_line().decode(errors="replace").strip().partition(" ")
            with self._world.lock:
                heard = {"sleep": ("wake", "report", "reset"), "shelf": ()}.get(self.board.state, (word,))
                if not (word and word in heard and self.board.running):
                    continue
                try:
                    reply = self.commands[word](argument) or f"ok {word}"
                except (KeyError, ValueError):
                    reply = f"error {word}"
            peer.write(f"{reply}\r\n".encode())

    def _enter(self, state: str, argument: str) -> None:
        self.board.state = state
        self._key(state == "tx")
        self.board.rails["cell"].changed()  # a meter's low range would starve it now

    def _key(self, on: bool) -> None:
        if self._peer:
            self._radio.leg.key(on)

    def _report(self) -> None:
        self._send(1, WAKE_AND_SENSE)

    def _send(self, packets: int, first: Pulses) -> int:
        packet = (CRYSTAL_START, (AIR_TIME_S + self.longer_s(), TX_A + self.more_a()))
        self.load.play([*first, *packet * min(packets, PLAYED_PACKETS)], self._rng.uniform(*LATENCY_S))
        self._world.clock.count(packets / PACKET_RATE_HZ)
        self._key(True)
        arrived = int(self._radio.carry(packets).sum())
        self._key(False)
        if self._peer and self._peer.board.state == "rx":
            self._peer.good += arrived
        return packets
