"""The keys of an instrument at a VISA address, whatever language it speaks."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from harness.capabilities.device import Connection
from harness.config.serial_spec import SerialSpec, Terminator
from harness.transport.line_setup import DEFAULT_BACKEND, VisaSetup
from harness.transport.visa_address import carries_messages, check_address, is_serial

UART_KEYS = ("data_bits", "parity", "stop_bits", "flow_control", "dtr", "rts")


class VisaSpec(SerialSpec, Connection):
    address: Annotated[str, AfterValidator(check_address)]
    """A VISA address, such as `TCPIP::192.0.2.10::5025::SOCKET` or `ASRL/dev/ttyUSB0::INSTR`, or
    `rfc2217://HOST:PORT`."""
    visa_backend: str = Field(DEFAULT_BACKEND, min_length=1)
    """`@py` for pyvisa-py, `@ivi` for the installed NI-VISA or Keysight VISA, a library's path, or
    `FILE.yaml@sim`."""
    baud: int = Field(9600, gt=0, le=100_000_000)
    """The speed of a serial line."""
    line_end: Terminator | None = None
    """The characters that end a command, in double quotes, or `""` for none. By default a line feed, or what
    the model needs."""
    reply_end: Terminator | None = None
    """The characters that end a reply, or `""` if only a pause ends it. By default, a line feed."""

    @model_validator(mode="after")
    def _suits_its_link(self) -> Self:
        unusable = [] if is_serial(self.address) else list(UART_KEYS)
        if carries_messages(self.address):
            unusable.append("byte_pace_s")
        for name in unusable:
            field = VisaSpec.model_fields[name]
            if getattr(self, name) != field.default and not self._is_redefined(name):
                raise ValueError(f"{field.alias} is for a serial line, and {self.address} is none")
        return self

    @property
    def sent_end(self) -> bytes | None:
        """What the bench file says that a command ends with, if it says."""
        return self._terminator("line_end")

    def _terminator(self, name: str) -> bytes | None:
        text = self._shared_key(VisaSpec, name)
        return None if text is None else text.encode()

    def visa_setup(self, folder: Path) -> VisaSetup:
        """`folder` is where a back end's relative path starts."""
        backend = self.visa_backend if "@" in self.visa_backend else f"{self.visa_backend}@ivi"
        file, _, name = backend.rpartition("@")
        if file and (name == "sim" or (folder / file).is_file()):  # or else the system looks for it
            file = str((folder / file).absolute())
        return VisaSetup(
            self.address, self.timeout_s, self.line_setup, f"{file}@{name}", self._terminator("reply_end")
        )
