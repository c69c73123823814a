"""Puts a radio's settings into its console's commands, and into the replies that confirm them."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from dut_profiles.console.commands import fill_in, names_in

_PATTERNS = ("reply", "until")
_SETTING_KEYS = ("setup", "burst", "start")


def with_words(table: Any, words: Mapping[str, str]) -> Any:
    """A copy of the `console` table as it is written. In `commands`, a {name} stays an argument."""
    if isinstance(table, list):
        return [with_words(item, words) for item in table]
    if not isinstance(table, dict):
        return table
    filled = {}
    for key, value in table.items():
        if key == "send" and isinstance(value, str):
            filled[key] = fill_in(value, words)
        elif key in _PATTERNS and isinstance(value, str):
            filled[key] = fill_in(value, {name: re.escape(word) for name, word in words.items()})
        else:
            filled[key] = value if key == "commands" else with_words(value, words)
    return filled


def sends(names: Collection[str], end: str, table: dict[str, Any], usual: dict[str, Any]) -> bool:
    """Whether the end gets one of these placeholders before it is measured.

    `usual` is the profile's own table. Commands that replace its own, and lack the placeholder, may undo the rest.
    """
    places = set(_places(names, end, table))
    before_counting = {"setup", "burst" if table.get("burst") else "start"}
    return bool(places & before_counting) and places >= set(_places(names, end, usual))


def _places(names: Collection[str], end: str, table: dict[str, Any]) -> Iterator[str]:
    states = table["states"] if isinstance(table.get("states"), dict) else {}
    for place, steps in [*((key, table.get(key)) for key in _SETTING_KEYS), *states.items()]:
        for step in steps if isinstance(steps, list) else [steps]:
            send = step.get("send") if isinstance(step, dict) and step.get("on", end) == end else ""
            if any(name in names for name in names_in(str(send))):
                yield place
