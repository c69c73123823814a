"""Whatever a campaign has measured, as a value with its interval."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from harness.errors import InputError
from harness.stats.error_rate import ErrorRate
from harness.stats.remarks import remarks
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading
from harness.stats.verdict import Verdict

NOT_FOUND = {
    "floor": "The error rate has a floor above the target, which more signal does not lower.",
    "overload": "The receiver is overloaded at the strongest level. Add a fixed pad.",
    "out-of-range": "The crossing lies outside the attenuator's range. Change the route's fixed pad.",
}


@dataclass(frozen=True)
class Estimate:
    """A value with an interval of your own making. An end that is None is open."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    u_random: float | None = None
    u_systematic: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    note: str | None = None
    verdict: Verdict | None = None  # that holds whatever the limits, or that stands in where there are none


def estimate(measured: object, confidence: float) -> Estimate:
    match measured:
        case Estimate():
            return measured
        case Sensitivity(u_systematic=u_db) if u_db:
            found = estimate(replace(measured, u_systematic=0.0), confidence)
            budget_db = {"packet counts": round(measured.u_random or 0.0, 4), "attenuator": round(u_db, 4)}
            found = replace(found, details=found.details | {"standard_uncertainty_db": budget_db})
            return widened(found, Reading(0.0, u_systematic=u_db), confidence)
        case Reading(value=value):
            margin = margin_of(measured, confidence)
            return Estimate(value, value - margin, value + margin, measured.u_random, measured.u_systematic)
        case ErrorRate():
            details = {"packets": measured.packets, "errors": measured.errors, "burst": measured.burst}
            found = Estimate(measured.value, measured.low, measured.high, measured.u_random, details=details)
            return replace(found, note=remarks(measured))
        case Sensitivity(outcome=outcome):
            verdicts: dict[str, Verdict] = {
                "floor": "fail",
                "overload": "fail",
                "out-of-range": "inconclusive",
            }
            counted = {"packets": measured.packets, "outcome": outcome, "burst": measured.burst}
            whole = counted | dict(measured.details)
            found = Estimate(measured.value, measured.low, measured.high, measured.u_random, details=whole)
            if measured.value is not None:
                return replace(found, note=remarks(measured))
            note = " ".join(filter(None, [NOT_FOUND.get(outcome), remarks(measured)]))
            return replace(found, note=note or None, verdict=verdicts.get(outcome))
        case Real() if math.isfinite(measured):
            return Estimate(float(measured), float(measured), float(measured))
        case Real():
            return Estimate(note=f"The reading was {measured}, which is no value.", verdict="inconclusive")
        case None:
            return Estimate()
    raise InputError(
        f"record cannot take {measured!r}. Give it a number, a Reading, an ErrorRate or a Sensitivity."
    )


def margin_of(reading: Reading, confidence: float) -> float:
    """Only the random part is a fresh chance each night, so only it shares the run's false-alarm budget.

    The systematic part stays at 95 %, which takes in the whole of a data sheet's bound.
    """
    random = replace(reading, value=0.0, u_systematic=0.0).interval(confidence)[1]
    return math.hypot(random, Reading(0.0, u_systematic=reading.u_systematic).interval(0.95)[1])


def widened(measured: Estimate, expected: Reading, confidence: float) -> Estimate:
    """An uncertain expectation makes the comparison as uncertain, so the interval takes it in."""
    margin = margin_of(expected, confidence)

    def moved(end: float | None, sign: int) -> float | None:
        centre = end if measured.value is None else measured.value
        return None if end is None or centre is None else centre + sign * math.hypot(end - centre, margin)

    return replace(
        measured,
        low=moved(measured.low, -1),
        high=moved(measured.high, 1),
        u_systematic=math.hypot(measured.u_systematic or 0.0, expected.u),
    )
