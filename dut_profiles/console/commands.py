"""Fills in a step's command. Whatever a campaign passes stays one piece of text."""

import re
import shlex
from collections.abc import Mapping

from harness.errors import InputError

PLACEHOLDERS = ("packets", "seconds", "frequency_hz")

Argument = str | int | float

_ANY = re.compile(r"\{(\w+)\}")
_OWN = re.compile(r"(?<!\$)\{(\w+)\}")  # ${HOME} is the shell's
_PLAIN = re.compile(r"[\w.,:+@%/=-]+", re.ASCII)
_CHAINS = re.compile(r"[;&|$`<>]")  # in a shell, and the first also between AT commands
_CHANGES_QUOTING = re.compile(r"""['"`\\$#(]|<<""")


def names_in(command: str) -> list[str]:
    return list(dict.fromkeys(_OWN.findall(command)))


def fill_in(command: str, values: Mapping[str, str]) -> str:
    """Replaces each {name} with its value. It takes one pass, so a value is never read as a placeholder."""

    def value(found: re.Match[str]) -> str:
        is_the_shells = found[1] not in PLACEHOLDERS and command[: found.start()].endswith("$")
        return found[0] if is_the_shells else values.get(found[1], found[0])

    return _ANY.sub(value, command)


def as_text(command: str, name: str, value: object, *, line_end: str, for_shell: bool) -> str:
    """An argument as it goes into the command. Raises InputError if it could become a command of its own."""
    if not isinstance(value, Argument) and not hasattr(value, "__float__"):
        raise InputError(f"{name} must be text or a number, not {type(value).__name__}.")
    text = str(int(value) if isinstance(value, bool) else value)
    if not text.isprintable() or (not for_shell and set(text) & set(line_end)):
        raise InputError(f"{name} holds a line end or a control character: {text[:80]!r}.")
    if not for_shell and (found := _CHAINS.search(text)):
        raise InputError(
            f"{name} holds {found[0]!r}, which could start another command on a serial console: {text[:80]!r}."
        )
    if not for_shell or _PLAIN.fullmatch(text):
        return text
    if _CHANGES_QUOTING.search(command, 0, command.rindex(f"{{{name}}}")):
        raise InputError(
            f"{name} is {text[:80]!r}, which the shell could misread after the quote, $ or bracket in "
            f"{command!r}. Take that out of the command: an argument is quoted for you."
        )
    return shlex.quote(text)
