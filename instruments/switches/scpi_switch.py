"""Any switch or positioner that takes SCPI, driven from a table of commands in the bench file."""

from typing import Annotated, ClassVar

from pydantic import Field

from harness.capabilities.device import DriverContext
from harness.errors import InputError, suggest
from harness.formats.toml import Table
from instruments.scpi_instrument import Command, ScpiInstrument, ScpiSettings


class SwitchSettings(ScpiSettings):
    states: dict[str, Annotated[list[Command], Field(min_length=1)]] = Field(min_length=1)
    """Each position's name, and the commands that reach it from any other. A query waits for its reply."""
    model: str = ""
    """Text that the reply to *IDN? must contain."""
    error_queue: bool = True
    """Whether it answers SYST:ERR?."""


class ScpiSwitch(ScpiInstrument):
    Settings: ClassVar[type[Table]] = SwitchSettings

    def __init__(self, settings: SwitchSettings, site: DriverContext) -> None:
        self.model, self.has_error_queue = settings.model, settings.error_queue
        super().__init__(settings, site)
        self.states = list(settings.states)

    def select(self, state: str) -> None:
        if state not in self.states:
            raise InputError(f"{self.device}: there is no state {state!r}. {suggest(state, self.states)}")
        for command in self.settings.states[state]:
            if "?" in command:  # such as *OPC?, which waits for a positioner
                self.scpi.query(command, repeatable=False)
            else:
                self.scpi.set(command)
        self.settle()
