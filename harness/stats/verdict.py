"""The decision rules, after ILAC G8, that turn a value, its interval and its limits into a verdict."""

import math
from typing import Literal

from harness.errors import InputError

Verdict = Literal["pass", "fail", "inconclusive"]
Rule = Literal["proven", "guarded", "simple"]
Span = tuple[float | None, float | None]  # an end that is None is open

PROVEN: Rule = "proven"  # the default, and the only rule of release 125e413
RULES: dict[Rule, str] = {
    "proven": "a pass or a fail needs the whole interval",
    "guarded": "a pass needs the whole interval, and all else fails",
    "simple": "the value alone is judged",
}


def parse_rule(name: object, place: str) -> Rule:
    for rule in RULES:
        if isinstance(name, str) and name == rule:
            return rule
    raise InputError(f"{place}: there is no decision rule {name!r}. Choose from: {', '.join(RULES)}.")


def decide(
    rule: Rule, value: float | None, interval: Span, limits: Span, own: Verdict | None = None
) -> Verdict | None:
    """`own` is the measurement's own verdict, such as "fail" for an error floor. Only a fail outweighs it.

    With no value there is nothing for `simple` to judge, so it judges the bounds that there are.
    """
    by_limits = judge(*((value, value) if rule == "simple" and value is not None else interval), *limits)
    verdict = "fail" if by_limits == "fail" else own or by_limits
    return "fail" if rule == "guarded" and verdict == "inconclusive" else verdict


def judge(
    low: float | None, high: float | None, limit_low: float | None, limit_high: float | None
) -> Verdict | None:
    """Pass if the whole interval is inside the limits, fail if it is wholly outside.

    An end that is None or not finite is unknown, and so can never support a pass on its side.
    """
    if limit_low is None and limit_high is None:
        return None
    if any(end is not None and not math.isfinite(end) for end in (low, high)):
        return "inconclusive"
    bottom = -math.inf if low is None else low
    top = math.inf if high is None else high
    floor = -math.inf if limit_low is None else limit_low
    ceiling = math.inf if limit_high is None else limit_high
    if top < floor or bottom > ceiling:
        return "fail"
    return "pass" if floor <= bottom and top <= ceiling else "inconclusive"
