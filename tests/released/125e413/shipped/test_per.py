"""Packet error rate against attenuation, and the sensitivity, in each of the chamber's scenarios."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import pytest

from harness.bench.link_model import needed_level_dbm
from harness.calibration.blame import rule_out_the_rack
from harness.calibration.steps import find_crossing
from harness.per.acquisition import acquisition_threshold, relock_time
from harness.per.curve import measure_curve, usual_burst
from harness.per.placing import model_for_scenario
from harness.stats.estimates import estimate, widened

if TYPE_CHECKING:
    from harness.bench.link import Link, RouteAttenuator
    from harness.bench.link_model import LinkModel
    from harness.plugin.recorder import Recorder

pytestmark = [pytest.mark.anechoic, pytest.mark.per]

FLOOR = {"smoke": 1e-2, "nightly": 1e-4, "full": 1e-6}  # how far down the curve goes
TOLERANCE_DB = {"smoke": 0.35, "nightly": 0.25, "full": 0.15}  # how precisely the sensitivity is found


@pytest.fixture
def model(link: Link, attenuator: RouteAttenuator, scenario: str, record: Recorder) -> LinkModel | None:
    """Two millimetres of plate move a null by 3 dB, so the model is moved by the level that is measured."""
    record.before_blame = partial(rule_out_the_rack, link, record)
    return model_for_scenario(link, attenuator, scenario, record)


def test_curve(link: Link, scenario: str, model: LinkModel | None, depth: str, record: Recorder) -> None:
    """No point loses more than the model allows, and the curve has the model's shape."""
    measure_curve(link, scenario, model, FLOOR[depth], depth, record)


@pytest.mark.headline
def test_sensitivity(
    link: Link, scenario: str, model: LinkModel | None, depth: str, record: Recorder
) -> None:
    """The link holds its target error rate as deep into attenuation as its model says."""
    target = link.spec.target_per
    found = find_crossing(
        link,
        link.levels.steps,
        target=target,
        tolerance=TOLERANCE_DB[depth],
        confidence=record.confidence(),
        burst=usual_burst(link, record),
        max_packets=link.search_packets(depth),
    )
    conditions: dict[str, Any] = {"scenario": scenario, "target_per": target}
    nominal_db = found.value and link.levels.steps.nominal(found.value)
    record(
        "sensitivity",
        found,
        unit="dB",
        expected=model.sensitivity(target) if model else None,
        note=link.note(model),
        details={"frequency_hz": link.spec.frequency_hz, "nominal": nominal_db},
        **conditions,
    )
    # Behind a plate, the level at the receiver's connector is known only from the receiver itself.
    if scenario == "los" and (at := link.levels.in_dbm(found)):
        record(
            "sensitivity_dbm",
            widened(estimate(at.counted, record.confidence()), at.level_error, record.confidence()),
            unit="dBm",
            expected=needed_level_dbm(link.spec),
            note=at.note,
            details=at.details,
            **conditions,
        )


@pytest.mark.duts(where=lambda dut: dut.spec.link.holds_lock)
def test_acquisition(link: Link, attenuator: RouteAttenuator, record: Recorder) -> None:
    """How weak a signal the receiver can lock to, and how soon it locks again at a strong one."""
    record("acquisition_threshold", acquisition_threshold(link, attenuator), unit="dB", scenario="los")
    record("relock_time", relock_time(link, attenuator), unit="s", scenario="los")
