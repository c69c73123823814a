"""What goes wrong: the user's input, the rack, the device under test, or something missing."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the file, the place and the cause."""


class DeviceError(Exception):
    """`device` is the place in the bench file of what caused the error, such as `instruments.supply`.

    By default it is the place that the message begins with, or None if the message begins with none.
    """

    device: str | None = None

    def __init__(self, *args: object, device: str | None = None) -> None:
        super().__init__(*args)
        place = re.match(r"(?:instruments|duts)\..+?(?=: )", str(self))
        self.device = device or (place[0] if place else None)


class RackError(DeviceError):
    """The rack misbehaved, so there is no number. pytest reports it as an error, never a failure."""


class DutError(DeviceError):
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
    caseless = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), caseless, n=1):
        return f"Did you mean {caseless[near[0]]!r}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
