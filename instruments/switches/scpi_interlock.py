"""The chamber door's contact, read through any SCPI instrument's digital input."""

from typing import ClassVar

from harness.capabilities.device import DriverContext
from harness.formats.toml import Table
from instruments.scpi_instrument import Command, ScpiInstrument, ScpiSettings


class InterlockSettings(ScpiSettings):
    query: Command = "DIG:INP?"
    """The query that reads the door's contact."""
    closed: str = "1"
    """The reply while the door is shut. Any other counts as open."""
    model: str = ""
    """Text that the reply to *IDN? must contain."""


class ScpiInterlock(ScpiInstrument):
    Settings: ClassVar[type[Table]] = InterlockSettings
    has_error_queue = False  # it may share the instrument with a driver whose errors these are

    def __init__(self, settings: InterlockSettings, site: DriverContext) -> None:
        super().__init__(settings, site)
        self.model = settings.model
        self._closed = _normalised(settings.closed)

    def is_closed(self) -> bool:
        return _normalised(self.scpi.query(self.settings.query)) == self._closed


def _normalised(reply: str) -> str:
    return reply.strip().removeprefix("+").upper()
