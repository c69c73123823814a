"""The levels of a link whose transmitter is a source. They rest on its stated accuracy, and need no power meter."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from harness.config.route import stated_uncertainty_db
from harness.measure.levels import InDbm, Levels
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.sources.feed import SourceFeed


class SourceLevels(Levels):
    @property
    def note(self) -> str | None:
        return (
            None
            if self._is_measured
            else "The route's loss is as the bench file states it, and not calibrated."
        )

    def received(self) -> Reading:
        return self._source_dbm - self._loss_db

    def in_dbm(self, found: Sensitivity) -> InDbm | None:
        if found.value is None or found.low is None or found.high is None:
            return None
        link, received, nominal_db = self._link, self.received(), self.steps.nominal(found.value)
        steps_u = self.steps.uncertainty(nominal_db) if link.route.attenuator else 0.0
        budget_db = {
            "packet counts": found.u_random or 0.0,
            "source level": self._source_dbm.u,
            "route": self._loss_db.u,
            "attenuator": steps_u,
        }
        details: dict[str, Any] = {
            "frequency_hz": link.spec.frequency_hz,
            "tx_power_dbm": self._source_dbm.value,
            "route_loss_db": self._loss_db.value,
            "attenuation_db": found.value,
            "standard_uncertainty_db": {name: round(u, 4) for name, u in budget_db.items() if u},
        }
        top_dbm = received.value
        counted = replace(
            found, value=top_dbm - found.value, low=top_dbm - found.high, high=top_dbm - found.low
        )
        error = Reading(0.0, u_systematic=math.hypot(received.u, steps_u))
        return InDbm(replace(counted, details={}), error, details, self.note)

    @property
    def _feed(self) -> "SourceFeed":
        feed: SourceFeed = self._link.dut.driver.feed
        return feed

    @property
    def _is_measured(self) -> bool:
        return bool(self.calibration and self.calibration.method == "meter")

    @property
    def _source_dbm(self) -> Reading:
        return Reading(self._feed.spec.level_dbm, u_systematic=self._feed.source.level_uncertainty_db)

    @property
    def _loss_db(self) -> Reading:
        if self.calibration and self._is_measured:
            return Reading(self.calibration.loss_db, u_systematic=self.calibration.uncertainty_db)
        route, stated_db = self._link.route, self._feed.spec.loss_uncertainty_db
        u_db = stated_uncertainty_db(route.parts) if stated_db is None else stated_db
        return Reading(route.loss_at(self._link.spec.frequency_hz), u_systematic=u_db)
