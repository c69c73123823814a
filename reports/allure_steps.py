"""A measurement as one of Allure's steps, and a sweep as a curve."""

from collections.abc import Sequence

from allure_commons.model2 import Parameter, Status, StatusDetails, TestStepResult

from harness.results import units
from harness.results.measurement import REPEAT, Measurement
from harness.results.metric import Metric
from harness.results.run import Curve, Plot
from reports import names, svg
from reports.allure_files import Json
from reports.archive import anchor
from reports.sentences import measured_sentence

STEP_STATUS = {"fail": Status.FAILED, "inconclusive": Status.SKIPPED}
SERIES = "series"  # a hidden parameter, by which a step is found again


def step_of(m: Measurement, metric: Metric) -> TestStepResult:
    facts = {"void": m.void} if m.void else _facts(m)
    step = TestStepResult(
        name=measured_sentence(m, metric, limits=False) + (" (simulated)" if m.simulated else ""),
        status=Status.BROKEN if m.void else STEP_STATUS.get(m.verdict or "", Status.PASSED),
        parameters=[Parameter(name, value) for name, value in facts.items() if value],
    )
    step.parameters.append(Parameter(SERIES, anchor(m), mode="hidden"))
    if m.verdict in STEP_STATUS:
        step.statusDetails = StatusDetails(message=f"{m.verdict}: {measured_sentence(m, metric)}")
    return step


def is_step_of(step: Json, m: Measurement, metric: Metric) -> bool:
    """A run that an earlier release began has steps without the hidden parameter."""
    for parameter in step.get("parameters", ()):
        if (parameter.get("name"), parameter.get("mode")) == (SERIES, "hidden"):
            return bool(parameter.get("value") == anchor(m))
    return str(step.get("name")).startswith(f"{names.figure_name(metric, m.conditions)}: ")


def sweep_title(m: Measurement, metric: Metric) -> str | None:
    """The curve that the measurement is a point of, if any."""
    if not (metric.display.swept and isinstance(m.conditions.get("attenuation_db"), int | float)):
        return None
    rest = {key: value for key, value in m.conditions.items() if key not in ("attenuation_db", REPEAT)}
    title = f"{names.platform_name(m.platform, m.dut)}: {names.figure_name(metric, rest)}"
    return title + (" (simulated)" if m.simulated else "")


def per_curve(title: str, points: Sequence[Measurement]) -> str:
    placed = sorted(((float(m.conditions["attenuation_db"]), m) for m in points), key=lambda pair: pair[0])
    bars = [
        svg.ErrorBar(x, None if m.value == 0 else m.low or 0.0, m.high)
        for x, m in placed
        if m.high is not None
    ]
    floor = min((end for _, m in placed for end in (m.value, m.high) if end), default=0) / 100
    curves = []
    for kind, field in (("measured", "value"), ("model", "expected"), ("published", "published")):
        if pairs := [(x, y) for x, m in placed if (y := getattr(m, field)) and y >= floor]:
            name = "measured, with intervals (▽ no errors: an upper bound)" if kind == "measured" else kind
            curves.append(Curve(name, [x for x, _ in pairs], [y for _, y in pairs], kind))  # type: ignore[arg-type]
    plot = Plot(
        title=title, x_label="Attenuation (dB)", y_label="Packet error rate", curves=curves, log_y=True
    )
    return svg.draw(plot, bars)


def _facts(m: Measurement) -> Json:
    return {
        "limits": units.span(m.limit_low, m.limit_high, m.unit),
        f"expected ({m.origin or 'given'})": m.expected is not None and units.quantity(m.expected, m.unit),
        "published": m.published is not None and units.quantity(m.published, m.unit),
        "verdict": m.verdict or "not judged",
        "rule": m.rule,
        "note": m.note,
        **{key: str(value) for key, value in m.details.items()},
    }
