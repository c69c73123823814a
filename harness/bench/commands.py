"""Runs the commands that a bench file or profile names: a positioner, a hub's power switch, a flasher."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from harness.errors import RackError


def run_command(
    command: Sequence[str],
    place: str,
    folder: Path,
    timeout_s: float,
    values: Mapping[str, object] = {},
    /,
    **more: object,
) -> str:
    """Fills in each {name} and runs it with no shell, so that a value stays one argument."""
    known = {**values, **more}
    words = [re.sub(r"\{(\w+)\}", lambda found: str(known.get(found[1], found[0])), word) for word in command]
    try:
        done = subprocess.run(
            words,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="locale",  # it is someone else's program
            errors="backslashreplace",
            timeout=timeout_s,
        )
    except OSError as error:
        raise RackError(f"{place}: cannot run {words[0]}: {error.strerror}.") from None
    except subprocess.TimeoutExpired:
        raise RackError(f"{place}: {words[0]} did not finish in {timeout_s:g} s.") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[-400:]
        raise RackError(f"{place}: {words[0]} ended with status {done.returncode}. {said}".strip())
    return done.stdout
