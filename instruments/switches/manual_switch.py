"""A switch that a person moves, or cables that they change."""

from typing import ClassVar

from pydantic import Field

from harness.capabilities.device import DriverContext, Identity
from harness.errors import InputError, Unavailable, suggest
from harness.formats.toml import Table


class ManualSettings(Table):
    states: dict[str, str] = Field(min_length=1)
    """Each position's name, and what to tell the operator. A run with no operator skips the tests that need
    it."""


class ManualSwitch:
    Settings: ClassVar[type[Table]] = ManualSettings
    needs_operator = True  # so a link's proof does not ask for it to be opened

    def __init__(self, settings: ManualSettings, site: DriverContext) -> None:
        self._instructions = settings.states
        self._site = site
        self._state: str | None = None
        self.states = list(settings.states)

    def open(self) -> Identity:
        return Identity("moved by the operator")

    def close(self) -> None:
        pass

    def select(self, state: str) -> None:
        device = self._site.wire.device
        if state not in self.states:
            raise InputError(f"{device}: there is no state {state!r}. {suggest(state, self.states)}")
        if state == self._state:
            return
        if self._site.ask is None:
            raise Unavailable(
                f"{device}: someone must set it to {state!r}, and the run is unattended. "
                "Run from a terminal, or fit a switch that takes commands."
            )
        self._state = None  # unknown, should the prompt be interrupted
        self._site.ask(f"{device}, {state}: {self._instructions[state]}")
        self._site.wire.note(f"the operator set {state!r}")
        self._state = state
