"""The wanted signal's level at the receiver's connector, at each of the attenuator's settings."""

import math
from typing import Any

from harness.bench.assumed_power import UNIT_DB
from harness.config.route import MISMATCH, stated_uncertainty_db
from harness.errors import Unavailable
from harness.measure.link import Link
from harness.stats.counts import PacketCount

REACH_DB = 1.0  # a setting this near to a nominal level stands for it


class InputLevels:
    """The levels come from the calibration and this run's Tx power, or else from the stated power and losses."""

    def __init__(self, link: Link) -> None:
        self._link = link
        levels, calibration = link.levels, link.levels.calibration
        received = None if calibration and calibration.method != "meter" else levels.received()
        self.is_calibrated = bool(received and calibration)
        self.note, mismatch_db = levels.note, link.route.mismatch_db(link.dut.spec.rf_rx.vswr)
        if received and calibration:
            top_dbm, route_db = received.value, calibration.uncertainty_db
            tx_db = math.sqrt(max(0.0, received.u**2 - route_db**2 - mismatch_db**2))
            self._budget_db = {"route": route_db, "tx power": tx_db}
            if not levels.is_monitored and calibration.tx_power_dbm is None:
                self._budget_db["stated tx power"] = UNIT_DB
            if not levels.is_monitored:
                self.note = self.note or "Tx power was not measured in this run."
        elif received:
            stated_db = math.sqrt(max(0.0, received.u**2 - mismatch_db**2))
            top_dbm, self._budget_db = received.value, {"stated route and tx power": stated_db}
        elif link.spec.tx_power_dbm is not None and link.route.parts:
            top_dbm = link.spec.tx_power_dbm - link.route.loss_at(link.spec.frequency_hz)
            self._budget_db = {
                "stated route": stated_uncertainty_db(link.route.parts),
                "stated tx power": UNIT_DB,
            }
            self.note = "Nominal: the Tx power and the route's loss are as stated, and not calibrated."
        else:
            raise Unavailable(
                "The level at the receiver is not known. Run radiorack calibrate, or state link.tx_power and "
                f"{link.route_place}.parts."
            )
        self._budget_db[MISMATCH] = mismatch_db
        self.top_dbm = top_dbm  # with the attenuator at 0 dB
        settings_db = link.attenuator.levels if link.attenuator else [0.0]
        self._settings_db = {top_dbm - levels.steps.corrected(db): db for db in settings_db}
        self.levels_dbm = sorted(self._settings_db)

    @property
    def span(self) -> str:
        return (
            f"{self._link.route_place} reaches from {self.levels_dbm[0]:.1f} to {self.levels_dbm[-1]:.1f} dBm"
        )

    def nearest(self, nominal_dbm: float) -> float | None:
        """The one of `levels_dbm` that stands for a nominal level. None if the route does not reach it."""
        level_dbm = min(self.levels_dbm, key=lambda dbm: abs(dbm - nominal_dbm))
        return level_dbm if abs(level_dbm - nominal_dbm) <= REACH_DB else None

    def choose(self, level_dbm: float) -> None:
        """Selects one of `levels_dbm`. The link's next reading sets the attenuator for it."""
        if self._link.attenuator:
            self._link.attenuator.level_db = self._settings_db[level_dbm]

    def count_errors(self, level_dbm: float, packets: int) -> PacketCount:
        self.choose(level_dbm)
        return self._link.count_errors(packets)

    def budget_db(self, near_dbm: float) -> dict[str, float]:
        if not self._link.attenuator:
            return dict(self._budget_db)
        setting_db = self._settings_db[min(self.levels_dbm, key=lambda dbm: abs(dbm - near_dbm))]
        return self._budget_db | {"attenuator": self._link.levels.step_uncertainty_db(setting_db)}

    @property
    def details(self) -> dict[str, Any]:
        return {"frequency_hz": self._link.spec.frequency_hz, "route": self._link.route_place}
