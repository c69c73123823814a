"""The connection to a SCPI instrument: how its lines end, and finding its identity among what else it says."""

import re
import threading
import time
from collections.abc import Callable

from harness.transport.line_setup import VisaSetup
from harness.transport.port import MAX_LINE_BYTES, QUIET_S, Disconnected, NoReply, shown
from harness.transport.visa import CHUNK_BYTES, visa_port
from harness.transport.visa_address import carries_messages, is_serial, is_socket
from harness.transport.wire_log import Wire

FOLLOW_S = 1.0  # for the identity to follow a greeting, and for an instrument that has woken to give it
RELEASE_S = (0.05, 0.2)  # the waits for an instrument that takes one client to notice that the last has gone
SERIAL_ASKS = 3  # one may be lost while the instrument boots, and an identity with no fields must come twice
GREETING = re.compile(r"(?i)\b(welcome|hello|connected)\b")


def has_identity_fields(line: str) -> bool:
    """Whether the line looks like a reply to *IDN?, and not like a reading, error, block or greeting."""
    is_binary = line.count("\\x") + sum(not character.isprintable() for character in line) > 2
    is_other = is_binary or re.match(r'["#]|[-+]?\d+, ?"', line) or GREETING.search(line)
    return line.count(",") >= 2 and not is_other and bool(re.search("[A-Za-z]{2}", line))


class ScpiLink:
    """Several drivers may share one. Whoever uses it holds its lock for a whole exchange."""

    def __init__(self, setup: VisaSetup, wire: Wire) -> None:
        self.setup = setup
        self.port = visa_port(setup, wire)
        self.lock = threading.RLock()
        self.users: set[object] = set()  # the drivers that have not closed it
        self.checked_by: set[object] = set()  # those that have accepted the present connection's identity
        self.identity = ""
        self.connections = 0
        self.in_step = False
        self.is_serial = is_serial(setup.address)
        self.reply_end = b"\n" if setup.reply_end is None else setup.reply_end

    def connect(self, query: str | None, known: str, timeout_s: float, send: Callable[[str], None]) -> None:
        """Asks only for the identity. `known` is what it was before, if anything."""
        self.in_step = False
        self.checked_by.clear()
        self.connections += 1
        is_tcp = is_socket(self.setup.address) or "://" in self.setup.address
        for pause_s in (*RELEASE_S * is_tcp, None):
            began = time.monotonic()
            try:
                self.port.open()
                self.identity = self._identify(query, known, timeout_s, send)
                return
            except Disconnected as error:
                if pause_s is None or error.has_advice or time.monotonic() - began > timeout_s / 2:
                    raise
            time.sleep(pause_s)

    def read_text(self, timeout_s: float) -> str:
        if self.reply_end:
            return shown(self.port.read_line(timeout_s, end=self.reply_end)).strip()
        if not carries_messages(self.setup.address):
            return shown(self.port.read_until_quiet(timeout_s, QUIET_S)).strip()
        pieces = [self.port.read_until_quiet(timeout_s, 0)]
        while len(pieces[-1]) == CHUNK_BYTES and len(pieces) * CHUNK_BYTES < MAX_LINE_BYTES:
            pieces.append(self.port.read_until_quiet(timeout_s, 0))
        return shown(b"".join(pieces)).strip()

    def is_spare_identity(self, text: str) -> bool:
        """Whether the text repeats the identity, as when an instrument greets with it or was asked twice."""
        return text == self.identity and has_identity_fields(text)

    def _identify(self, query: str | None, known: str, timeout_s: float, send: Callable[[str], None]) -> str:
        if query is None:
            self.port.drain(0 if carries_messages(self.setup.address) else QUIET_S)  # a greeting
            return ""
        if not self.is_serial:
            self.port.drain(0)
            send(query)
            return self._await_identity(known, timeout_s)
        self.port.drain(QUIET_S)
        reply, wait_s = None, timeout_s
        for asked in range(SERIAL_ASKS):
            if reply is None:
                send("")  # ends the half line that a killed program, or a reset, may have left
            send(query)
            try:
                before, reply = reply, self._await_identity(known, wait_s)
            except NoReply:
                if asked:
                    raise NoReply(self.port.describe_timeout(timeout_s)) from None
                self.port.drain(0)
                wait_s = min(timeout_s, FOLLOW_S)
                continue
            self.port.drain(QUIET_S)
            if has_identity_fields(reply) or reply in (known, before):
                return reply
        raise NoReply(f"{self.port.wire.device}: no two replies to {query} agree. The last was {reply!r}.")

    def _await_identity(self, known: str, timeout_s: float) -> str:
        """Passes over a greeting, and replies meant for earlier questions.

        Some identities have no fields. So where none is known, the last line before a pause is taken.
        """
        deadline, last = time.monotonic() + timeout_s, ""
        is_cleared = carries_messages(self.setup.address) and not self.setup.address.upper().startswith("USB")
        while True:
            left_s = deadline - time.monotonic()
            try:
                line = self.read_text(min(left_s, FOLLOW_S) if last else left_s)
            except NoReply:
                if not last or self.port.unread:
                    raise
                return last
            if known and line.endswith(known):
                return known
            if has_identity_fields(line) or (is_cleared and not known):
                return line[:200]
            is_noise = "*IDN?" in line or GREETING.search(line) or (self.is_serial and "\\x" in line)
            if line and not (known or is_noise):
                last = line[:200]
