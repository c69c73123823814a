"""The steps that put a board into a state, bring it out again, and trigger an event."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from dut_profiles.console.turns import Ends, Turn, turns_of
from harness.errors import DutError, RackError


class ConsolePowerSteps:
    def __init__(self, ends: Ends) -> None:
        self._ends = ends
        self.states, self.wakes, self.events = map(self._names, ("states", "wake", "events"))

    def ends_in(self, state: str) -> Collection[str]:
        return {end.name for _, end in self._turns("states", state)}

    def enter(self, state: str) -> None:
        self._run("states", state)

    def wake(self, state: str) -> None:
        self._run("wake", state)

    def trigger(self, event: str) -> None:
        self._run("events", event)

    @contextmanager
    def held(self, state: str) -> Iterator[None]:
        """The board is woken after an error too, or its silence would be taken for a hang."""
        try:
            self.enter(state)
            yield
        except BaseException:
            with suppress(RackError, DutError):  # the first error is the one to report
                self.wake(state)
            raise
        self.wake(state)

    def _names(self, key: str) -> list[str]:
        return list(dict.fromkeys(name for end in self._ends.values() for name in getattr(end.settings, key)))

    def _turns(self, key: str, name: str) -> list[Turn]:
        return turns_of(self._ends, lambda settings: getattr(settings, key).get(name, []))

    def _run(self, key: str, name: str) -> None:
        for step, end in self._turns(key, name):
            end.run(step)
