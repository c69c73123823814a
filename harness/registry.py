"""Finds what plugs in through entry points, ours and users' alike."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any, Literal

from harness.errors import InputError, suggest

Group = Literal[
    "commands",
    "curves",
    "dut_drivers",
    "instruments",
    "metrics",
    "modems",
    "platforms",
    "profiles",
    "reports",
    "sourced_drivers",
]


@cache
def _selector() -> Callable[..., EntryPoints]:
    """Reads every installed package once. `entry_points(group=...)` would do so for each group."""
    return entry_points().select


@cache
def installed(group: Group) -> dict[str, EntryPoint]:
    return {point.name: point for point in _selector()(group=f"radiorack.{group}")}


def load(group: Group, name: str) -> Any:
    points = installed(group)
    if name not in points:
        raise InputError(f"{name!r} is not installed. {suggest(name, points)}")
    return points[name].load()
