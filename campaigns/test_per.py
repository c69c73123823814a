"""Packet error rate against attenuation, and the sensitivity, in each of the chamber's scenarios."""

from functools import partial
from typing import Any

import pytest

from harness import Link, LinkModel, Recorder, RouteAttenuator
from harness.measure import (
    acquisition_threshold,
    compare_shape,
    hump_rates,
    place_model,
    relock_time,
    sweep_per,
)

pytestmark = [pytest.mark.anechoic, pytest.mark.per]

FLOOR = {"smoke": 1e-2, "nightly": 1e-4, "full": 1e-6}  # how far down the curve goes
PRECISION = {"smoke": 0.35, "nightly": 0.25, "full": 0.15}  # of a point, as a share of its rate
TOLERANCE_DB = {"smoke": 0.35, "nightly": 0.25, "full": 0.15}  # how precisely the sensitivity is found
JUDGED_POINTS = 16  # of a curve, for the false-alarm budget


@pytest.fixture
def model(link: Link, attenuator: RouteAttenuator, scenario: str, record: Recorder) -> LinkModel | None:
    """The link's model, shifted by the level measured in this scenario. Moving a plate 2 mm changes a null by 3 dB."""
    placed = place_model(link, scenario)
    for metric, level_db in (("rx_level", placed.level_db), ("level_offset", placed.offset_db)):
        if level_db and not record.earlier(metric, scenario=scenario):  # once in a run
            record(metric, level_db, scenario=scenario)
    return placed.model


def test_curve(link: Link, scenario: str, model: LinkModel | None, depth: str, record: Recorder) -> None:
    """No point loses more than the model allows, and the curve has the model's shape."""
    sensitivity = record.criteria("sensitivity", scenario=scenario, target_per=link.spec.target_per)
    sweep = sweep_per(
        link,
        model,
        scenario,
        floor=FLOOR[depth],
        precision=PRECISION[depth],
        confidence=record.confidence(JUDGED_POINTS),
        tolerance_db=sensitivity.absolute_tolerance,
    )
    points, capture_wanted = [], link.keeps_captures
    for point in sweep:
        points.append(point)
        at_db, limits = point.attenuation_db, (None, point.limit)
        per = record(
            "per", point.rate, expected=point.expected, limits=limits, scenario=scenario, attenuation_db=at_db
        )
        if per.verdict == "fail" and capture_wanted:  # an IQ radio's samples, at the first point that fails
            link.save_capture(record.file(f"Capture at {at_db:g} dB", f"per-{at_db:g}dB.sigmf-meta"))
            capture_wanted = False

    if shape := compare_shape(points, model, scenario):
        record("per_shape", shape.departure_db, scenario=scenario)
        if shape.plot:
            record.plot(shape.plot.title, shape.plot)


@pytest.mark.headline
def test_sensitivity(
    link: Link, scenario: str, model: LinkModel | None, depth: str, record: Recorder
) -> None:
    """The link meets its target error rate at as much attenuation as its model predicts."""
    conditions: dict[str, Any] = {"scenario": scenario, "target_per": link.spec.target_per}

    def enter(found: Any) -> None:
        expected = model.sensitivity() if model else None
        record("sensitivity", found, expected=expected, note=link.note(model), **conditions)
        # Behind a plate, the level at the receiver's connector is known only from the receiver itself.
        if scenario == "los" and (level_dbm := link.in_dbm(found)):
            record("sensitivity_dbm", level_dbm, expected=link.needed_level_dbm, **conditions)
        elif scenario == "los" and (level_dbm := link.in_nominal_dbm(found)):
            record("sensitivity_nominal_dbm", level_dbm, **conditions)
        for at_db, rate in hump_rates(link, found):
            limits = (None, link.spec.target_per)
            record("hump_per", rate, limits=limits, scenario=scenario, attenuation_db=at_db)

    record.confirmed(partial(link.find_sensitivity, tolerance=TOLERANCE_DB[depth]), enter)


@pytest.mark.duts(where=lambda dut: dut.spec.link.holds_lock)
def test_acquisition(link: Link, attenuator: RouteAttenuator, record: Recorder) -> None:
    """How weak a signal the receiver can lock to, and how soon it locks again at a strong one."""
    record("acquisition_threshold", acquisition_threshold(link, attenuator), scenario="los")
    record("relock_time", relock_time(link, attenuator), scenario="los")
