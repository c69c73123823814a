"""A Bus Pirate v3 or v4 as an SPI master, in its binary mode."""

import re
import time

from harness.capabilities.device import Identity
from harness.contracts.revisions import added_in
from harness.errors import RackError
from harness.transport.line_setup import LineSetup
from harness.transport.port import QUIET_S, NoReply, Port, TransportError, shown
from harness.transport.serial_line import SerialStream
from harness.transport.wire_log import Wire

DONE = b"\x01"
CS_LOW, CS_HIGH, TRANSFER = 0x02, 0x03, 0x10
SET_UP = (0x63, 0x8A, 0x49)  # 1 MHz; mode 0, driven at 3.3 V; power on and CS high
UART_BYTES = 4  # that it can receive while it is busy
MAX_ZEROS = 25  # the terminal wants 20; a transfer that was cut short, up to 17


class BusPirate:
    def __init__(
        self, address: str, wire: Wire, timeout_s: float, pace_s: float, line: LineSetup | None = None
    ) -> None:
        self._port = Port(SerialStream(address, line or 115_200), wire)
        self._timeout_s = timeout_s
        self._pace_s = pace_s

    def open(self) -> Identity:
        """Enters SPI mode from any other. The identity is the banner that a reset prints."""
        self._port.open()
        try:
            self._port.drain(QUIET_S)
            self._enter_binary_mode()
            identity = self._reset()
            self._enter_binary_mode()
            self._port.write(b"\x01")
            self._await(b"SPI1", self._timeout_s)
            for command in SET_UP:
                self._command(command)
        except BaseException:
            self._port.abandon()
            raise
        return identity

    def close(self) -> None:
        """It stays in SPI mode, where it goes on driving the pins."""
        self._port.close()

    def transfer(self, data: bytes) -> None:
        """Sends up to 16 bytes with chip select low."""
        if unasked := self._port.drain(0):
            raise TransportError(f"{self._port.wire.device}: the Bus Pirate sent {unasked[:40]!r} unasked.")
        if self._transfer_in_pieces(data):
            return
        self._command(CS_LOW)
        self._command(TRANSFER + len(data) - 1)
        for byte in data:
            self._port.write(bytes([byte]))
            self._port.read(1, self._timeout_s)
        self._command(CS_HIGH)

    @added_in(3)
    def _transfer_in_pieces(self, data: bytes) -> bool:
        """Sends four bytes at a time, so one chip's level takes one round trip. Each byte gets one in reply."""
        frame, replies = bytes([CS_LOW, TRANSFER + len(data) - 1, *data, CS_HIGH]), b""
        for start in range(0, len(frame), UART_BYTES):
            self._port.write(piece := frame[start : start + UART_BYTES])
            replies += self._port.read(len(piece), self._timeout_s)
            if not replies.startswith(2 * DONE):
                break
        if not (replies.startswith(2 * DONE) and replies.endswith(DONE)):
            raise TransportError(f"{self._port.wire.device}: the Bus Pirate gave {replies!r} for {frame!r}.")
        return True

    def _enter_binary_mode(self) -> None:
        if self._send_zeros():
            return
        # It is in a menu, then, and not in SPI mode, where a carriage return would start the sniffer.
        for keys in [b"\r"] * 10 + [b"#\r"]:
            self._port.write(keys)
            self._port.drain(self._pace_s)
        self._port.drain(QUIET_S)
        if not self._send_zeros():
            raise RackError(
                f"{self._port.wire.device}: no Bus Pirate answers at {self._port.stream.address}. "
                "Check the port; it must be a v3 or v4, or in a mode that acts as one."
            )

    def _send_zeros(self) -> bool:
        """Sends zeros until it reports binary mode. Extra zeros are answered too, and the next read skips that."""
        heard = b""
        for _ in range(MAX_ZEROS):
            self._port.write(b"\x00")
            heard += self._port.drain(self._pace_s, limit_s=0.1)
            if b"BBIO1" in heard:
                return True
        deadline = time.monotonic() + self._timeout_s / 2
        while b"BBIO1" not in heard and time.monotonic() < deadline:
            heard = heard[-4:] + self._port.drain(0.01, limit_s=0.1)
        return b"BBIO1" in heard

    def _reset(self) -> Identity:
        self._port.write(b"\x0f")
        try:
            banner = self._await(b"HiZ>", self._timeout_s / 2)
        except NoReply:
            banner = ""
        if "Bus Pirate" not in banner:  # it went back to the terminal without restarting
            self._port.write(b"i\r")
            banner = self._await(b"HiZ>", self._timeout_s)
        lines = banner[max(0, banner.find("Bus Pirate")) :].splitlines()
        firmware = re.search(r"Firmware (v\S+)", banner)
        return Identity(", ".join(" ".join(line.split()) for line in lines[:2]), firmware and firmware[1])

    def _await(self, end: bytes, timeout_s: float) -> str:
        return shown(self._port.read_line(timeout_s, end=end, max_bytes=2**16))

    def _command(self, command: int) -> None:
        self._port.write(bytes([command]))
        if (reply := self._port.read(1, self._timeout_s)) != DONE:
            raise TransportError(
                f"{self._port.wire.device}: the Bus Pirate gave {reply!r} for {command:#04x}."
            )
