"""One measurement in one line, for the verdict, the summary and Allure's steps."""

import re

from harness.results import units
from harness.results.direction import margin
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.stats.verdict import judge
from reports import names

VOID = "void"


def value_text(m: Measurement) -> str:
    if m.void:
        return VOID
    reading = units.reading(m.value, m.low, m.high, m.unit)
    interval = units.interval(m.value, m.low, m.high, m.unit)
    if reading == units.MISSING:
        published = (
            m.published is not None and f"not measured, published {units.quantity(m.published, m.unit)}"
        )
        return interval or published or "no value"
    if not interval:
        unbounded = m.verdict == "inconclusive" and m.low is None and m.high is None
        return f"{reading} (too uncertain for an interval)" if unbounded else reading
    return f"{reading} {interval}" if interval.startswith("±") else f"{reading} ({interval})"


def limits_text(m: Measurement) -> str:
    if m.void:  # any number beside it could be taken for the reading
        return ""
    limits = units.span(m.limit_low, m.limit_high, m.unit)
    expected = m.expected is not None and f"{m.origin or 'expected'} {units.quantity(m.expected, m.unit)}"
    return ", ".join(part for part in (limits and f"limits {limits}", expected) if part)


def margin_text(m: Measurement) -> str:
    """How far the figure is from its nearer limit, such as "1.05 dB below its limit of 18.00 dB"."""
    value = m.value if m.value is not None else m.low if m.high is None else m.high if m.low is None else None
    distance = margin(value, m.limit_low, m.limit_high)
    if value is None or distance is None:
        return ""
    is_low = m.limit_low is not None and distance == value - m.limit_low
    if m.value is None and (distance >= 0 or is_low != (m.low is None)):  # the bound proves nothing
        return ""
    limit = m.limit_low if is_low else m.limit_high
    of_limit = f"its limit of {units.quantity(limit, m.unit)}"
    if distance == 0:
        return f"at {of_limit}"
    if m.unit == "1" and not is_low and limit and 0 < 2 * limit <= value <= 1:  # a rate moves by factors
        words = f"{units.quantity(float(f'{value / limit:.2g}'), '')} times {of_limit}"
    else:
        side = "inside" if distance > 0 else "below" if is_low else "above"
        words = f"{units.amount(abs(distance), m.unit)} {side} {of_limit}"
    return words if m.value is not None else f"at least {words}"


def rule_text(m: Measurement) -> str:
    """Names the decision rule, and says so where the value and the verdict seem to disagree."""
    if not (m.verdict and m.rule):
        return ""
    is_inside = judge(m.value, m.value, m.limit_low, m.limit_high) == "pass"
    is_unproven = judge(m.low, m.high, m.limit_low, m.limit_high) == "inconclusive"
    if m.is_beyond:
        return f"beyond its limit, by too little to prove a fail (rule {m.rule})"
    if m.rule == "guarded" and is_inside and is_unproven:
        return "inside its limits, by too little to prove a pass (rule guarded)"
    return f"rule {m.rule}"


def beyond_sentence(figures: int, *, besides: bool = False) -> str:
    """`besides` is for a run in which other figures failed."""
    values = names.count(figures, "other value" if besides else "value")
    subject = f"{values} is beyond its limit" if figures == 1 else f"{values} are beyond their limits"
    return f"{subject}, but by too little to prove a fail."


def measured_sentence(m: Measurement, metric: Metric, *, limits: bool = True) -> str:
    text = f"{names.figure_name(metric, m.conditions)}: {value_text(m)}"
    return "; ".join(filter(None, [text, limits_text(m), rule_text(m)])) if limits else text


def markdown(text: str, longest: int) -> str:
    """On one line, with no markup, link or mention left in it."""
    line = " ".join(text.split())
    line = line if len(line) <= longest else f"{line[:longest]}…"
    line = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)
    return line.replace("&", "&amp;").replace("<", "&lt;").replace("@", "@\u200b")


def split_sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", text)
