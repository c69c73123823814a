"""The person who runs a script or a notebook: what they are told, and how they are asked."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from harness.errors import Unavailable
from harness.runs import events

SIMULATED = "SIMULATED: these figures come from the virtual rack, not from hardware."


class ScriptNotices:
    """A subscriber. It prints the run's warnings on stderr, once each, and says if the bench is simulated."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, event: events.RunEvent) -> None:
        match event:
            case events.RunReady(run) | events.RunChanged(run):
                for text in (*[SIMULATED] * run.simulated, *run.notes):
                    if text not in self._said:
                        self._said.add(text)
                        _say(text)
            case events.Progress(text, lasting=True):
                _say(text)


def operator() -> Callable[[str], None] | None:
    """A function that asks the user to do something. None if there is neither a terminal nor a notebook."""
    present = "ipykernel" in sys.modules or (sys.stdin is not None and sys.stdin.isatty())
    return _ask if present and not os.environ.get("CI") else None


def _ask(instruction: str) -> None:
    try:
        input(f"{instruction} Then press Enter. ")
    except (EOFError, NotImplementedError):  # the second is a notebook's that runs with no keyboard
        raise Unavailable(f"The run is unattended, so nobody confirmed. {instruction}") from None


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal may have gone
        print(text, file=sys.stderr, flush=True)
