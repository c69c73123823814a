"""A target that runs emitted C, through the console that harness/kits/dataflow/c/console.c describes."""

import re
import secrets
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from harness.capabilities.device import Identity
from harness.capabilities.dut import DutSetup, End
from harness.errors import DutError, DutRebooted, InputError, RackError
from harness.formats.toml import Table
from harness.transport.port import NoReply, Port, TransportError, shown
from harness.transport.serial_line import SerialStream

if TYPE_CHECKING:
    from harness.kits.dataflow.formats.printout import Printout
    from harness.kits.dataflow.model.design import Design

SHIPPED_GRAPHS = sorted(Path(__file__).with_name("graphs").glob("*.xml"))
MAX_LINE_BYTES = 2**16


class DspSettings(Table):
    graphs: list[str] | None = Field(None, min_length=1)
    """The XML files that the firmware was built from, relative to the bench file. By default, the two
    shipped graphs."""
    bits: Literal[24, 48] | None = None
    """The word length, if you built the firmware with `emit-c --bits`."""


class DspTarget:
    SECTION = "dataflow"
    Settings = DspSettings

    def __init__(self, setup: DutSetup) -> None:
        board = setup.spec.board
        if board is None or board.address is None or len(setup.sites) > 1:
            raise InputError(
                "a DSP is one board: give board.address, its serial port, and neither tx nor rx."
            )
        site, named = setup.sites["board"], setup.settings.graphs
        paths = [site.folder / name.replace("\\", "/") for name in named] if named else SHIPPED_GRAPHS
        if absent := [str(path) for path in paths if not path.is_file()]:
            raise InputError(f"dataflow.graphs: there is no file {', '.join(absent)}.")
        self._paths = {path.stem: path for path in paths}
        if len(self._paths) < len(paths):
            raise InputError("dataflow.graphs: results go by the file's name, so no two may share one.")
        self._bits: int | None = setup.settings.bits
        self._port = Port(SerialStream(board.address, board.line_setup), site.wire)
        self._timeout_s = board.timeout_s
        self._firmware_bits, self._firmware_keys = 0, list[int]()

    @property
    def ends(self) -> Mapping[str, End]:
        return {"board": self}

    @property
    def graphs(self) -> Sequence[str]:
        return list(self._paths)

    def design(self, graph: str) -> "Design":
        from harness.kits.dataflow.formats.design_file import load_design

        return load_design(self._paths[graph], self._bits)

    def connect(self, timeout_s: float) -> Identity:
        """The tag tells this answer from old ones, and from the rest of a run that was abandoned."""
        if not self._port.is_open:
            self._port.open()
        tag, deadline = secrets.randbelow(10**9), time.monotonic() + timeout_s
        self._port.write(f"\nid {tag}\n".encode())
        while (left_s := deadline - time.monotonic()) > 0:
            if found := re.search(
                rf"id {tag} (\w+) (24|48) (\d{{1,10}}(?:,\d{{1,10}})*) (.*)", self._line(left_s)
            ):
                self._firmware_bits, self._firmware_keys = int(found[2]), list(map(int, found[3].split(",")))
                return Identity(found[4], firmware=found[1])
        raise NoReply(f"{self._port.wire.device}: the board prints, but does not answer `id`.")

    def prepare(self) -> None:
        """Each run opens its graph afresh."""

    def mute(self) -> None:
        """It has no transmitter."""

    def halt(self) -> bool:
        return False

    def close(self) -> None:
        self._port.close()

    def run(self, design: "Design", periods: int) -> "Printout":
        from harness.kits.dataflow.formats.printout import GarbledPrintout, parse_printout

        self.connect(self._timeout_s)
        graph, device = design.graph, self._port.wire.device
        request = f"{self._number_of(design)} {periods}"
        self._port.write(f"run {request}\n".encode())
        samples = periods * sum(design.schedule.repetitions[index] for index in graph.prints())
        most = 2 * (samples + len(graph.queues) + len(graph.converters))  # extra words are mismatches
        lines: list[str] = []
        while len(lines) < most and not (lines and lines[-1].startswith("end ")):
            lines.append(self._line(self._timeout_s))
            if lines[-1].endswith("ready"):
                raise DutRebooted(f"{device}: the board restarted during the run.")
            if lines[-1] == "error the arena is too small":
                raise DutError(f"{device}: the arena is too small for {graph.path.name}.")
            if lines[0] != f"begin {request}":
                raise TransportError(f"{device}: `run {request}` was answered with {lines[0][:60]!r}.")
        try:
            return parse_printout(lines, len(graph.prints()))
        except GarbledPrintout as error:
            raise TransportError(f"{device}: {error}.") from None

    def _number_of(self, design: "Design") -> int:
        device, path = self._port.wire.device, design.graph.path
        if design.key not in self._firmware_keys:
            raise RackError(
                f"{device}: the firmware has no graph with the name, converters and queues of {path}. "
                "Run `radiorack dataflow emit-c` again, and flash the result."
            )
        if design.graph.bits != self._firmware_bits:
            raise RackError(
                f"{device}: the firmware has {self._firmware_bits}-bit words, and {path} asks for "
                f"{design.graph.bits}. Build it again, or set dataflow.bits in the bench file."
            )
        return self._firmware_keys.index(design.key)

    def _line(self, timeout_s: float) -> str:
        return shown(self._port.read_line(timeout_s, max_bytes=MAX_LINE_BYTES))
