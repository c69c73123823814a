"""One number, with all that is needed to trust it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self

from harness.stats.verdict import Rule, Verdict, judge

Conditions = Mapping[str, str | float | bool]
Origin = Literal["model", "published", "baseline"]
RACK = "rack"  # the platform of a figure that describes the rack, and no device under test
REPEAT = "repeat"  # the condition of a series that one run records again: 2, 3, ...
READING = ("value", "low", "high", "u_random", "u_systematic", "verdict")  # what a void figure loses


def is_racks_check(platform: str, campaign: str) -> bool:
    """Whether the figure checks the rack itself.

    Such a check raises an error if it proves a fault. With a coarse receiver, its value can lie beyond a limit
    though nothing is wrong.
    """
    return platform == RACK and campaign in ("levels", "selftest")


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Values are in SI units, and in dB for ratios. What is unknown is None, never NaN."""

    run: str
    started: datetime  # the run's start, in UTC
    bench: str
    simulated: bool
    platform: str
    dut: str
    campaign: str
    metric: str
    conditions: Conditions = field(default_factory=dict)
    value: float | None
    unit: str
    low: float | None = None
    high: float | None = None
    expected: float | None = None
    origin: Origin | None = None  # of `expected`
    limit_low: float | None = None
    limit_high: float | None = None
    verdict: Verdict | None = None
    u_random: float | None = None  # standard uncertainty; trends use this part alone
    u_systematic: float | None = None
    firmware: str | None = None
    calibration: str | None = None
    published: float | None = None  # a paper's figure for comparison, never something measured
    note: str | None = None
    # JSON that describes the value without naming its series: packets, errors, nominal, frequency_hz...
    details: Mapping[str, Any] = field(default_factory=dict)
    taken: datetime | None = None  # in UTC
    rule: Rule | None = None  # None if it was imported with a verdict that is not ours
    void: str | None = None  # why the figure cannot be believed
    rests_on: tuple[str, ...] = ()  # places in the bench file, such as instruments.attenuator

    @property
    def is_beyond(self) -> bool:
        """Its value lies beyond a limit, though its verdict is inconclusive. The rack's own checks never count."""
        by_value = judge(self.value, self.value, self.limit_low, self.limit_high)
        is_check = is_racks_check(self.platform, self.campaign)
        return self.verdict == "inconclusive" and by_value == "fail" and not is_check

    def voided(self, reason: str) -> Self:
        """This figure with no number and no verdict. `details["read"]` keeps them, for whoever investigates.

        A figure that is void already keeps its first reason.
        """
        if self.void:
            return self
        read = {name: getattr(self, name) for name in READING if getattr(self, name) is not None}
        blank: dict[str, Any] = dict.fromkeys(READING)
        details = {**self.details, "read": read}
        return replace(self, **blank, details=details, void=reason.strip() or "No reason was given.")
