"""What a search for the sensitivity found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

SearchOutcome = Literal["found", "floor", "out-of-range", "overload"]
LimitedBy = Literal["packets", "time", "step"]


class Point(NamedTuple):
    level: float
    packets: int
    errors: int


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """`low` and `high` bound the crossing. An end that is None is open."""

    outcome: SearchOutcome
    value: float | None = None  # None unless found, or found beyond an overload
    low: float | None = None
    high: float | None = None
    u_random: float | None = None  # standard uncertainty
    u_systematic: float = 0.0  # of the levels themselves. It is not in `low` and `high`: `record` adds it
    converged: bool = False  # whether the interval is within the tolerance
    packets: int = 0
    burst: float = 1.0  # the mean burst length finally assumed
    points: tuple[Point, ...] = ()  # in rising level
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # stored with it
    seconds: float | None = None  # of bench time, if the packet rate was given
    limited_by: LimitedBy | None = None  # what kept the interval wider than the tolerance
    shape: tuple[float, ...] | None = None  # for a later search on the same link
    humps: tuple[Point, ...] = ()  # stronger levels that miss the target, other than an overload's
    wander: float = 0.0  # the standard deviation that was added to the interval and to `u_random`
