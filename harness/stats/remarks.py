"""What a reader must know about a figure that a limit cut short, or whose interval was widened."""

from harness.stats.error_rate import ErrorRate
from harness.stats.sensitivity import Sensitivity

CUT_SHORT = {
    "time": "It stopped at its time limit, so the interval is wider than was asked for.",
    "packets": "It stopped at its limit on packets, so the interval is wider than was asked for.",
    "step": "The attenuator's step limits the interval: more packets would not narrow it.",
}
OVERLOADED = "The receiver is overloaded at the strongest level, and this is the crossing beyond that."


def remarks(measured: ErrorRate | Sensitivity) -> str | None:
    notes = [CUT_SHORT.get(measured.limited_by or "")]
    if isinstance(measured, Sensitivity):
        if measured.outcome == "overload" and measured.value is not None:
            notes.insert(0, OVERLOADED)
        notes.append(wander_remark(measured))
    return " ".join(filter(None, notes)) or None


def wander_remark(found: Sensitivity) -> str | None:
    if not found.wander:
        return None
    source = found.details.get("wander_from", "as declared")
    return f"The interval includes wander with a standard deviation of {found.wander:.2f} dB, {source}."
