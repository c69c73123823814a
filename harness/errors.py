"""What goes wrong: the user's input, the rack, the device under test, or something missing."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the file, the place and the cause."""


class RackError(Exception):
    """The rack misbehaved, so there is no number. pytest reports it as an error, never a failure."""


class DutError(Exception):
    """The device under test hung, rebooted or spoke nonsense. pytest reports it as a failure."""

    cause = "dut-nonsense"


class DutRebooted(DutError):
    cause = "dut-reboot"


class Unavailable(Exception):
    """The bench lacks something. pytest reports it as a skip, so the message says what to add."""


@contextmanager
def collecting_errors(problems: list[str], prefix: str = "") -> Iterator[None]:
    """Adds an input or rack error to `problems` and goes on, so that one message can list them all."""
    try:
        yield
    except (InputError, RackError) as error:
        problems.append(f"{prefix}{error}")


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    choices = sorted(known)
    if near := get_close_matches(word, choices, n=1):
        return f"Did you mean {near[0]!r}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
