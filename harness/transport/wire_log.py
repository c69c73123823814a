"""Every byte to and from every device, in order, in one text file, with secrets left out."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from harness.errors import RackError
from harness.transport.passwords import without_passwords

SHOWN_BYTES = 400  # of one transfer; a waveform would drown the rest
HEARD_BYTES = 40  # enough to tell text from the noise of a wrong baud rate


class WireLog:
    def __init__(self, path: Path | None = None) -> None:
        self._file: TextIO | None = None
        if path:
            self.start(path)
        self._lock = threading.Lock()
        self._secrets: list[str] = []
        self._failure: str | None = None
        self._shut_out: Callable[[], bool] | None = None
        self.last_heard: dict[str, bytes] = {}  # from each device
        self.on_recovery: Callable[[str, str], None] = lambda cause, text: None

    def start(self, path: Path) -> None:
        self._file = path.open("a", encoding="utf-8", errors="backslashreplace", buffering=1)

    def hide(self, secret: str) -> None:
        if secret:
            self._secrets += [secret, repr(secret.encode())[2:-1]]

    def redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return without_passwords(text)

    def write(self, device: str, mark: str, text: str) -> None:
        """Never raises: a full disk must not keep an output from being switched off."""
        with self._lock:
            if self._file and not self._failure:
                shown = self.redact(text)[:SHOWN_BYTES]
                try:
                    self._file.write(f"{time.time():.6f} {device} {mark} {shown}\n")
                except OSError as error:
                    self._failure = f"{self._file.name}: cannot be written: {error.strerror}."

    def check(self) -> None:
        if self._failure:
            raise RackError(self._failure)

    def shut_out(self, thread: threading.Thread | None = None) -> None:
        """Keeps that thread, or else every thread, from the devices. A driver would reconnect by itself."""
        self._shut_out = lambda: thread in (None, threading.current_thread())

    def let_in(self) -> None:
        """Lifts `shut_out` for the calling thread, which is about to make the bench safe."""
        if self._shut_out and self._shut_out():
            self._shut_out = None

    def require_access(self, device: str) -> None:
        if self._shut_out and self._shut_out():
            raise RackError(f"{device}: the run has ended, so nothing more is sent. Open the rack again.")

    def close(self) -> None:
        with self._lock:
            file, self._file = self._file, None
            try:
                if file:
                    file.close()
            except OSError:
                pass  # write() has noted it already


@dataclass(frozen=True)
class Wire:
    """One device's tap on the log."""

    device: str
    log: WireLog = field(default_factory=WireLog)
    # Wraps a Port's stream, to record it or stand in for it.
    tap: Callable[[Any], Any] = lambda stream: stream

    def sent(self, data: bytes) -> None:
        self.log.write(self.device, ">", repr(data[: 2 * SHOWN_BYTES])[1:])

    def received(self, data: bytes) -> None:
        heard = self.log.last_heard
        heard[self.device] = (heard.get(self.device, b"") + data[-HEARD_BYTES:])[-HEARD_BYTES:]
        self.log.write(self.device, "<", repr(data[: 2 * SHOWN_BYTES])[1:])

    @property
    def has_sent_anything(self) -> bool:
        return bool(self.log.last_heard.get(self.device))

    @property
    def has_sent_text(self) -> bool:
        """Whether the device has sent readable text. If so, its cable, power and baud rate are right."""
        heard = b"".join(self.log.last_heard.get(self.device, b"").split())
        return len(heard) > 1 and sum(32 < byte < 127 or byte == 0x1B for byte in heard) >= 0.9 * len(heard)

    def note(self, text: str) -> None:
        self.log.write(self.device, "#", text)

    def recovered(self, cause: str, text: str) -> None:
        """Counts a hiccup that was overcome, so that the run can report it."""
        self.note(f"recovery ({cause}): {text}")
        self.log.on_recovery(cause, self.log.redact(f"{self.device}: {text}"))
