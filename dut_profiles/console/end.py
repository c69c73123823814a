"""One board's console: it runs the profile's steps, and reads their replies."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from dut_profiles.console import muting, patterns
from dut_profiles.console.answer import Answer, quote_lines
from dut_profiles.console.commands import as_text, fill_in
from dut_profiles.console.identity import identity_in
from dut_profiles.console.lines import CommandFailed, Lines, SerialLines, SshLines, Unmatched
from dut_profiles.console.polling import poll
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step
from harness.capabilities.device import DriverContext, Identity
from harness.config.dut_spec import EndSpec
from harness.errors import DutError, DutRebooted
from harness.transport.pauses import pause
from harness.transport.port import Garbled, NoReply

CONFIRM_TRIES = 5
AIR_TIME_SLACK = 1.1
KEPT_LINES = 1000


class PrintedNoMatch(DutError):
    """A command over SSH has ended, and no line matched."""


class CommandRefused(DutError):
    """The board printed the profile's `error`."""


class ConsoleEnd:
    def __init__(
        self, name: str, spec: EndSpec, site: DriverContext, settings: ConsoleSettings, frequency_hz: float
    ) -> None:
        self.name = name
        self.device = site.wire.device
        self.wire = site.wire
        self.listener: Callable[[str], None] = lambda text: None
        self.setups = 0
        self.settings = settings
        self.timeout_s = spec.timeout_s
        self.printed: deque[str] = deque(maxlen=KEPT_LINES)  # the lines of its latest answers
        self.waiter: ConsoleEnd | None = None  # the end of the link that takes the `wait` step
        self._frequency_hz = frequency_hz
        self._boot: str | None = None
        self._command = ""
        self._is_open = self._is_muting = False
        self.over_ssh = over_ssh = (spec.address or "").startswith("ssh://")
        self._hides_reboots = not (over_ssh or settings.banner) and "boot" in settings.identify.groups
        self._lines: Lines = SshLines(spec, site) if over_ssh else SerialLines(spec, site, settings)

    def connect(self, timeout_s: float) -> Identity:
        self._is_open = False
        self._lines.open(timeout_s)
        identity = self._identify(timeout_s)
        self._boot, self._is_open = identity.boot, True
        try:
            self.mute()  # only now: a wrong board should get no command but the first
        except (CommandRefused, Unmatched) as error:
            # OpenThread takes no test command before `diag start`. Only a mute that is accepted counts.
            if not any(map(self.takes, self.settings.setup)):
                raise
            self.wire.note(f"setting it up, to mute it again: {error}")
            self.prepare()
            self.mute()
        return identity

    def prepare(self) -> None:
        self.setups += 1
        self.run_own(self.settings.setup)

    def mute(self) -> None:
        self._is_muting = True
        try:
            muting.mute(self)
        finally:
            self._is_muting = False

    def is_transmitting(self) -> bool | None:
        return muting.ask_state(self, self.timeout_s).is_on

    def halt(self) -> bool:
        return self.run_own([self.settings.halt] if self.settings.halt else [])

    def close(self) -> None:
        self._is_open = False
        self._lines.close()

    def takes(self, step: Step) -> bool:
        return self.name == "board" or step.on in (None, self.name)

    def run_own(self, steps: Iterable[Step]) -> bool:
        """Runs those that are for this end, and says whether there were any."""
        own = [step for step in steps if self.takes(step)]
        for step in own:
            if step.send is not None and step.send == step.optional_as:
                self._run_optional(step)
            else:
                self.run(step)
        return bool(own)

    def run(
        self,
        step: Step,
        packets: int = 0,
        seconds: float = 0.0,
        *,
        confirm: bool = False,
        command: str | None = None,
    ) -> dict[str, str]:
        """The named groups of the reply, for which it waits `seconds` longer than usual."""
        command = command or self.fill_in(step, packets, seconds)
        if step.reply is None:
            self._send(command, self.timeout_s + AIR_TIME_SLACK * seconds)
            self.listener(f"{self.name}: {command}")
            readings = {}
        elif step.until:
            readings = poll(self, step, command, packets, seconds).readings
        elif step.confirm or confirm:
            readings = self._confirmed(step, command, seconds)
        else:
            readings = self.ask(step, packets, seconds, command).readings
        self.pause(step.pause_s)
        return readings

    def ask(self, step: Step, packets: int = 0, seconds: float = 0.0, command: str | None = None) -> Answer:
        """Sends a step that has a reply, once."""
        command = command or self.fill_in(step, packets, seconds)
        return self.exchange(step, command, self.timeout_s + AIR_TIME_SLACK * seconds, packets)

    def ask_until_matched(self, step: Step, seconds: float = 0.0, command: str | None = None) -> Answer:
        """Sends a command that only reads, and once more if no line matches: a log line may break a reply."""
        try:
            return self.ask(step, 0, seconds, command)
        except (Unmatched, PrintedNoMatch) as error:
            self.wire.note(f"asking again: {error}")
            return self.ask(step, 0, seconds, command)

    def exchange(self, step: Step, command: str, timeout_s: float, packets: int = 0) -> Answer:
        """As `ask`, with a deadline of the caller's."""
        assert step.reply is not None
        if step.send is not None:
            self._send(command, timeout_s)
        try:
            answer = self._read(step, timeout_s, packets)
        except (NoReply, PrintedNoMatch) as error:
            heard = [line for line in self._lines.heard if not line.rstrip().endswith(self._command)]
            more = quote_lines("It printed", heard) if sum(map(bool, heard)) > 1 else ""
            raise type(error)(f"{error}{more} {step.place} expects {patterns.quoted(step.reply)}.") from None
        groups = "".join(f", {name} = {text}" for name, text in answer.readings.items())
        self.listener(f"{self.name}: {command or '(reads on)'}  ->  {answer.line!r}{groups}")
        return answer

    def rest_of_answer(self) -> list[str]:
        """The lines after the last one that matched. A serial line has no end, so `identify` marks one."""
        if self.over_ssh:
            return list(self._lines.read(0))
        with self._lines.aside():
            self.ask(self.settings.identify)
        return self._lines.heard[:-1]

    def pause(self, seconds: float, packets: int = 0) -> None:
        """Waits, through the profile's `wait` step if it has one.

        During a mute it never uses the other end's console, since another thread may be muting that end.
        """
        waiter = self.waiter
        if not seconds:
            return
        if waiter is None or not (waiter is self or (waiter._is_open and not self._is_muting)):
            pause(seconds)
            return
        assert waiter.settings.wait
        command = waiter._command
        with waiter._lines.aside():
            waiter.run(waiter.settings.wait, packets, seconds)
        waiter._command = command

    def fill_in(
        self, step: Step, packets: int = 0, seconds: float = 0.0, arguments: Mapping[str, object] = {}
    ) -> str:
        """Raises InputError for an argument that cannot be sent safely."""
        command, line_end = step.send or "", self.settings.line_end
        values = {
            "packets": str(packets),
            "seconds": f"{seconds:.6f}",
            "frequency_hz": f"{self._frequency_hz:.0f}",
        }
        for name, value in arguments.items():
            values[name] = as_text(command, name, value, line_end=line_end, for_shell=self.over_ssh)
        return fill_in(command, values)

    def check_same_boot(self) -> None:
        """Raises DutRebooted if the boot number has changed. It asks only a board that has no other sign of it."""
        # Asked twice before the board is blamed, since its boot number can be damaged like any other.
        if self._hides_reboots and all(self._identify(self.timeout_s).boot != self._boot for _ in range(2)):
            raise DutRebooted(f"{self.device}: the board has rebooted.")

    def _run_optional(self, step: Step) -> None:
        """Runs a step that the board may refuse. It tries twice, since a damaged command is refused too."""
        for _ in range(2):
            try:
                self.run(step)
                return
            except (CommandRefused, CommandFailed) as error:
                self.wire.note(f"it may refuse this: {error}")

    def _identify(self, timeout_s: float) -> Identity:
        step = self.settings.identify
        try:
            return identity_in(self.exchange(step, step.send or "", timeout_s).match)
        except (Unmatched, PrintedNoMatch, CommandRefused) as error:
            raise type(error)(f"{error} The board may run other firmware than its profile is for.") from None

    def _confirmed(self, step: Step, command: str, seconds: float) -> dict[str, str]:
        before = None
        for _ in range(CONFIRM_TRIES):
            readings = self.ask_until_matched(step, seconds, command).readings
            if readings == before:
                return readings
            before = readings
        raise Garbled(
            f"{self.device}: no two answers to {step.send!r} agree. Does mute stop the transmitter?"
        )

    def _send(self, command: str, timeout_s: float) -> None:
        self._command = command
        self._lines.send(command, timeout_s)

    def _read(self, step: Step, timeout_s: float, packets: int) -> Answer:
        assert step.reply is not None
        passed, counted, command = list[str](), list[bool](), self._command
        lines = self._lines.read(timeout_s, boots=step.reply == self.settings.banner)
        with suppress(StopIteration):
            while True:
                line = next(lines)
                self.printed.append(line)
                packet = self._search(step.count, line, f"{step.place}.count")
                counted += [packet["good"] is not None] if packet else []
                if found := patterns.search(step.reply, line, f"{self.device}: {step.place}.reply"):
                    return Answer(step, found, tuple(passed), tuple(counted))
                if packet and len(counted) <= packets:  # each lost packet may take the board's own timeout
                    lines = self._lines.read(timeout_s)
                elif self._search(self.settings.error, line, "console.error"):
                    raise CommandRefused(
                        f"{self.device}: the board refused {command!r}: {line[:200]!r}."
                        f"{self._lines.advice_on_pace(command)} {step.place} expects {patterns.quoted(step.reply)}."
                    )
                passed += [line] if line else []
        last = passed[-1][:200] if passed else ""
        raise PrintedNoMatch(f"{self.device}: {command!r} printed nothing like its reply, but {last!r}.")

    def _search(self, pattern: str | None, line: str, place: str) -> "patterns.Match[str] | None":
        return patterns.search(pattern, line, f"{self.device}: {place}") if pattern else None
