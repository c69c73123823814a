"""Lets drivers and contracts send other commands than they used to, while older transcripts still replay.

A transcript holds the revision that recorded it. Whatever is added to a driver's traffic goes into a method
of its own that returns nothing, marked `@added_in(REVISION)`. A shortcut is such a method too: it returns True if
it has done the work, and otherwise the driver goes the long way. Raise REVISION for the first change after a
release.
"""

from collections.abc import Callable
from typing import Any, TypeVar

ADDITIONS = {2: "it resets modes and reads settings back", 3: "it takes shortcuts that save round trips"}
REVISION = max(ADDITIONS)
Step = TypeVar("Step", bound=Callable[..., bool | None])


def added_in(revision: int) -> Callable[[Step], Step]:
    """Marks a driver's method or a contract's check. Only a replay looks at the mark."""

    def mark(step: Step) -> Step:
        vars(step)["added_in"] = revision
        return step

    return mark


def is_newer(step: object, revision: int) -> bool:
    return bool(getattr(step, "added_in", 1) > revision)


def leave_out_newer(driver: object, revision: int) -> set[int]:
    """Makes the driver's newer methods do nothing. The set that it returns gains each called one's revision."""
    called: set[int] = set()

    def stand_in(method: Any) -> Callable[..., Any]:
        return lambda *arguments, **keywords: called.add(method.added_in)

    for name in dir(type(driver)):
        if is_newer(method := getattr(type(driver), name, None), revision):
            setattr(driver, name, stand_in(method))
    return called
