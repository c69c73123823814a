"""A route calibrated with a power sensor: the transmitter, each stretch, each step, and the monitor."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

from harness.calibration.guide import Guide
from harness.calibration.sections import (
    ABOVE_FLOOR_DB,
    MeterSetup,
    Stretch,
    plan_stretches,
    zero_error_db,
)
from harness.calibration.tunings import Tunings, each_frequency, label
from harness.capabilities.instruments import PowerMeter
from harness.config.route import stated_uncertainty_db
from harness.errors import InputError
from harness.measure.attenuator_bits import Section, section_pairs
from harness.measure.attenuator_steps import steps_from
from harness.measure.link import Link
from harness.measure.rack_checks import require_sound
from harness.stats.uncertainty import Reading

READINGS = 4
SURPRISE_DB = 3.0
STEP_MARGIN_DB = 1.5  # for a step that is larger than it says


Points = dict[float, dict[str, Any]]  # the tables for the calibration file, by frequency
Readings = dict[float, Reading]  # by frequency


class MeterCalibration:
    """Calibrates one route. Each connection is made once, and is measured at every frequency."""

    def __init__(self, link: Link, meter: PowerMeter, guide: Guide, tunings: Tunings | None = None) -> None:
        tunings = tunings or {link.spec.frequency_hz: link.dut.plan}
        self._link, self._tunings, self._meter, self._guide = link, tunings, meter, guide
        self._name, self._route = link.dut.name, link.route
        self._spec = guide.spec
        self._points: Points = {hz: {} for hz in tunings}
        self._floor_dbm = meter.range_dbm[0]

    def measure(self, own_route: Points | None = None) -> Points:
        """Returns the route's table for each frequency. A further route takes its Tx power from `own_route`."""
        self._meter.zero()
        what = f"route {self._link.route_name}" if self._link.route_name else "the route"
        with self._guide.rewiring(self._name, f"{what} and the sensor"):
            sent = self._transmitter(own_route)
            levels = self._link.attenuator.levels if self._link.attenuator else [0.0]
            setups = (
                MeterSetup(hz, power.value, self._floor_dbm, levels[-1] - levels[0], 1.5 * power.u)
                for hz, power in sent.items()
            )
            stretches = plan_stretches(self._route, *setups)
            losses = [self._loss(stretch, sent) for stretch in stretches]
        # The transmitter's reading is in every stretch's loss, so its error adds up. One share cancels later,
        # when the loss is subtracted from the Tx power.
        repeats = sum(stretch.measured for stretch in stretches) - 1
        for hz, point in self._points.items():
            loss = sum((by_frequency[hz] for by_frequency in losses), Reading(0.0))
            point["loss"] = round(loss.value, 3)
            point["uncertainty"] = round(math.hypot(loss.u, repeats * sent[hz].u), 3)
            point["tx_power"], point["tx_power_uncertainty"] = round(sent[hz].value, 3), round(sent[hz].u, 3)
        self._measure_coupling(sent)
        return self._points

    def _transmitter(self, own_route: Points | None) -> Readings:
        if own_route:
            own = self._link.dut.spec.route
            if own and own.attenuator == self._route.attenuator:  # so its steps are known
                self._points = {hz: {"steps": point.get("steps")} for hz, point in own_route.items()}
            return {
                hz: Reading(point["tx_power"], u_systematic=point["tx_power_uncertainty"])
                for hz, point in own_route.items()
            }
        sent = {}
        pad = self._hook_up("transmitter", "Put the sensor on the transmitter's connector", 0.0)
        for hz in each_frequency(self._link, self._tunings):
            sent[hz] = self._level(pad)
            self._say(f"the transmitter gives {sent[hz].value:.2f} dBm")
            if self._link.attenuator and not self._route.attenuator:  # the radio's own gain
                self._measure_steps()
        return sent

    def _loss(self, stretch: Stretch, sent: Readings) -> Readings:
        parts = self._route.parts[stretch.start : stretch.stop]
        stated_db = {hz: sum(part.loss_at(hz) for part in parts) for hz in sent}
        names = " + ".join(part.name for part in parts) or "the route"
        if not stretch.measured:
            self._say(
                f"{names}: out of the sensor's reach, so {stated_db[self._link.spec.frequency_hz]:.2f} dB as stated"
            )
            return {
                hz: Reading(db, u_systematic=stated_uncertainty_db(parts)) for hz, db in stated_db.items()
            }
        hookup = f"parts-{stretch.start + 1}-{stretch.stop}"
        instruction = f"Feed the transmitter into {names}, and put the sensor on what comes out"
        if further := self._link.route_name:
            hookup, instruction = f"{further}.{hookup}", f"On route {further}: {instruction}"
        pad, losses = self._hook_up(hookup, instruction, min(stated_db.values())), {}
        at = self._route.attenuator_index()
        for hz in each_frequency(self._link, self._tunings):
            losses[hz] = loss = sent[hz] - self._level(pad)
            is_surprising = parts and abs(loss.value - stated_db[hz]) > SURPRISE_DB
            doubt = ". Check the hookup, or the bench file" if is_surprising else ""
            self._say(f"{names}: {loss.value:.2f} dB, stated {stated_db[hz]:.2f} dB{doubt}")
            holds_attenuator = self._route.attenuator and (at is None or stretch.start <= at < stretch.stop)
            if holds_attenuator and not self._points[hz].get("steps"):
                self._measure_steps()
        return losses

    def _hook_up(self, hookup: str, instruction: str, loss_db: float) -> Reading:
        """Has the sensor connected, through a pad if it needs one. Returns the pad's loss, or 0."""
        spec, excess_db = self._spec, self._route.tx_peak_power_dbm - loss_db - self._meter.range_dbm[1]
        if excess_db > spec.pad_db:
            raise InputError(
                f"{self._link.dut.plan.bench_file}, calibrate.pad: {self._name} could overdrive the sensor by "
                f"{excess_db:.1f} dB. State a pad of {math.ceil(excess_db)} dB or more."
            )
        pad = Reading(spec.pad_db, u_systematic=spec.pad_uncertainty_db) if excess_db > 0 else Reading(0.0)
        through = f", through the {pad.value:g} dB pad." if pad.value else ", with no pad."
        self._guide.connect(self._name, hookup, instruction + through, pad.value)
        return pad

    def _level(self, pad: Reading) -> Reading:
        """The level in dBm before the pad, with the attenuator at its minimum."""
        level = self._read(self._meter)
        u_db = math.hypot(self._meter.accuracy_db.standard_uncertainty(level.value), self._spec.mismatch_db)
        return level + pad + Reading(0.0, u_systematic=u_db)

    def _say(self, text: str) -> None:
        self._guide.say(f"{label(self._link, self._tunings)}: {text}")

    def _read(self, meter: PowerMeter, level_db: float | None = None) -> Reading:
        reading = self._link.measure_power(meter, READINGS, level_db)
        return replace(reading, u_systematic=zero_error_db(reading.value, meter.range_dbm[0]))

    def _measure_steps(self) -> None:
        assert self._link.attenuator
        levels = self._link.attenuator.levels
        found = {levels[0]: self._read(self._meter)}
        for before_db, level_db in pairwise(levels):
            if (
                found[before_db].value - (level_db - before_db)
                < self._floor_dbm + ABOVE_FLOOR_DB - STEP_MARGIN_DB
            ):
                break
            found[level_db] = self._read(self._meter, level_db)
        pairs = [pair for pair in section_pairs(self._link.attenuator.device) if pair[1] in found]
        if self._route.attenuator:  # a stuck bit must be mended, and not calibrated in
            require_sound([Section(a, b, found[a] - found[b]) for a, b in pairs], self._route.attenuator)
        if len(found) > 1:
            linearity_db = self._meter.accuracy_db.standard_uncertainty(found[levels[0]].value)
            steps = steps_from(levels, list(found.values()), linearity_db)
            self._points[self._link.spec.frequency_hz]["steps"] = steps

    def _measure_coupling(self, sent: Readings) -> None:
        if not (monitor := self._route.monitor):
            return
        meter = self._link.dut.bench.instrument(monitor.meter, PowerMeter)
        for hz in each_frequency(self._link, self._tunings):
            coupling_db = sent[hz].value - self._read(meter).value
            self._say(f"monitor: {coupling_db:.2f} dB, stated {monitor.coupling_db:.2f} dB")
            self._points[hz]["coupling"] = round(coupling_db, 3)
