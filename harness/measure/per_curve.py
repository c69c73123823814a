"""The PER curve: each point judged as it is taken, and then the shape of the whole."""

import statistics
from functools import partial
from typing import TYPE_CHECKING

from harness.capabilities.dut import KeepsCaptures
from harness.measure.link import Link
from harness.measure.link_model import LinkModel
from harness.results.run import Curve, Plot
from harness.stats.curve_shape import MOST_RATE, fit_shape
from harness.stats.error_rate import ErrorRate, measure_error_rate
from harness.stats.estimates import Estimate, margin_of
from harness.stats.sweep import WITNESS_ERRORS, sweep_error_rate

if TYPE_CHECKING:
    from harness.plugin.recorder import Recorder

CHECKS = 16  # the judged points of a curve, for the false-alarm budget
PRECISION = {"smoke": 0.35, "nightly": 0.25, "full": 0.15}  # of a point, as a share of its rate
RESOLVED = 5  # a sweep that ends at some floor cannot show that a rate is under less than this many times it
FLOOR_PACKETS = 12  # a floor needs about this many packets, over its rate


def measure_curve(
    link: Link,
    scenario: str,
    model: LinkModel | None,
    floor: float,
    depth: str,
    record: "Recorder",
) -> None:
    assert link.attenuator
    most = link.spec.max_packets.get(depth)  # type: ignore[call-overload]
    floor = min(max(floor, FLOOR_PACKETS / most), 0.1) if most else floor
    confidence, points = record.confidence(CHECKS), dict[float, ErrorRate]()
    judge = _PointJudge(link, scenario, model, record)
    for attenuation_db, point in sweep_error_rate(
        link.count_errors_at,
        link.attenuator.levels,
        floor=floor,
        confidence=confidence,
        precision=PRECISION[depth],
        burst=link.spec.burst,
        min_packets=link.min_packets,
        max_packets=most,
    ):
        points[attenuation_db] = point
        judge(attenuation_db, point, RESOLVED * floor)
    compare_db = link.spec.compare_at_db
    if scenario == "los" and compare_db in link.attenuator.levels and compare_db not in points:
        assert compare_db is not None
        packets = min(most or 2**53, round(max(FLOOR_PACKETS / floor, 30_000)))
        point = measure_error_rate(
            partial(link.count_errors_at, compare_db),
            confidence=confidence,
            precision=PRECISION[depth],
            burst=max(point.burst for point in points.values()),
            max_packets=packets,
        )
        points[compare_db] = point
        judge(compare_db, point, RESOLVED * floor)
    if model:
        corrected = {link.levels.steps.corrected(level): point for level, point in points.items()}
        _judge_shape(corrected, scenario, model, record)


def usual_burst(link: Link, record: "Recorder") -> float:
    """The mean burst length that this run's curves have shown. One point in many shows bursts by chance."""
    points = [point.details for point in record.earlier("per")]
    seen = [point["burst"] for point in points if point["errors"] >= WITNESS_ERRORS]
    return max(link.spec.burst, statistics.median(seen) if seen else 1.0)


class _PointJudge:
    """A point may lose as much as the model does with the sensitivity's tolerance less signal."""

    def __init__(self, link: Link, scenario: str, model: LinkModel | None, record: "Recorder") -> None:
        self._link, self._scenario, self._model, self._record = link, scenario, model, record
        criteria = record.criteria("sensitivity", "dB", scenario=scenario, target_per=link.spec.target_per)
        self._slack_db = None if criteria.relative else criteria.tolerance
        self._captured = False

    def __call__(self, attenuation_db: float, point: ErrorRate, least_limit: float) -> None:
        link, model, record, limit = self._link, self._model, self._record, None
        corrected_db = link.levels.steps.corrected(attenuation_db)
        details = {"frequency_hz": link.spec.frequency_hz}
        if link.levels.steps.covers(attenuation_db):
            details["corrected_attenuation_db"] = corrected_db
        if model and model.snr_db and self._slack_db is not None:
            slack_db = self._slack_db + margin_of(model.snr_db, record.confidence(CHECKS))
            if (model.per(corrected_db) or 0) <= MOST_RATE:
                limit = max(model.per(corrected_db + slack_db) or 0, least_limit)
        measurement = record(
            "per",
            point,
            unit="1",
            expected=model.per(corrected_db) if model else None,
            limits=(None, limit),
            note=link.note(model),
            details=details,
            scenario=self._scenario,
            attenuation_db=attenuation_db,
        )
        if (
            measurement.verdict == "fail"
            and isinstance(link.dut.driver, KeepsCaptures)
            and not self._captured
        ):
            self._captured = True
            path = record.file(f"Capture at {attenuation_db:g} dB", f"per-{attenuation_db:g}dB.sigmf-meta")
            link.dut.attempt(lambda: link.dut.driver.save_capture(path.with_suffix("")))


def _judge_shape(points: dict[float, ErrorRate], scenario: str, model: LinkModel, record: "Recorder") -> None:
    shape = fit_shape(points, model.snr_for)
    if shape is None:
        return
    record("per_shape", Estimate(shape.value, shape.low, shape.high), unit="dB", scenario=scenario)
    if model.snr_db is None:
        levels = sorted(level for level, point in points.items() if point.errors)
        curves = [
            Curve("measured", levels, [points[level].value for level in levels]),
            Curve(
                "model, moved to fit", levels, [model.per_at_snr(shape.snr_db - db) for db in levels], "model"
            ),
        ]
        title = f"The curve's shape, {scenario}"
        labels = {"x_label": "Attenuation (dB)", "y_label": "Packet error rate"}
        record.plot(title, Plot(title=title, curves=curves, log_y=True, **labels))  # type: ignore[arg-type]
