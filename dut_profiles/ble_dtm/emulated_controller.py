"""Zephyr's Bluetooth controller behind its sample hci_uart, as far as the LE tests go.

It follows samples/bluetooth/hci_uart/src/main.c, and hci/hci.c and lll_test.c in subsys/bluetooth/controller.
"""

import time
from collections.abc import Callable

from dut_profiles.ble_dtm.emulated_air import LeRadio
from harness.virtual.servers import Peer
from harness.virtual.uart import is_set_to
from harness.virtual.world import World

BAUD = 1_000_000
HIGHEST_DBM = 0  # a test always sends at the radio's highest level. This one is our assumption.
VERSION = bytes.fromhex("0d 0000 0d f105 ffff")  # Bluetooth 5.4, by the Linux Foundation
OK, UNKNOWN, DISALLOWED, UNSUPPORTED = b"\x00", b"\x01", b"\x0c", b"\x11"


class ZephyrController(LeRadio):
    """With `old` it acts as early Zephyr: Test End succeeds when no test runs, and gives a false count."""

    def __init__(self, world: World, clock_error_ppm: float = 0.0, *, old: bool = False) -> None:
        super().__init__(clock_error_ppm)
        self.power.on_down.append(self._lose_power)
        self.power_dbm = HIGHEST_DBM
        self.before_report: Callable[[], None] = lambda: None  # a planted hiccup
        self.on_report: Callable[[bytes], bytes] = lambda event: event  # planted damage
        self.unread = bytearray()  # it waits for the rest of a packet with no timeout
        self._world = world
        self._old = old

    def serve(self, peer: Peer) -> None:
        while True:
            byte = peer.read(1)
            with self._world.lock:
                events = self.take(byte) if is_set_to(peer, BAUD) else b""
            peer.write(events)

    def take(self, data: bytes) -> bytes:
        """What it answers to these bytes."""
        events = b""
        for byte in data if self.power.running else b"":
            packet = self.unread
            packet.append(byte)
            if packet[0] == 1 and len(packet) >= 4 and len(packet) == 4 + packet[3]:
                command = bytes(packet)
                packet.clear()
                events += self._answer(command[1:3], command[4:])
            elif packet[0] == 2 and len(packet) >= 5 and len(packet) == 5 + packet[3] + 256 * packet[4]:
                packet.clear()  # data, for which it has no connection
            elif packet[0] not in (1, 2):
                packet.clear()
        return events

    def _answer(self, opcode: bytes, parameters: bytes) -> bytes:
        number = int.from_bytes(opcode, "little")
        group, command = number >> 10, number & 0x3FF
        is_report = (group, command) == (8, 0x1F) and self.power.state == "rx" and self.has_heard()
        if is_report:
            self.before_report()
        if not self.power.running:
            return b""
        returned = self._obey(group, command, parameters.ljust(4, b"\0"))  # it does not check the length
        if returned is None:
            return b"\x04\x0f\x04" + UNKNOWN + b"\x01" + opcode
        event = bytes([4, 0x0E, 3 + len(returned), 1]) + opcode + returned
        return self.on_report(event) if is_report else event

    def _obey(self, group: int, command: int, given: bytes) -> bytes | None:
        match group, command:
            case 3, 0x03:  # Reset. It does not reach the test's own state, so a test goes on.
                return OK
            case 4, 0x01:
                return OK + VERSION
            case 8, 0x1D:
                return self._begin("rx", given[0], self.length, phy=1)
            case 8, 0x33:
                return (
                    self._begin("rx", given[0], self.length, given[1]) if 1 <= given[1] <= 3 else UNSUPPORTED
                )
            case 8, 0x1E | 0x34:
                phy = 1 if command == 0x1E else given[3]
                is_known = given[2] <= 7 and 1 <= phy <= 4
                return self._begin("tx", given[0], given[1], phy) if is_known else UNSUPPORTED
            case 8, 0x1F if self.power.state == "idle":
                return (OK if self._old else DISALLOWED) + b"\x2a\x00"  # whatever lay on its stack
            case 8, 0x1F:
                return OK + (self._stop() % 2**16).to_bytes(2, "little")
        return None

    def _begin(self, state: str, channel: int, length: int, phy: int) -> bytes:
        if self.power.state != "idle":
            return DISALLOWED
        self.channel, self.length, self.phy = channel, length, phy
        self.power.state, self.started = state, time.monotonic()
        self.key(state == "tx")
        return OK

    def _stop(self) -> int:
        self.power.state = "idle"
        self.key(False)
        return self.take_count()

    def _lose_power(self) -> None:
        self._stop()
        self.unread.clear()
