"""The virtual DSP is the emitted C itself, compiled by the system's compiler, with its console on a pty."""

import os
import shlex
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from harness.errors import Unavailable
from harness.virtual.rack import VirtualRack
from harness.virtual.servers import Hangup, Peer

WRONG_GRAPH, WRONG_QUEUE = "am", "modulated"


def install(rack: VirtualRack) -> None:
    meaning = f"the DSP's firmware has the scale of queue {WRONG_QUEUE!r} wrong by this many bits"
    error_bits = round(rack.world.fault("wrong-scale", meaning, default=-1, low=-16, high=16) or 0)
    board = DspBoard(_compiler(), rack.folder, error_bits)
    rack.callback(board.close)
    address = str(rack.pty("dsp", board.serve).path)
    rack.bench["duts"]["dsp"] = {"profile": "dsp", "board": {"address": address, "boot_time": "60 s"}}


def _compiler() -> list[str]:
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    try:
        subprocess.run([*compiler, "-E", "-"], input=b"#include <stdio.h>\n", capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(
            f"The virtual DSP needs a C compiler and its headers, and {compiler[0]!r} is absent or does not work. "
            "Install one, or name it in CC."
        ) from None
    return compiler


class DspBoard:
    """Built and started when the first command arrives, so that other campaigns do not wait for it."""

    def __init__(self, compiler: list[str], folder: Path, error_bits: int) -> None:
        self._compiler, self._folder, self._error_bits = compiler, folder, error_bits
        self._process: subprocess.Popen[bytes] | None = None

    def serve(self, peer: Peer) -> None:
        line = peer.read_line()
        if self._process is None:
            self._process = subprocess.Popen(
                [self._build()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
            )
            threading.Thread(target=_forward, args=(self._process, peer), daemon=True).start()
        assert self._process.stdin
        with suppress(OSError, ValueError):  # the rack is closing
            self._process.stdin.write(line + b"\n")

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()

    def _build(self) -> Path:
        from harness.kits.dataflow.emit import emit_c
        from harness.kits.dataflow.formats.reader import read_graph
        from harness.kits.dataflow.model.design import make_design

        graphs = {
            path.stem: read_graph(path) for path in sorted(Path(__file__).with_name("graphs").glob("*.xml"))
        }
        scale = next(queue.scale for queue in graphs[WRONG_GRAPH].queues if queue.name == WRONG_QUEUE)
        graphs[WRONG_GRAPH] = graphs[WRONG_GRAPH].with_scale(WRONG_QUEUE, scale + self._error_bits)
        source, program = self._folder / "dsp-firmware.c", self._folder / "dsp-firmware"
        source.write_text(emit_c([make_design(graph) for graph in graphs.values()]), encoding="ascii")
        flags = ["-std=c99", '-DDF_IDENTITY="VIRTUAL dsp"']
        subprocess.run([*self._compiler, *flags, source, "-o", program], check=True)
        return program


def _forward(process: subprocess.Popen[bytes], peer: Peer) -> None:
    assert process.stdout
    with suppress(Hangup, OSError, ValueError):
        while data := process.stdout.read(2**16):
            peer.write(data)
