"""A byte stream with deadlines: lines, counted reads and draining, whatever carries the bytes."""

import re
import time
from typing import Protocol

from harness.errors import RackError
from harness.transport.wire_log import Wire

MAX_LINE_BYTES = 64 * 2**20  # a DMM's two million readings are 32 MB
QUIET_S = 0.08  # a USB adapter can deliver old bytes 50 ms after the port opens


class TransportError(RackError):
    """The exchange failed, and nothing of it may be used."""

    cause = "bad-reply"


class NoReply(TransportError):
    cause = "timeout"


class Disconnected(TransportError):
    cause = "disconnected"
    has_advice = False  # the message already says what to do


class Garbled(TransportError):
    cause = "serial-garbage"


class KnownCause(OSError):
    """A stream cannot be opened, and the message says why and what to do."""


class Stream(Protocol):
    """What carries the bytes. Each method may raise OSError."""

    address: str

    def open(self) -> None: ...
    def close(self) -> None: ...
    def send(self, data: bytes) -> None: ...
    def receive(self, timeout_s: float) -> bytes:
        """What has arrived, or b"" if nothing does in time."""


def shown(data: bytes) -> str:
    """Text from a device. Bytes that are not UTF-8 stay visible, escaped."""
    return data.decode("utf-8", errors="backslashreplace")


class Port:
    def __init__(self, stream: Stream, wire: Wire) -> None:
        self.stream: Stream = wire.tap(stream)
        self.wire = wire
        self.is_open = False
        self._stays_open = getattr(stream, "stays_open", False)
        self._is_held = False
        self._buffer = bytearray()

    def open(self) -> None:
        """Starts afresh. A serial port that is open and sound is kept, since opening it may reset its device."""
        self.wire.log.require_access(self.wire.device)
        self._buffer.clear()
        if not self._stays_open:
            self.close()
        try:
            self.stream.open()
        except OSError as error:
            raise self._lost(error, "cannot open") from None
        self.is_open = self._is_held = True
        self.wire.note(f"opened {self.stream.address}")

    def close(self) -> None:
        self._buffer.clear()
        if self._is_held:
            self.is_open = self._is_held = False
            try:
                self.stream.close()
            except OSError as error:
                self.wire.note(f"while closing: {error}")

    def abandon(self) -> None:
        """Marks the port unusable after a failed exchange, until `open`. A serial port is not released."""
        self.is_open = False
        if not self._stays_open:
            self.close()

    def write(self, data: bytes) -> None:
        self.wire.log.require_access(self.wire.device)
        self._require_open()
        self.wire.sent(data)
        try:
            self.stream.send(data)
        except OSError as error:
            raise self._lost(error) from None

    def read(self, count: int, timeout_s: float) -> bytes:
        """Exactly `count` bytes."""
        deadline = time.monotonic() + timeout_s
        while len(self._buffer) < count:
            self._await_more(deadline, timeout_s)
        return self._take(count)

    def read_line(self, timeout_s: float, *, end: bytes = b"\n", max_bytes: int = MAX_LINE_BYTES) -> bytes:
        """One line without its terminator. Half a line is never returned; it waits in the buffer."""
        deadline = time.monotonic() + timeout_s
        searched = 0
        while (found := self._buffer.find(end, searched)) < 0:
            self._refuse_endless(max_bytes)
            searched = max(0, len(self._buffer) - len(end) + 1)
            self._await_more(deadline, timeout_s)
        return self._take(found + len(end))[:found].strip(b"\r")

    def read_console_line(self, timeout_s: float, max_bytes: int, end: bytes | None = None) -> bytes:
        """One line, which may be empty. A CR or an LF ends it, since consoles use either or both.

        `end` ends a line too. If it is empty, a pause does.
        """
        deadline = time.monotonic() + timeout_s
        ends = rb"[\r\n]" + (b"|" + re.escape(end) if end else b"")
        while not (found := re.search(ends, self._buffer)):
            self._refuse_endless(max_bytes)
            if end != b"" or not self._buffer or time.monotonic() > deadline:
                self._await_more(deadline, timeout_s)
            elif not self._receive(QUIET_S):
                return self._take(len(self._buffer))
        start = found.start()
        return self._take(found.end())[:start]

    def read_until_quiet(self, timeout_s: float, quiet_s: float) -> bytes:
        """A reply that has no terminator: at least one byte, and all that follows it without a pause."""
        deadline = time.monotonic() + timeout_s
        if not self._buffer:
            self._await_more(deadline, timeout_s)
        while self._receive(quiet_s):
            self._refuse_endless(MAX_LINE_BYTES)
            if time.monotonic() > deadline + quiet_s:
                raise NoReply(f"{self.wire.device}: a reply went on for {timeout_s:.3g} s with no pause.")
        return self._take(len(self._buffer))

    @property
    def unread(self) -> bytes:
        return bytes(self._buffer)

    def count_waiting(self) -> int:
        """The bytes that can be read at once."""
        self._receive(0)
        return len(self._buffer)

    def drain(self, quiet_s: float, limit_s: float = 2.0) -> bytes:
        """Takes all that has arrived or arrives, until the line has been quiet for `quiet_s`."""
        deadline = time.monotonic() + limit_s
        while self._receive(quiet_s) and time.monotonic() < deadline and len(self._buffer) < MAX_LINE_BYTES:
            pass
        return self._take(len(self._buffer))

    def describe_timeout(self, timeout_s: float, command: str = "") -> str:
        """The message for a reply that did not come in time. It quotes the part that did come."""
        to = f" to {command}" if command else ""
        half = f" (it stopped after {bytes(self._buffer[-40:])!r})" if self._buffer else ""
        return f"{self.wire.device}: no reply from {self.stream.address}{to} in {timeout_s:.3g} s{half}."

    def _refuse_endless(self, max_bytes: int) -> None:
        if len(self._buffer) > max_bytes:
            self._buffer.clear()
            raise TransportError(f"{self.wire.device}: a reply ran past {max_bytes} bytes with no end.")

    def _await_more(self, deadline: float, timeout_s: float) -> None:
        left_s = deadline - time.monotonic()
        if left_s <= 0 or not self._receive(left_s):
            raise NoReply(self.describe_timeout(timeout_s))

    def _receive(self, timeout_s: float) -> bool:
        # A thread that has been shut out must not read the replies to the safe state's commands.
        self.wire.log.require_access(self.wire.device)
        self._require_open()
        try:
            data = self.stream.receive(timeout_s)
        except OSError as error:
            raise self._lost(error) from None
        if data:
            self.wire.received(data)
            self._buffer += data
        return bool(data)

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _require_open(self) -> None:
        if not self.is_open:
            raise Disconnected(f"{self.wire.device}: {self.stream.address} is not open.")

    def _lost(self, error: OSError, what: str = "lost") -> Disconnected:
        self.close()
        cause = (error.strerror or str(error)).rstrip(".")
        lost = Disconnected(f"{self.wire.device}: {what} {self.stream.address}: {cause}.")
        lost.has_advice = isinstance(error, KnownCause)
        return lost
