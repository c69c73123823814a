"""One board's console: it runs the profile's steps, and reads their replies."""

import re
from collections.abc import Callable, Iterable

from dut_profiles.console.lines import Lines, SerialLines, SshLines
from dut_profiles.console.settings import ConsoleSettings, Step
from harness.capabilities.device import DriverContext, Identity
from harness.config.dut_spec import EndSpec
from harness.errors import DutError, DutRebooted
from harness.transport.port import Garbled

CONFIRM_TRIES = 5


class ConsoleEnd:
    def __init__(
        self, name: str, spec: EndSpec, site: DriverContext, settings: ConsoleSettings, frequency_hz: float
    ) -> None:
        self.name = name
        self.device = site.wire.device
        self.listener: Callable[[str], None] = lambda text: None
        self.setups = 0
        self._settings = settings
        self._timeout_s = spec.timeout_s
        self._frequency_hz = frequency_hz
        self._boot: str | None = None
        over_ssh = (spec.address or "").startswith("ssh://")
        self._hides_reboots = not (over_ssh or settings.banner) and "boot" in settings.identify.groups
        self._lines: Lines = SshLines(spec, site) if over_ssh else SerialLines(spec, site, settings)

    def connect(self, timeout_s: float) -> Identity:
        self._lines.open(timeout_s)
        identity = self._identify(timeout_s)
        self._boot = identity.boot
        self.mute()  # only now: a wrong board should get no command but the first
        return identity

    def prepare(self) -> None:
        self.setups += 1
        self.run_own(self._settings.setup)

    def mute(self) -> None:
        self.run_own(self._settings.mute)

    def halt(self) -> bool:
        return self.run_own([self._settings.halt] if self._settings.halt else [])

    def close(self) -> None:
        self._lines.close()

    def takes(self, step: Step) -> bool:
        return self.name == "board" or step.on in (None, self.name)

    def run_own(self, steps: Iterable[Step]) -> bool:
        """Runs those that are for this end, and says whether there were any."""
        own = [step for step in steps if self.takes(step)]
        for step in own:
            self.run(step)
        return bool(own)

    def run(
        self, step: Step, packets: int = 0, seconds: float = 0.0, *, confirm: bool = False
    ) -> dict[str, str]:
        """The named groups of the reply, for which it waits `seconds` longer than usual."""
        command = step.send
        values = {
            "packets": packets,
            "seconds": f"{seconds:.6f}",
            "frequency_hz": f"{self._frequency_hz:.0f}",
        }
        for name, value in values.items():
            command = command.replace(f"{{{name}}}", str(value))
        before = None
        for _ in range(CONFIRM_TRIES):
            found = self._ask(step, command, self._timeout_s + 1.1 * seconds)
            groups = {name: text for name, text in found.groupdict().items() if text} if found else {}
            if groups == before or not (step.confirm or confirm):
                return groups
            before = groups
        raise Garbled(f"{self.device}: no two answers to {command!r} agree. Does mute stop the transmitter?")

    def check_same_boot(self) -> None:
        """For a board whose reboot would neither print a banner nor close a connection."""
        if self._hides_reboots and self._identify(self._timeout_s).boot != self._boot:
            raise DutRebooted(f"{self.device}: the board has rebooted.")

    def _identify(self, timeout_s: float) -> Identity:
        step = self._settings.identify
        found = self._ask(step, step.send, timeout_s)
        assert found, "identify always has a reply"
        groups, line = found.groupdict(), found.string
        if groups.get("boot"):
            line = f"{line[: found.start('boot')]}…{line[found.end('boot') :]}"
        return Identity(line.strip(), groups.get("firmware"), groups.get("boot"))

    def _ask(self, step: Step, command: str, timeout_s: float) -> re.Match[str] | None:
        lines, last = self._lines.exchange(command, timeout_s), ""
        if step.reply is None:
            self.listener(f"{self.name}: {command}")
            return None
        for line in lines:
            if found := re.search(step.reply, line):
                groups = "".join(f", {name} = {text}" for name, text in found.groupdict().items())
                self.listener(f"{self.name}: {command}  ->  {line!r}{groups}")
                return found
            if self._settings.error and re.search(self._settings.error, line):
                raise DutError(f"{self.device}: the board refused {command!r}: {line[:200]!r}.")
            last = line or last
        raise DutError(f"{self.device}: {command!r} printed nothing like {step.reply!r}, but {last[:200]!r}.")
