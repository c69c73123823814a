"""The shells of a pair of E310s that run the LOLA link, with free-running 16-bit counters.

Time passes only as commands run. Each takes 10 ms, in which a running link sends 96 packets, so two counters
that are read one after the other disagree, as they would on the real boards.
"""

import math
import shlex

import numpy as np

from dut_profiles.lola.emulated_air import LolaRadio
from harness.virtual.board import VirtualBoard
from harness.virtual.rack import VirtualRack
from harness.virtual.ssh_server import SshServer

PACKET_RATE_HZ = 9600
COMMAND_PACKETS = 96
SLICE_PACKETS = 8192
COUNTER_RANGE = 2**16
SELF_HEATING_C = 27.0  # its sensor is on the chip, which is this much warmer than the board


class Shell:
    peer: "Shell"  # the other end of the link

    def __init__(self, rack: VirtualRack, name: str, board: VirtualBoard, radio: LolaRadio) -> None:
        self.name, self.board, self.radio = name, board, radio
        self.counters = {"tx_packets": 0, "rx_good": 0, "rx_sequence": 0}
        self._world = rack.world
        self._rng = rack.world.rng(name)
        self.server = SshServer(rack, name, self.run, lambda: board.running)
        self.server.runs_on(board)
        board.on_boot.append(self._boot)
        board.on_down.append(self._lose_power)

    def run(self, command: str) -> tuple[int, str, str]:
        if not self.board.running:
            return 255, "", "The system is going down.\n"
        try:
            words = shlex.split(command)
            self._pass(COMMAND_PACKETS)
            if words[:1] == ["sleep"]:
                self._pass(math.ceil(float(words[1]) * PACKET_RATE_HZ - 0.01))
                self._world.clock.count(float(words[1]))
                return 0, "", ""
            with self._world.lock:
                if words[:2] in (["lolactl", "tune"], ["lolactl", "power"]):
                    return self._set(words[1], " ".join(words[2:]))
                return 0, self._execute(words), ""
        except (KeyError, IndexError, ValueError, OverflowError):
            return 127, "", f"sh: {command}: not found\n"

    def _set(self, setting: str, value: str) -> tuple[int, str, str]:
        try:
            if setting == "tune":
                self.radio.tune(self.board, int(value))
                return 0, "", ""
            self.radio.set_power(self.board, float(value))
        except ValueError:
            return 1, "", f"error: cannot {setting} {value}\n"
        return 0, f"power {self.radio.setting_dbm:g} dBm\n", ""

    def _execute(self, words: list[str]) -> str:
        match words:
            case ["lolactl", "version"]:
                return f"USRP E310 VIRTUAL {self.name} lola 0.9.1 boot {self.board.boots:08x}\n"
            case ["lolactl", "rx" | "tx" as state, "on" | "off" as switch]:
                self._enter(state if switch == "on" else "idle")
            case ["lolactl", "counters"]:
                return (
                    " ".join(f"{name}={count % COUNTER_RANGE}" for name, count in self.counters.items())
                    + "\n"
                )
            case ["lolactl", "state"]:
                return f"state={self.board.state}\n"
            case ["lolactl", "rssi"]:
                return f"rssi_dbm={self.radio.read_rssi():.2f}\n"
            case ["lolactl", "temperature"]:
                chip_c = self._world.temperature_c + SELF_HEATING_C
                return f"temperature_c={self._rng.normal(chip_c, 0.3):.1f}\n"
            case ["poweroff"]:
                self._enter("idle")
                self.board.hung = True
            case _:
                raise KeyError(words)
        return ""

    def _enter(self, state: str) -> None:
        self.board.state = state
        self.radio.leg.key("tx" in (state, self.peer.board.state))

    def _pass(self, packets: int) -> None:
        """Lets that many packet times go by."""
        tx, rx = (self, self.peer) if self.board.state == "tx" else (self.peer, self)
        while packets > 0 and tx.board.state == "tx":
            with self._world.lock:
                arrived = np.flatnonzero(self.radio.carry(count := min(packets, SLICE_PACKETS)))
                if len(arrived) and rx.board.state == "rx":
                    rx.counters["rx_good"] += len(arrived)
                    rx.counters["rx_sequence"] = tx.counters["tx_packets"] + int(arrived[-1])
                tx.counters["tx_packets"] += count
            packets -= count

    def _boot(self) -> None:
        self.counters = {name: int(self._rng.integers(COUNTER_RANGE)) for name in self.counters}
        self.radio.reset_receiver()

    def _lose_power(self) -> None:
        if not self.board.hung:
            self._world.mishaps.append(f"{self.name} lost its power without being halted.")
        self._enter("idle")
        self.server.drop_clients()
