"""Runs the command that builds a design."""

import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from harness.errors import RackError
from harness.kits.fpga.designs import FpgaDesign

LOG_NAME = "build.log"


def run_build(design: FpgaDesign, words: Sequence[str], out: Path) -> int:
    """The command's exit status. Its output goes to build.log in `out`."""
    out.mkdir(parents=True, exist_ok=True)
    command = [word.replace("{python}", sys.executable).replace("{out}", str(out)) for word in words]
    with (out / LOG_NAME).open("wb") as log:
        try:
            process = subprocess.Popen(
                command, cwd=design.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT
            )
        except OSError as error:
            raise RackError(
                f"{design.place}: cannot run {command[0]!r}: {error.strerror}. Is the tool on PATH?"
            ) from None
        try:
            return process.wait(design.table.timeout_s)
        except subprocess.TimeoutExpired:
            raise RackError(
                f"{design.place}: the build was stopped after {design.table.timeout_s:g} s. "
                f"See {out / LOG_NAME}, or raise its timeout."
            ) from None
        finally:
            if process.poll() is None:
                _end_with_children(process)


def log_excerpt(out: Path) -> str:
    """The build's errors, or else its last lines."""
    with (out / LOG_NAME).open("rb") as log:
        log.seek(max(0, log.seek(0, 2) - 2**16))
        lines = [line[:300] for line in log.read().decode(errors="replace").splitlines() if line.strip()]
    return "\n".join([line for line in lines if "error" in line.lower()][:5] or lines[-5:])


def _end_with_children(process: subprocess.Popen[bytes]) -> None:
    """Kills the build and its children, because a vendor's tool that is left running keeps its licence."""
    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    process.wait()
