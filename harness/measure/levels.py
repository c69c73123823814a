"""A link's levels in dBm in this run: what its transmitter puts out, and what reaches its receiver."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from harness.bench.assumed_power import UNIT_DB, AssumedPower, assumed_power
from harness.bench.calibration_check import further_calibration
from harness.capabilities.instruments import PowerMeter
from harness.config.calibration_file import RouteCalibration
from harness.config.route import MISMATCH, stated_uncertainty_db
from harness.errors import Unavailable
from harness.measure.attenuator_steps import StepTable
from harness.measure.link_model import needed_level_dbm
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.link import Link

METER_READINGS = 4


@dataclass(frozen=True)
class InDbm:
    """A sensitivity at the receiver's connector."""

    counted: Sensitivity  # with the uncertainty of the packet counts alone
    level_error: Reading  # zero, with the uncertainty of everything else
    details: dict[str, Any]
    note: str | None


@dataclass(frozen=True)
class LevelChain:
    """What is sent, and what the route loses of it with the attenuator at 0 dB."""

    sent_dbm: Reading
    sent_by: str  # its name in a budget
    loss_db: Reading


class Levels:
    def __init__(self, link: "Link") -> None:
        self._link, dut = link, link.dut
        self.calibration = self._basis = dut.route_calibration
        if link.route_name is not None:
            self.calibration = further_calibration(dut, link.route_name)
            self._basis = self.calibration or _as_stated(link, dut.route_calibration)
        self.steps = StepTable(self._basis.steps if self._basis else None)

    @property
    def is_monitored(self) -> bool:
        return bool(self._link.route.monitor and self._basis and self._basis.coupling_db is not None)

    @property
    def note(self) -> str | None:
        """A note on any doubts about the level from `received`, or None."""
        notes = []
        if self._basis and not self.calibration:
            notes.append(
                f"The route {self._link.route_name} is not calibrated, so its level comes from its parts' stated "
                f"losses, with a standard uncertainty of {self._basis.uncertainty_db:.1f} dB."
            )
        if self._assumed and self._assumed.note:
            notes.append(self._assumed.note)
        return " ".join(notes) or None

    def tx_power(self) -> Reading:
        """The power at the transmitter's connector, in dBm. Raises Unavailable without a calibrated monitor."""
        if not self._link.route.monitor:
            raise Unavailable(f"Tx power needs a sensor on a coupler: {self._link.route_place}.monitor.")
        if not (self._basis and self.is_monitored):
            raise Unavailable("Tx power awaits a calibration with a power meter: run radiorack calibrate.")
        return self._sent_dbm + Reading(0.0, u_systematic=self._basis.tx_power_uncertainty_db)

    def forget_tx_power(self) -> None:
        """Makes the monitor read the Tx power again when it is next needed. Otherwise one reading is reused."""
        vars(self).pop("_sent_dbm", None)

    def received(self) -> Reading | None:
        """The level at the receiver's connector, in dBm, in line of sight with the attenuator at 0 dB."""
        if (chain := self._chain()) is None:
            return None
        return chain.sent_dbm - chain.loss_db + Reading(0.0, u_systematic=self.mismatch_db)

    @property
    def mismatch_db(self) -> float:
        """The standard uncertainty that the receiver's own reflection adds to `received`."""
        if self._is_by_known_good:  # the known-good board had the same reflection
            return 0.0
        return self._link.route.mismatch_db(self._link.dut.spec.rf_rx.vswr)

    def attenuator_uncertainty_db(self, corrected_db: float) -> float:
        """The standard uncertainty that the attenuator adds to `received` at that attenuation."""
        spec, route = self._link.spec, self.calibration
        nominal_db = self.steps.nominal(corrected_db)
        if route and self._is_by_known_good and not route.steps:
            # The route's loss took in the error at that board's crossing, so only the way from there counts.
            needed_dbm = needed_level_dbm(spec)
            if needed_dbm is not None and spec.tx_power_dbm is not None:
                nominal_db = abs(nominal_db - (spec.tx_power_dbm - route.loss_db - needed_dbm))
        return self.step_uncertainty_db(nominal_db)

    def step_uncertainty_db(self, nominal_db: float) -> float:
        """The standard uncertainty of the attenuator at that setting."""
        return self.steps.uncertainty(nominal_db)

    def with_attenuator(self, found: Sensitivity) -> Sensitivity:
        """Adds the attenuator's uncertainty to a sensitivity, taken at its crossing or at its bound."""
        known_db = [db for db in (found.value, found.low, found.high) if db is not None]
        return replace(found, u_systematic=self.attenuator_uncertainty_db(known_db[0])) if known_db else found

    def in_dbm(self, found: Sensitivity) -> InDbm | None:
        """The sensitivity in dBm. None unless a meter calibrated the route: a known-good board proves no level."""
        if not (self._proves_dbm and (chain := self._chain()) and (received := self.received())):
            return None
        if found.value is None or found.low is None or found.high is None:
            return None
        top_dbm = received.value
        budget_db = {
            "packet counts": found.u_random or 0.0,
            chain.sent_by: chain.sent_dbm.u,
            "route": chain.loss_db.u,
            "attenuator": self.attenuator_uncertainty_db(found.value),
            MISMATCH: self.mismatch_db,
        }
        details: dict[str, Any] = {
            "frequency_hz": self._link.spec.frequency_hz,
            "tx_power_dbm": chain.sent_dbm.value,
            "route_loss_db": chain.loss_db.value,
            "attenuation_db": found.value,
            "standard_uncertainty_db": {name: round(u, 4) for name, u in budget_db.items()},
        }
        if (stated_dbm := self.stated_dbm(found.value)) is not None:
            details["nominal"] = stated_dbm
        counted = Sensitivity(
            outcome="found",
            value=top_dbm - found.value,
            low=top_dbm - found.high,
            high=top_dbm - found.low,
            u_random=math.hypot(found.u_random or 0.0, received.u_random),
            packets=found.packets,
            burst=found.burst,
        )
        error = received - top_dbm + Reading(0.0, u_systematic=budget_db["attenuator"])
        return InDbm(counted, error, details, self._doubts(self.steps.nominal(found.value)))

    def stated_dbm(self, attenuation_db: float) -> float | None:
        """The level at the receiver's connector by the stated Tx power and losses. None if either is not stated."""
        spec, route = self._link.spec, self._link.route
        if spec.tx_power_dbm is None or not route.parts:
            return None
        return spec.tx_power_dbm - route.loss_at(spec.frequency_hz) - self.steps.nominal(attenuation_db)

    def _chain(self) -> LevelChain | None:
        route, assumed = self._basis, self._assumed
        if not (route and (self.is_monitored or assumed)):
            return None
        sent_by = "tx corner" if assumed and assumed.note else "tx monitor"
        return LevelChain(self._sent_dbm, sent_by, Reading(route.loss_db, u_systematic=route.uncertainty_db))

    @property
    def _proves_dbm(self) -> bool:
        return bool(self.calibration and self.calibration.method == "meter")

    @property
    def _is_by_known_good(self) -> bool:
        return bool(self.calibration) and not self._proves_dbm

    def _doubts(self, nominal_db: float) -> str | None:
        notes = []
        if not self.is_monitored:
            notes.append(
                "Tx power was not measured in this run, so a weak transmitter reads as a deaf receiver."
            )
        if self.note:
            notes.append(self.note)
        if not self.steps.covers(nominal_db):
            notes.append("This step of the attenuator is not calibrated.")
        return " ".join(notes) or None

    @property
    def _assumed(self) -> AssumedPower | None:
        return assumed_power(self._link.dut, self._basis) if self._basis and not self.is_monitored else None

    @cached_property
    def _sent_dbm(self) -> Reading:
        """The Tx power, with only the uncertainty that this run's reading or corner adds to the calibration's."""
        if assumed := self._assumed:
            return assumed.dbm
        link, route = self._link, self._basis
        assert link.route.monitor and route and route.coupling_db is not None
        meter = link.dut.bench.instrument(link.route.monitor.meter, PowerMeter)
        reading = link.measure_power(meter, METER_READINGS)
        linearity = Reading(0.0, u_systematic=meter.accuracy_db.standard_uncertainty(reading.value))
        return reading + linearity + route.coupling_db


def _as_stated(link: "Link", own: RouteCalibration | None) -> RouteCalibration | None:
    """Stands in for a further route's calibration: its stated losses, and what it shares with the main route."""
    route, own_route = link.route, link.dut.spec.route
    if not (route.parts and own_route):
        return None
    own = own or RouteCalibration.model_validate({"loss": 0, "uncertainty": 0})
    source_db = UNIT_DB if own.tx_power_dbm is None else own.tx_power_uncertainty_db
    stated = {
        "loss_db": route.loss_at(link.spec.frequency_hz),
        "uncertainty_db": math.hypot(stated_uncertainty_db(route.parts), source_db),
        "coupling_db": own.coupling_db if route.monitor == own_route.monitor else None,
        "steps": own.steps if route.attenuator == own_route.attenuator else None,
    }
    return own.model_copy(update=stated)
