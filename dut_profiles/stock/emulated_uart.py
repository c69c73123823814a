"""An emulated board's serial line: lines in, and text out. It never blocks, as a UART does not."""

import os
import re
from contextlib import suppress

from dut_profiles.console.emulated_log import split_by_log
from harness.virtual.servers import Peer

MAX_UNREAD_BYTES = 2**20  # more is lost, as it is when a real host does not read
MAX_LINE_BYTES = 4096


class Uart:
    def __init__(self) -> None:
        self.unsent = bytearray()
        self.splits = 0  # lines that have been damaged
        self.printed = 0  # bytes
        self._typed = b""
        self._after_return = False
        self._split: re.Pattern[bytes] | None = None
        self._spared = 0

    def print(self, text: str) -> None:
        data = text.encode("latin-1")
        if self._split and (found := self._split.search(data)):
            self._spared -= 1
            if self._spared < 0:
                self._split = None
                self.splits += 1
                data = split_by_log(data, found.end(1) - len(found[1]) // 2)
        self.printed += len(data)
        if len(self.unsent) < MAX_UNREAD_BYTES:
            self.unsent += data

    def split_next(self, pattern: str, spared: int = 0) -> None:
        """A log line will land in the middle of the pattern's first group, after `spared` whole matches."""
        self._split, self._spared = re.compile(pattern.encode()), spared

    def read_lines(self, peer: Peer) -> list[str]:
        """The whole lines that the host has written. CR, LF and CR LF each end one."""
        lines = []
        while peer.waiting(0):
            byte = peer.read(1)
            if byte not in b"\r\n":
                self._typed = self._typed[-MAX_LINE_BYTES:] + byte
            elif not (byte == b"\n" and self._after_return):
                lines.append(self._typed.decode("latin-1"))
                self._typed = b""
            self._after_return = byte == b"\r"
        return lines

    def flush(self, peer: Peer) -> None:
        with suppress(BlockingIOError):
            while self.unsent:
                del self.unsent[: os.write(peer.descriptor, self.unsent[:4096])]
