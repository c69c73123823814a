"""The PER curve: each point beside what the model allows there, and then the shape of the whole."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from harness.measure.link import Link
from harness.measure.link_model import LinkModel
from harness.measure.time_limits import FLOOR_PACKETS, LinkLimits
from harness.results.run import Curve, Plot
from harness.stats.curve_shape import MOST_RATE, fit_shape
from harness.stats.error_rate import ErrorRate, measure_error_rate
from harness.stats.estimates import Estimate, estimate, margin_of
from harness.stats.sweep import TOP, WITNESS_ERRORS, sweep_error_rate

RESOLVED = 5  # the lowest limit that a sweep can prove, as a multiple of its floor
LONGEST_READING_S = 10.0  # of air time: what a hiccup or an interruption can cost
COMPARISON_PACKETS = 30_000  # the profile's compare_at point may take this many, however high the floor


@dataclass(frozen=True)
class CurvePoint:
    attenuation_db: float  # as set
    corrected_db: float  # by the calibration
    counted: ErrorRate
    rate: Estimate  # the same, with the details and the note to record
    expected: float | None
    limit: float | None


@dataclass(frozen=True)
class CurveShape:
    departure_db: Estimate  # how far the curve departs from the model's shape; 0 if it is the model, shifted
    plot: Plot | None  # where the model has no absolute level, so that the report cannot draw it


def sweep_per(
    link: Link,
    model: LinkModel | None,
    scenario: str,
    *,
    floor: float,
    precision: float,
    confidence: float,
    tolerance_db: float | None,
) -> Iterator[CurvePoint]:
    """Yields each point as it is measured, from a PER of 0.5 down to `floor`.

    A point's limit is the model's PER at `tolerance_db` more attenuation. Without a tolerance there is none.
    """
    floor = LinkLimits.of(link).curve_floor(floor)
    for attenuation_db, counted in _count_points(link, model, scenario, floor, precision, confidence):
        if counted.errors >= WITNESS_ERRORS:
            link.memory.keep_burst(f"{scenario} {attenuation_db:g}", counted.burst)
        corrected_db = link.levels.steps.corrected(attenuation_db)
        rate = estimate(counted, confidence)
        details = rate.details | {"frequency_hz": link.spec.frequency_hz}
        if link.levels.steps.covers(attenuation_db):
            details["corrected_attenuation_db"] = corrected_db
        expected, limit = model.per(corrected_db) if model else None, None
        if model and model.snr_db and tolerance_db is not None and (expected or 0) <= MOST_RATE:
            slack_db = tolerance_db + margin_of(model.snr_db, confidence)
            limit = max(model.per(corrected_db + slack_db) or 0, RESOLVED * floor)
        rate = replace(
            rate, details=details, note=" ".join(filter(None, [rate.note, link.note(model)])) or None
        )
        yield CurvePoint(attenuation_db, corrected_db, counted, rate, expected, limit)


def compare_shape(points: Sequence[CurvePoint], model: LinkModel | None, scenario: str) -> CurveShape | None:
    """None without a model, or if fewer than two points have enough errors to tell."""
    rates = {point.corrected_db: point.counted for point in points}
    if model is None or (shape := fit_shape(rates, model.snr_for)) is None:
        return None
    departure_db = Estimate(shape.value, shape.low, shape.high)
    if model.snr_db is not None:
        return CurveShape(departure_db, None)
    levels = sorted(level for level, rate in rates.items() if rate.errors)
    plot = Plot(
        title=f"The curve's shape, {scenario}",
        x_label="Attenuation (dB)",
        y_label="Packet error rate",
        log_y=True,
        curves=[
            Curve("measured", levels, [rates[level].value for level in levels]),
            Curve(
                "model, moved to fit", levels, [model.per_at_snr(shape.snr_db - db) for db in levels], "model"
            ),
        ],
    )
    return CurveShape(departure_db, plot)


def _count_points(
    link: Link,
    model: LinkModel | None,
    scenario: str,
    floor: float,
    precision: float,
    confidence: float,
) -> Iterator[tuple[float, ErrorRate]]:
    """The sweep, and then the profile's compare_at point if the sweep did not visit it."""
    levels, bursts = link.require_attenuator().levels, dict[float, float]()
    limits = LinkLimits.of(link)
    most = limits.point_packets
    top_db = model.sensitivity(TOP) if model else None
    for attenuation_db, counted in sweep_error_rate(
        link.count_errors_at,
        levels,
        floor=floor,
        confidence=confidence,
        precision=precision,
        burst=link.spec.burst,
        min_packets=limits.min_packets,
        max_packets=most,
        near=link.levels.steps.nominal(top_db.value) if top_db else None,
        send_batches=link.count_batches_at,
        most_at_once=math.ceil(LONGEST_READING_S * link.spec.packet_rate_hz),
        time=limits.curve_time(),
    ):
        bursts[attenuation_db] = counted.burst
        yield attenuation_db, counted
    compare_db = link.spec.compare_at_db
    if scenario == "los" and compare_db is not None and compare_db in levels and compare_db not in bursts:
        packets = round(max(FLOOR_PACKETS / floor, COMPARISON_PACKETS))
        counted = measure_error_rate(
            partial(link.count_errors_at, compare_db),
            confidence=confidence,
            precision=precision,
            burst=max(bursts.values()),
            max_packets=max(
                min(most or packets, packets), math.ceil(link.spec.min_time_s * link.spec.packet_rate_hz)
            ),
            **limits.curve_time().of_point(),  # its own share, since a curve that ran out of time still needs it
        )
        yield compare_db, replace(counted, limited_by=None) if counted.packets >= packets else counted
