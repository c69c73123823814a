"""A console as lines of text: a command goes in, and the lines of its answer come out."""

import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from dut_profiles.console import patterns
from dut_profiles.console.settings import ConsoleSettings
from harness.capabilities.device import DriverContext
from harness.config.dut_spec import EndSpec
from harness.errors import DutError, DutRebooted
from harness.transport.port import QUIET_S, Garbled, NoReply, Port, shown
from harness.transport.serial_line import SerialStream

MAX_LINE_BYTES = 2**16
SMALLEST_BUFFER_BYTES = 16
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_NOISE = re.compile(r"[\x00-\x06\x0e-\x1f\x7f]|\\x[89a-f][0-9a-f]")


class Unmatched(NoReply):
    """The board answered, and no line matched."""


class CommandFailed(DutError):
    """A command over SSH ended with a status other than 0."""


class Lines(Protocol):
    heard: list[str]  # every line since the last command was due, those before its echo too

    def open(self, timeout_s: float) -> None: ...
    def close(self) -> None: ...
    def send(self, command: str, timeout_s: float) -> None: ...
    def read(self, timeout_s: float, *, boots: bool = False) -> Iterator[str]:
        """The last command's lines that are still unread. It ends, or raises, when no more can come in time.

        A board that `boots` on purpose may print its banner, and noise.
        """

    def aside(self) -> AbstractContextManager[None]:
        """Wraps an extra command, such as a wait. Lines other than its reply are kept for the next step."""

    def advice_on_pace(self, command: str) -> str:
        """A sentence if the board lost part of the last command, or else nothing."""


class SerialLines:
    def __init__(self, spec: EndSpec, site: DriverContext, settings: ConsoleSettings) -> None:
        self._port = Port(SerialStream(spec.address or "", spec.line_setup), site.wire)
        self._settings = settings
        self._reply_end = None if settings.reply_end is None else settings.reply_end.encode()
        self._device = site.wire.device
        self._byte_pace_s = spec.byte_pace_s
        self._command = self._unfinished = ""
        self._echo_awaited = False
        self._kept: list[str] = []  # read during a command on the side
        self.heard: list[str] = []

    def open(self, timeout_s: float) -> None:
        self._port.open()
        self._port.write(self._settings.line_end.encode())  # ends whatever half a command it was left with
        self._port.drain(QUIET_S)

    def close(self) -> None:
        self._port.close()

    def send(self, command: str, timeout_s: float) -> None:
        *self.heard, self._unfinished = re.split(r"[\r\n]+", _COLOURS.sub("", shown(self._port.drain(0))))
        for line in [*self.heard, self._unfinished]:
            self._notice_reboot(line)
        self._command, self._echo_awaited, self._kept = command, self._settings.echo, []
        self._port.write((command + self._settings.line_end).encode())

    def read(self, timeout_s: float, *, boots: bool = False) -> Iterator[str]:
        deadline, command, heard = time.monotonic() + timeout_s, self._command, ""
        self._echo_awaited &= not boots
        while self._kept:
            yield self._kept.pop(0)
        while True:
            try:
                data = self._port.read_console_line(
                    deadline - time.monotonic(), MAX_LINE_BYTES, self._reply_end
                )
            except NoReply:
                kind = Unmatched if heard else NoReply
                heard += " It did not echo the command." if self._echo_awaited and heard else ""
                heard += f" It stopped after {self._port.unread[-80:]!r}." if self._port.unread else ""
                heard += self.advice_on_pace(command)
                raise kind(
                    f"{self._device}: {command!r} got no matching reply in {timeout_s:.3g} s.{heard}"
                ) from None
            line = _COLOURS.sub("", shown(data))
            self.heard.append(self._unfinished + line)
            self._unfinished = ""
            if not line:
                continue
            heard = f" The last line was {line[:200]!r}."
            if not boots:
                self._notice_reboot(line)
                if _NOISE.search(line):
                    raise Garbled(f"{self._device}: the reply to {command!r} is garbled: {data[:80]!r}.")
            if self._echo_awaited:  # what comes before it is the tail of an earlier answer
                self._echo_awaited = not line.rstrip().endswith(command)
            else:
                yield line

    @contextmanager
    def aside(self) -> Iterator[None]:
        command, kept = self._command, self._kept
        yield
        heard = [line for line in self.heard[:-1] if line and not line.rstrip().endswith(command)]
        self._command, self._kept = command, kept + heard

    def advice_on_pace(self, command: str) -> str:
        """A board whose input buffer overflows echoes only the start of a command."""
        heard = [*self.heard, _COLOURS.sub("", shown(self._port.unread))]
        start = command[:SMALLEST_BUFFER_BYTES]
        is_cut = len(command) > len(start) and any(start in line for line in heard)
        if not is_cut or any(command in line for line in heard):
            return ""
        return (
            f" It echoed only part of the command's {len(command)} bytes, so its input buffer may be too small: "
            f'set byte_pace = "{max(1, round(2e3 * self._byte_pace_s))} ms" in [{self._device}].'
        )

    def _notice_reboot(self, line: str) -> None:
        if (banner := self._settings.banner) and patterns.search(
            banner, line, f"{self._device}: console.banner"
        ):
            raise DutRebooted(f"{self._device}: the board has rebooted: it printed {line[:200]!r}.")


class SshLines:
    def __init__(self, spec: EndSpec, site: DriverContext) -> None:
        from harness.transport.ssh import Ssh  # slow to load, and most boards are serial

        self._device = site.wire.device
        self._ssh = Ssh.for_end(spec, site)
        self.open, self.close = self._ssh.open, self._ssh.close
        self._unread: Iterator[str] = iter(())
        self.heard: list[str] = []

    def send(self, command: str, timeout_s: float) -> None:
        done = self._ssh.run(command, timeout_s)
        if done.status:
            said = (done.stderr or done.stdout).strip()[-200:]
            raise CommandFailed(f"{self._device}: {command!r} ended with status {done.status}: {said!r}.")
        self.heard = (done.stdout + "\n" + done.stderr).splitlines()
        self._unread = iter(self.heard)

    def read(self, timeout_s: float, *, boots: bool = False) -> Iterator[str]:
        return self._unread

    @contextmanager
    def aside(self) -> Iterator[None]:
        unread = self._unread
        yield
        self._unread = unread

    def advice_on_pace(self, command: str) -> str:
        return ""
