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
    stated_uncertainty_db,
    zero_error_db,
)
from harness.capabilities.instruments import PowerMeter
from harness.errors import InputError
from harness.measure.attenuator_steps import steps_from
from harness.measure.link import Link
from harness.measure.rack_checks import Section, require_sound, section_pairs
from harness.stats.uncertainty import Reading

READINGS = 4
SURPRISE_DB = 3.0
STEP_MARGIN_DB = 1.5  # for a step that is larger than it says


class MeterCalibration:
    def __init__(self, link: Link, meter: PowerMeter, guide: Guide) -> None:
        self._link, self._meter, self._guide = link, meter, guide
        self._name, self._route = link.dut.name, link.route
        self._spec = guide.spec
        self._table: dict[str, Any] = {"method": "meter"}
        self._floor_dbm = meter.range_dbm[0]

    def measure(self) -> dict[str, Any]:
        """The route's table in the calibration file."""
        self._meter.zero()
        with self._guide.rewiring(self._name, "the route and the sensor"):
            sent = self._hook_up("transmitter", "Put the sensor on the transmitter's connector", 0.0)
            self._guide.say(f"{self._name}: the transmitter gives {sent.value:.2f} dBm")
            if self._link.attenuator and not self._route.attenuator:  # the radio's own gain
                self._measure_steps()
            levels = self._link.attenuator.levels if self._link.attenuator else [0.0]
            setup = MeterSetup(
                self._link.spec.frequency_hz,
                sent.value,
                self._floor_dbm,
                levels[-1] - levels[0],
                1.5 * sent.u,
            )
            stretches = plan_stretches(self._route, setup)
            losses = [self._loss(stretch, sent.value) for stretch in stretches]
        loss = sum(losses, Reading(0.0))
        # Each stretch is measured against the transmitter, whose own reading then counts once less than that.
        repeats = sum(stretch.measured for stretch in stretches) - 1
        return self._table | {
            "loss": round(loss.value, 3),
            "uncertainty": round(math.hypot(loss.u, repeats * sent.u), 3),
            "tx_power": round(sent.value, 3),
            "tx_power_uncertainty": round(sent.u, 3),
            "coupling": self._coupling(sent.value),
        }

    def _loss(self, stretch: Stretch, sent_dbm: float) -> Reading:
        parts = self._route.parts[stretch.start : stretch.stop]
        stated_db = sum(part.loss_at(self._link.spec.frequency_hz) for part in parts)
        names = " + ".join(part.name for part in parts) or "the route"
        if not stretch.measured:
            self._guide.say(
                f"{self._name}: {names}: out of the sensor's reach, so {stated_db:.2f} dB as stated"
            )
            return Reading(stated_db, u_systematic=stated_uncertainty_db(parts))
        instruction = f"Feed the transmitter into {names}, and put the sensor on what comes out"
        loss = sent_dbm - self._hook_up(f"parts-{stretch.start + 1}-{stretch.stop}", instruction, stated_db)
        doubt = (
            ". Check the hookup, or the bench file"
            if parts and abs(loss.value - stated_db) > SURPRISE_DB
            else ""
        )
        self._guide.say(f"{self._name}: {names}: {loss.value:.2f} dB, stated {stated_db:.2f} dB{doubt}")
        at = self._route.attenuator_index()
        if self._route.attenuator and (at is None or stretch.start <= at < stretch.stop):
            self._measure_steps()
        return loss

    def _hook_up(self, hookup: str, instruction: str, loss_db: float) -> Reading:
        """The level at that point in dBm, at least attenuation, through the pad if the sensor needs it."""
        spec, excess_db = self._spec, self._route.tx_peak_power_dbm - loss_db - self._meter.range_dbm[1]
        if excess_db > spec.pad_db:
            raise InputError(
                f"{self._link.dut.plan.bench_file}, calibrate.pad: {self._name} could overdrive the sensor by "
                f"{excess_db:.1f} dB. State a pad of {math.ceil(excess_db)} dB or more."
            )
        pad = Reading(spec.pad_db, u_systematic=spec.pad_uncertainty_db) if excess_db > 0 else Reading(0.0)
        through = f", through the {pad.value:g} dB pad." if pad.value else ", with no pad."
        self._guide.connect(self._name, hookup, instruction + through, pad.value)
        level = self._read(self._meter)
        u_db = math.hypot(self._meter.accuracy_db.standard_uncertainty(level.value), spec.mismatch_db)
        return level + pad + Reading(0.0, u_systematic=u_db)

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
            self._table["steps"] = steps_from(levels, list(found.values()), linearity_db)

    def _coupling(self, sent_dbm: float) -> float | None:
        if not (monitor := self._route.monitor):
            return None
        meter = self._link.dut.bench.instrument(monitor.meter, PowerMeter)
        coupling_db = sent_dbm - self._read(meter).value
        self._guide.say(f"{self._name}: monitor: {coupling_db:.2f} dB, stated {monitor.coupling_db:.2f} dB")
        return round(coupling_db, 3)
