"""Converts between set and calibrated attenuation, and searches over the calibrated levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.capabilities.accuracy import Accuracy
from harness.config.calibration_points import MeasuredSteps
from harness.measure.foreknowledge import Foreknowledge
from harness.measure.link_model import needed_level_dbm
from harness.measure.link_search import search
from harness.stats.counts import PacketCount
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.link import Link

UNMEASURED = Accuracy(0.03, 0.3)  # usual for a digital step attenuator at some GHz


@dataclass(frozen=True)
class StepTable:
    """Converts between set and calibrated attenuation. A step that was not measured gets a data sheet's uncertainty."""

    steps: MeasuredSteps | None = None

    def covers(self, nominal_db: float) -> bool:
        return self.steps is not None and self.steps.nominal_db[0] <= nominal_db <= self.steps.nominal_db[-1]

    def corrected(self, nominal_db: float) -> float:
        if self.steps is None:
            return nominal_db
        errors_db = np.subtract(self.steps.actual_db, self.steps.nominal_db)
        return round(nominal_db + float(np.interp(nominal_db, self.steps.nominal_db, errors_db)), 6)

    def nominal(self, corrected_db: float) -> float:
        if self.steps is None:
            return corrected_db
        actual_db, nominal_db = np.transpose(
            sorted(zip(self.steps.actual_db, self.steps.nominal_db, strict=True))
        )
        return corrected_db - float(np.interp(corrected_db, actual_db, actual_db - nominal_db))

    def uncertainty(self, nominal_db: float) -> float:
        if self.steps is None:
            return UNMEASURED.standard_uncertainty(nominal_db)
        beyond_db = nominal_db - self.steps.nominal_db[-1]
        unmeasured_db = 0.0 if self.covers(nominal_db) else UNMEASURED.standard_uncertainty(beyond_db)
        return math.hypot(self.steps.uncertainty_db, unmeasured_db)


def steps_from(levels_db: Sequence[float], readings: Sequence[Reading], linearity_db: float) -> MeasuredSteps:
    """Makes a calibration's table of steps from the levels read behind the attenuator at its first settings."""
    table = {
        "nominal": list(levels_db[: len(readings)]),
        "actual": [round(levels_db[0] + readings[0].value - reading.value, 3) for reading in readings],
        "uncertainty": round(math.hypot(linearity_db, readings[0].u, max(r.u for r in readings[1:])), 3),
    }
    return MeasuredSteps.model_validate(table)


def find_crossing(
    link: "Link", table: StepTable, known: Foreknowledge | None = None, **options: Any
) -> Sensitivity:
    """As `find_sensitivity`, in corrected dB, with the link's costs and limits."""
    assert link.attenuator
    settings_db = {table.corrected(level_db): level_db for level_db in link.attenuator.levels}

    def send_at(corrected_db: float, packets: int) -> PacketCount:
        return link.count_errors_at(settings_db[corrected_db], packets)

    if known is None:
        near_db = crossing_by_model(link, options.get("target"))
        known = Foreknowledge(near_db, None if near_db is None else "the model")
    return link.levels.with_attenuator(search(link, send_at, sorted(settings_db), known, **options))


def crossing_by_model(link: "Link", target: float | None) -> float | None:
    """The attenuation at which the model reaches the target in line of sight, or None. Does no I/O."""
    spec, route, calibration = link.spec, link.route, link.levels.calibration
    needed_dbm = needed_level_dbm(spec, target)
    if needed_dbm is None or spec.tx_power_dbm is None or link.scenario != "los":
        return None
    if not (calibration or route.parts):
        return None
    loss_db = calibration.loss_db if calibration else route.loss_at(spec.frequency_hz)
    return spec.tx_power_dbm - loss_db - needed_dbm
