"""The profile's own commands that a test has sent, kept so that they outlast the next `setup`."""

from collections.abc import Mapping
from dataclasses import dataclass

from dut_profiles.console.commands import PLACEHOLDERS, names_in
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.step import Step
from harness.errors import DutError, InputError, RackError, suggest

MOST_REPEATS = 64  # of one command, so that a night of battery readings is not taken all over again


@dataclass(frozen=True)
class _Sent:
    end: str
    name: str
    step: Step
    command: str  # with its arguments


class OwnCommands:
    def __init__(self, ends: Mapping[str, ConsoleEnd]) -> None:
        self.sent = 0
        self.muted_since = False  # a command may have started the transmitter, and that has been undone
        self._ends = ends
        self._kept: list[_Sent] = []  # oldest first
        self._sent_when_forgotten = 0
        self._setups = 0  # how often the boards had been set up when the kept commands last held

    def ask(self, end: str, name: str, arguments: Mapping[str, object]) -> Mapping[str, str]:
        console = self._ends[end]
        step = console.settings.commands[name]
        try:
            _require_arguments(step, arguments)
            sent = _Sent(end, name, step, console.fill_in(step, arguments=arguments))
        except InputError as error:
            raise InputError(f"{console.device}, {step.place}: {error}") from None
        self.restore()
        self.sent += 1
        self.muted_since = False
        if not step.repeat:  # even with no reply, the board may have acted on it
            self._keep(sent)
        readings = console.run(step, command=sent.command)
        if step.repeat:
            self._keep(sent)
        return readings

    def forget(self) -> bool:
        """Says whether any had been sent."""
        any_sent, self._sent_when_forgotten = self.sent > self._sent_when_forgotten, self.sent
        self._kept.clear()
        return any_sent

    @property
    def can_restore(self) -> bool:
        return all(sent.step.repeat for sent in self._kept)

    def restore(self) -> None:
        """Sends them again, in their order, if a board has been set up since."""
        setups = sum(end.setups for end in self._ends.values())
        if self._kept and setups != self._setups:
            for sent in self._kept:
                if not sent.step.repeat:
                    raise self._lost(sent, "Its profile says that it must not be repeated.")
            for sent in self._kept:
                try:
                    self._ends[sent.end].run(sent.step, command=sent.command)
                except DutError as error:
                    raise self._lost(sent, f"Sending it again failed: {error}") from None
            if self.muted_since:
                for console in self._ends.values():
                    console.mute()
        self._setups = setups

    def _keep(self, sent: _Sent) -> None:
        """Commands with other arguments are others: one may set a register that the next leaves alone."""
        if self._kept.count(sent) == MOST_REPEATS:
            self._kept.remove(sent)
        self._kept.append(sent)

    def _lost(self, sent: _Sent, cause: str) -> RackError:
        return RackError(
            f"{self._ends[sent.end].device}: the board was set up again, which may have undone the command "
            f"{sent.name!r}, so the reading is refused. {cause} Run the test again, or in a script call "
            "dut.forget_own_commands() and send the commands anew."
        )


def required_arguments(step: Step) -> list[str]:
    return [name for name in names_in(step.send or "") if name not in PLACEHOLDERS]


def _require_arguments(step: Step, arguments: Mapping[str, object]) -> None:
    known = names_in(step.send or "")
    for name in arguments:
        if name not in known:
            raise InputError(f"it takes no argument {name!r}. {suggest(name, known)}")
    for name in required_arguments(step):
        if name not in arguments:
            raise InputError(f"it needs the argument {name!r}, as in ask(end, name, {name}=...).")
