"""The profile's own commands that a test has sent, kept so that they outlast the next `setup`."""

from collections.abc import Mapping

from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.settings import Step
from harness.errors import DutError, RackError

MOST_REPEATS = 64  # of one command, so that a night of battery readings is not taken all over again


class OwnCommands:
    def __init__(self, ends: Mapping[str, ConsoleEnd], steps: Mapping[str, Step]) -> None:
        self.sent = 0
        self.muted_since = False  # a command may have started the transmitter, and that has been undone
        self._ends = ends
        self._steps = steps
        self._kept: list[tuple[str, str]] = []  # end and name, oldest first
        self._sent_when_forgotten = 0
        self._setups = 0  # how often the boards had been set up when the kept commands last held

    def ask(self, end: str, name: str) -> Mapping[str, str]:
        self.restore()
        step = self._steps[name]
        self.sent += 1
        self.muted_since = False
        if not step.repeat:  # even with no reply, the board may have acted on it
            self._keep(end, name)
        readings = self._ends[end].run(step)
        if step.repeat:
            self._keep(end, name)
        return readings

    def forget(self) -> bool:
        """Says whether any had been sent."""
        any_sent, self._sent_when_forgotten = self.sent > self._sent_when_forgotten, self.sent
        self._kept.clear()
        return any_sent

    @property
    def can_restore(self) -> bool:
        return all(self._steps[name].repeat for _, name in self._kept)

    def restore(self) -> None:
        """Sends them again, in their order, if a board has been set up since."""
        setups = sum(end.setups for end in self._ends.values())
        if self._kept and setups != self._setups:
            for end, name in self._kept:
                if not self._steps[name].repeat:
                    raise self._lost(end, name, "Its profile says that it must not be repeated.")
            for end, name in self._kept:
                try:
                    self._ends[end].run(self._steps[name])
                except DutError as error:
                    raise self._lost(end, name, f"Sending it again failed: {error}") from None
            if self.muted_since:
                for console in self._ends.values():
                    console.mute()
        self._setups = setups

    def _keep(self, end: str, name: str) -> None:
        if self._kept.count((end, name)) == MOST_REPEATS:
            self._kept.remove((end, name))
        self._kept.append((end, name))

    def _lost(self, end: str, name: str, cause: str) -> RackError:
        return RackError(
            f"{self._ends[end].device}: the board was set up again, which may have undone the command {name!r}, "
            f"so the reading is refused. {cause} Run the test again, or in a script call "
            "dut.forget_own_commands() and send the commands anew."
        )
