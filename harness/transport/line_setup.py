"""How a connection is set up, as plain values. `harness.config` reads them from a bench file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from harness.transport.pauses import pause

Parity = Literal["none", "even", "odd", "mark", "space"]
FlowControl = Literal["none", "xon-xoff", "rts-cts", "dsr-dtr"]
DEFAULT_BACKEND = "@py"


@dataclass(frozen=True)
class LineSetup:
    baud: int
    data_bits: int = 8
    parity: Parity = "none"
    stop_bits: float = 1
    flow_control: FlowControl = "none"
    dtr: bool | None = None  # None leaves it to the port's driver, which asserts it
    rts: bool | None = None
    byte_pace_s: float = 0.0
    open_wait_s: float = 0.0

    def send(self, data: bytes, write: Callable[[bytes], object]) -> None:
        """Writes the data at once, or byte by byte if it is paced."""
        if not self.byte_pace_s:
            write(data)
            return
        bits = 1 + self.data_bits + (self.parity != "none") + self.stop_bits
        for byte in data:
            write(bytes([byte]))
            pause(bits / self.baud + self.byte_pace_s)  # write() returns before the byte has left


@dataclass(frozen=True)
class VisaSetup:
    address: str
    timeout_s: float
    line: LineSetup
    backend: str = DEFAULT_BACKEND  # as pyvisa.ResourceManager takes it
    reply_end: bytes | None = None  # only if the bench file states one

    def labelled(self, identity: str) -> str:
        """A simulation file copies a real instrument's identity, and its results must not pass for real."""
        return f"{identity} (VIRTUAL, by pyvisa-sim)" if self.backend.endswith("@sim") else identity
