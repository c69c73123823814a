"""SCPI over VISA. A reply that comes late is never taken for the answer to another query."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from harness.errors import RackError
from harness.transport.line_setup import LineSetup, VisaSetup
from harness.transport.pauses import pause
from harness.transport.port import Disconnected, NoReply, Port, TransportError, shown
from harness.transport.scpi_link import ScpiLink
from harness.transport.scpi_values import check_line, to_bool, to_float
from harness.transport.wire_log import Wire

MAX_BLOCK_BYTES = 256 * 2**20
BLOCK_PIECE_BYTES = 2**16
MAX_QUEUED_ERRORS = 40
Reply = TypeVar("Reply")


class NoValue(RackError):
    """The instrument gave SCPI's infinity or NaN in place of a reading."""


class Scpi:
    """Threads may share it. `after`, where a method takes it, is a command that selects a channel."""

    def __init__(
        self,
        address: str,
        wire: Wire,
        *,
        timeout_s: float,
        baud: int = 9600,
        pace_s: float = 0.0,
        serial_end: bytes = b"\n",
        has_error_queue: bool = True,
        check_identity: Callable[[str], None] = lambda identity: None,
        setup: VisaSetup | None = None,
        line_end: bytes | None = None,
    ) -> None:
        """`pace_s` is the pause that a slow instrument needs after each command.

        `check_identity` runs on every new connection, before any command, and may raise to refuse it.
        `setup` replaces `address` and `baud`. `line_end` ends a command on any link, in place of the usual end.
        """
        self.wire = wire
        self.identity = ""
        self.identity_query: str | None = "*IDN?"  # None for an instrument that cannot say what it is
        self.has_answered = False
        self.setup = setup or VisaSetup(address, timeout_s, LineSetup(baud))
        self._link = ScpiLink(self.setup, wire)
        usual_end = serial_end if self._link.is_serial else b"\n"
        self._end = usual_end if line_end is None else line_end
        self._timeout_s = timeout_s
        self._pace_s = pace_s
        self._has_error_queue = has_error_queue
        self._check_identity = check_identity
        self._unchecked: list[str] | None = None  # the commands so far within `errors_read_once`

    @property
    def _port(self) -> Port:
        return self._link.port

    @property
    def connections(self) -> int:
        """How many have been begun. After a new one, the instrument may have restarted or missed a command."""
        return self._link.connections

    def share_with(self, other: "Scpi") -> None:
        """Uses the other's connection, for two drivers of one instrument. Neither may be open yet."""
        self._link = other._link

    def open(self) -> str:
        """Connects and identifies: a port that merely accepts proves nothing."""
        with self._link.lock:
            self.identity = ""
            self._connect()
            return self.identity

    def close(self) -> None:
        """A shared connection stays open until its last user closes it."""
        with self._link.lock:
            self.identity = ""
            self._link.users.discard(self)
            self._link.checked_by.discard(self)
            if not self._link.users:
                self._link.in_step = False
                self._port.close()

    def set(self, command: str, *, after: str | None = None) -> None:
        """Sent once, since the instrument may have acted on it. A refusal in its error queue is raised."""
        with self._link.lock:
            self._write(command, after)
            if self._unchecked is not None:
                self._unchecked.append(command)
                self._link.in_step = True
            elif errors := self._read_errors():  # on the same connection, or the write may have been lost
                raise RackError(f"{self.wire.device}: {command!r} was refused: {'; '.join(errors)}.")

    @contextmanager
    def errors_read_once(self) -> Iterator[None]:
        """Within this, `set` does not read the error queue: that is done at the end. Other threads must wait.

        Only for commands that switch no output. Nothing of it may be believed if `connections` has risen.
        """
        with self._link.lock:
            sent = self._unchecked = list[str]()
            try:
                yield
            finally:
                self._unchecked, self._link.in_step = None, False  # the next connection empties the queue
            if errors := self._read_errors():
                raise RackError(f"{self.wire.device}: one of {sent} was refused: {'; '.join(errors)}.")

    def set_block(self, command: str, data: bytes) -> None:
        """As `set`, with a definite-length block straight after the command's text."""
        head = f"{check_line(command)}#{len(str(len(data)))}{len(data)}"
        with self._link.lock:
            self._get_in_step()
            self._link.in_step = False
            self._port.write(head.encode() + data + self._end)
            if errors := self._read_errors():
                raise RackError(f"{self.wire.device}: {head!r} was refused: {'; '.join(errors)}.")

    def query(self, command: str, *, timeout_s: float | None = None, repeatable: bool = True) -> str:
        return self.query_as(str, command, timeout_s=timeout_s, repeatable=repeatable)

    def query_float(self, command: str, *, timeout_s: float | None = None, after: str | None = None) -> float:
        return self.query_as(to_float, command, timeout_s=timeout_s, after=after)

    def query_bool(self, command: str) -> bool:
        return self.query_as(to_bool, command)

    def query_as(
        self,
        parse: Callable[[str], Reply],
        command: str,
        *,
        timeout_s: float | None = None,
        repeatable: bool = True,
        after: str | None = None,
    ) -> Reply:
        """Asked a second time if the first fails, unless asking changes the instrument's state."""

        def read() -> Reply:
            reply = self._read_text(command, timeout_s or self._timeout_s)
            said = f"{self.wire.device}: {command} gave {reply[:60]!r}"
            try:
                return parse(reply)
            except ValueError as error:
                raise TransportError(f"{said}, which {error}.") from None
            except OverflowError:
                self._link.in_step = True
                raise NoValue(f"{said}: an overload, or no value.") from None

        return self._ask(command, read, repeatable, after)

    def query_block(self, command: str, *, timeout_s: float | None = None) -> bytes:
        """A definite-length block, read by its count since the data holds line feeds."""
        return self._ask(command, lambda: self._read_block(timeout_s or self._timeout_s), True, None)

    def query_byte(self, command: str, *, after: str | None = None) -> int:
        """Asks a query whose reply is one raw byte, and not text."""

        def read() -> int:
            value = self._port.read(1, self._timeout_s)[0]
            self._read_end(self._timeout_s, f"{command} gave more than one byte")
            return value

        return self._ask(command, read, True, after)

    def _ask(self, command: str, read: Callable[[], Reply], repeatable: bool, after: str | None) -> Reply:
        with self._link.lock:
            try:
                return self._exchange(command, read, after)
            except TransportError as error:
                if not repeatable:
                    raise
                reply = self._exchange(command, read, after)
                self.wire.recovered(error.cause, f"{command} failed once; reconnected and asked again.")
                return reply

    def _exchange(self, command: str, read: Callable[[], Reply], after: str | None) -> Reply:
        self._write(command, after)
        reply = read()
        self._link.in_step = True
        return reply

    def _write(self, command: str, after: str | None) -> None:
        """Sends a command, and marks the connection out of step until the caller has read the reply."""
        lines = [check_line(line) for line in (after, command) if line is not None]
        self._get_in_step()
        self._link.in_step = False
        for line in lines:
            self._send(line)

    def _read_errors(self) -> list[str]:
        found = []
        for _ in range(MAX_QUEUED_ERRORS if self._has_error_queue else 0):
            self._send("SYST:ERR?")
            reply = self._read_text("SYST:ERR?", self._timeout_s)
            if re.match(r"[-+]?0+($|[, ])", reply):
                break
            found.append(reply[:200])
        self._link.in_step = True
        return found

    def _read_text(self, command: str, timeout_s: float) -> str:
        reply = self._link.read_text(timeout_s)
        if (
            self._link.is_spare_identity(reply)
            and "IDN" not in command.upper()
            and command != self.identity_query
        ):
            return self._link.read_text(timeout_s)
        return reply

    def _read_block(self, timeout_s: float) -> bytes:
        head = self._port.read(2, timeout_s)
        digits = self._port.read(int(head[1:]), timeout_s) if re.fullmatch(rb"#[1-9]", head) else b""
        if not digits.isdigit() or int(digits) > MAX_BLOCK_BYTES:
            raise TransportError(f"{self.wire.device}: {head + digits!r} does not begin a usable data block.")
        pieces = range(int(digits), 0, -BLOCK_PIECE_BYTES)  # each has its own time, since a block may be huge
        data = b"".join(self._port.read(min(left, BLOCK_PIECE_BYTES), timeout_s) for left in pieces)
        self._read_end(timeout_s, "a data block was longer than its header said")
        return data

    def _read_end(self, timeout_s: float, otherwise: str) -> None:
        end = self._link.reply_end
        if (
            self._port.read_line(timeout_s, end=end, max_bytes=16)
            if end
            else self._port.drain(0).strip(b"\r\n")
        ):
            raise TransportError(f"{self.wire.device}: {otherwise}.")

    def _send(self, command: str) -> None:
        if data := command.encode() + self._end:
            self._port.write(data)
            if self._pace_s:
                pause(self._pace_s)

    def _get_in_step(self) -> None:
        link = self._link
        self._port.wire = self.wire
        if not link.in_step:
            self._connect()
            return
        try:
            unasked = self._port.drain(0)
            if not unasked or link.is_spare_identity(shown(unasked).strip()):
                if self not in link.checked_by:
                    self._accept()
                return
            cause, text = TransportError.cause, "the instrument sent something unasked"
        except Disconnected:
            cause, text = Disconnected.cause, "the instrument closed its idle connection"
        self._connect()
        self.wire.recovered(cause, f"{text}; reconnected.")

    def _connect(self) -> None:
        """Opens a new connection, and checks the identity. A late reply to an earlier query is dropped."""
        self._port.wire = self.wire
        try:
            self._link.connect(self.identity_query, self.identity, self._timeout_s, self._send)
            self.has_answered = True
            self._accept()
        except BaseException:
            self._port.abandon()  # many instruments take one client only
            raise

    def _accept(self) -> None:
        """Each user of a connection checks its identity before it sends a command."""
        link, reply = self._link, self._link.identity
        if self.identity and reply != self.identity:
            raise RackError(f"{self.wire.device}: was {self.identity!r}, and now answers as {reply!r}.")
        self._check_identity(reply)
        link.in_step = False
        try:
            self._read_errors()  # an earlier program's would be blamed on the next command
        except NoReply:
            if self.identity:
                raise
            raise RackError(
                f"{self.wire.device}: it answers as {reply!r}, but not to SYST:ERR?. If it has no error "
                "queue, set error_queue = false in its table."
            ) from None
        self.identity = reply
        link.users.add(self)
        link.checked_by.add(self)
