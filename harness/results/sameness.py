"""Whether two copies of one run's figure agree, as `import` and `merge` must know before they keep only one."""

import math
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from harness.results.measurement import Measurement
from harness.results.series import Series

SAME_NUMBER = 1e-5  # a spreadsheet rounds what it saves
SAME_TIME = timedelta(seconds=1)
_BOUNDS = ("low", "high")
_OPTIONAL = (*_BOUNDS, "limit_low", "limit_high", "published", "verdict")  # a short table leaves these out


def difference(one: Measurement, other: Measurement) -> str | None:
    """The first field in which they disagree. A void figure is compared by what was read."""
    taken_apart = one.taken and other.taken and abs(one.taken - other.taken) > SAME_TIME
    if taken_apart and bool(one.void) != bool(other.void):
        return "taken"  # a resume measured it again, and may well have read the same
    mine, theirs = _as_read(one), _as_read(other)
    if mine is None or theirs is None:
        return None
    required = ("value", "unit", *(_BOUNDS if mine["value"] is None else ()))
    stated = (name for name in _OPTIONAL if mine[name] is not None and theirs[name] is not None)
    return next((name for name in (*required, *stated) if not _agree(mine[name], theirs[name])), None)


def voids(void: Measurement, earlier: Measurement) -> bool:
    """Whether `earlier` is a copy of the same figure from before it became void."""
    return bool(void.void) and not earlier.void and not difference(void, earlier)


def clash_text(new: Measurement, old: Measurement, where: str) -> str:
    """Such as: lola power in run r1 is 0.5 W here, but 0.436 W in the store"""
    subject, name = f"{Series.of(new).label} in run {new.run}", difference(new, old)
    if name in (None, "value", "unit") or new.void or old.void:
        here, there = ("void" if m.void else f"{m.value} {m.unit}" for m in (new, old))
        return f"{subject} is {here} here, but {there} in {where}"
    return f"{subject} has {name} {vars(new)[name]} here, but {vars(old)[name]} in {where}"


def _as_read(m: Measurement) -> Mapping[str, Any] | None:
    """None for a void figure that does not say what was read, as in the report's CSV."""
    if not m.void:
        return vars(m)
    read = m.details.get("read")
    return {**vars(m), **read} if isinstance(read, Mapping) else None


def _agree(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=SAME_NUMBER)
    return one == other
