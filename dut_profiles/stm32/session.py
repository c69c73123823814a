"""One command at a time, while IQ lines and debug text keep coming."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import NDArray

from dut_profiles.stm32.lines import Damaged, Debug, Iq, Line, Status, Value, parse_line
from harness.errors import DutError, DutRebooted
from harness.transport.port import QUIET_S, Garbled, NoReply, Port, TransportError

BAUD = 1_500_000
MAX_LINE_BYTES = 4096
MAX_DAMAGED = 50
CRASH_HEADINGS = ("STACK FRAME:", "EXCEPTION INFO:", "SYSTEM CONTROL BLOCK:", "LAST ASSERT INFO:")


class Session:
    """What one exchange with the board has brought so far. Use it through `exchange`."""

    def __init__(self, port: Port, timeout_s: float) -> None:
        self.port = port
        self.timeout_s = timeout_s
        self.samples = 0
        self.debug: list[Debug] = []
        self._blocks: list[NDArray[np.complex64]] = []
        self._damaged: list[bytes] = []

    def join(self, command: str) -> None:
        """The first command, after whatever an earlier user or a boot left on the line in either direction."""
        self.port.drain(QUIET_S, limit_s=0.25)
        for _ in range(2):  # half a command in the board's buffer spoils the first
            self.port.write(f"{command}\n".encode())
            deadline = time.monotonic() + self.timeout_s
            while not isinstance(line := self._next(deadline), Status):
                pass
            if line.text == "OK":
                self._damaged.clear()
                return
        raise self._garbled(f"it twice answers {command} with an error")

    def command(self, command: str) -> dict[str, str]:
        """Waits for the OK, since the firmware runs the wrong line if two come together. Gives the values."""
        self.port.write(f"{command}\n".encode())
        deadline, values = time.monotonic() + self.timeout_s, {}
        while not isinstance(line := self._take(deadline), Status):
            if isinstance(line, Value):
                values[line.name] = line.text
        if line.text != "OK":
            raise DutError(f"{self.port.wire.device}: it answers {command} with {line.text!r}.")
        return values

    def query(self, name: str) -> str:
        if (text := self.command(f"AT+{name}?").get(name)) is None:
            self.require_intact()
            raise TransportError(f"{self.port.wire.device}: the OK for AT+{name}? came without a value.")
        return text

    def await_samples(self, total: int) -> None:
        deadline = time.monotonic() + self.timeout_s
        while self.samples < total:
            if isinstance(line := self._take(deadline), Iq):
                deadline = time.monotonic() + self.timeout_s
            elif isinstance(line, Status | Value):
                raise TransportError(f"{self.port.wire.device}: {line.text!r} came, and nothing was asked.")

    def iq(self) -> NDArray[np.complex64]:
        return np.concatenate(self._blocks)

    def require_intact(self) -> None:
        if self._damaged:
            raise self._garbled(
                f"{len(self._damaged)} of its lines came damaged, the first as {self._damaged[0][:40]!r}"
            )

    def _take(self, deadline: float) -> Line:
        line = self._next(deadline)
        if isinstance(line, Iq):
            self._blocks.append(line.samples)
            self.samples += len(line.samples)
        elif isinstance(line, Debug):
            if line.is_banner:
                raise DutRebooted(f"{self.port.wire.device}: {self._explain_reset()}")
            self.debug.append(line)
        return line

    def _next(self, deadline: float) -> Line:
        """Damage is only noted at first: a reset cuts a line short too, and its banner comes next."""
        try:
            if (left_s := deadline - time.monotonic()) <= 0:
                raise NoReply("")
            line = parse_line(self.port.read_line(left_s, max_bytes=MAX_LINE_BYTES))
        except NoReply:
            if not (rest := self.port.drain(0, limit_s=0)).isascii():
                self._damaged.append(rest)
            self.require_intact()
            raise NoReply(
                f"{self.port.wire.device}: no reply from {self.port.stream.address} in {self.timeout_s:.3g} s."
            ) from None
        except TransportError:
            if self.port.is_open:
                raise self._garbled(f"{MAX_LINE_BYTES} bytes came with no end of line") from None
            raise
        if isinstance(line, Damaged):
            self._damaged.append(line.data)
            if len(self._damaged) >= MAX_DAMAGED:
                self.require_intact()
        return line

    def _explain_reset(self) -> str:
        texts: list[str] = []
        with suppress(TransportError):
            lines = map(parse_line, self.port.drain(2 * QUIET_S, limit_s=1).splitlines())
            texts = [line.text for line in lines if isinstance(line, Debug)]
        for index, text in enumerate(texts):
            if text in CRASH_HEADINGS:
                report = [text for text in texts[index:] if not text.startswith(("set_frequency", "gain"))]
                return f"the board crashed and was reset. It reports: {' '.join(report)}"
        return "the board was reset: its start-up banner came."

    def _garbled(self, symptom: str) -> Garbled:
        return Garbled(
            f"{self.port.wire.device}: {symptom}. The likely cause is a serial adapter that cannot keep "
            f"{BAUD:,} baud at {self.port.stream.address}. Use the board's own ST-Link port, not through a hub."
        )


@contextmanager
def exchange(port: Port, timeout_s: float) -> Iterator[Session]:
    """After any failure the port is abandoned, so that a late OK can never be taken for a later command's."""
    session = Session(port, timeout_s)
    try:
        yield session
        session.require_intact()
    except BaseException:
        port.abandon()
        raise
