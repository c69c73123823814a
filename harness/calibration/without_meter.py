"""Calibrates a route with no power meter: an IQ radio measures the steps, and a known-good board the loss."""

import math
from typing import Any

from harness.config.calibration_points import MeasuredSteps
from harness.errors import RackError, Unavailable
from harness.measure.attenuator_bits import Section, section_pairs
from harness.measure.attenuator_steps import StepTable, find_crossing, steps_from
from harness.measure.link import Link
from harness.measure.link_model import needed_level_dbm
from harness.measure.rack_checks import require_sound
from harness.measure.time_limits import limit_s
from harness.stats.uncertainty import Reading

TOLERANCE_DB = 0.2
NOISY_DB = 0.15  # a reading less certain than this ends the table
CAVEAT = (
    "This takes the board in the rack to be good, and proves little: whatever is wrong with it today is now "
    "called the route's loss. Later runs show only a change from today, and give no figure in dBm."
)


def steps_by_receiver(link: Link) -> MeasuredSteps | None:
    """Measures the attenuator's steps with the receiver. None unless its driver states `level_accuracy_db`."""
    accuracy_db = getattr(link.dut.driver, "level_accuracy_db", None)
    if accuracy_db is None or not (link.attenuator and link.route.attenuator):
        return None
    found: dict[float, Reading] = {}
    for level_db in link.attenuator.levels:
        link.attenuator.set(level_db)
        try:
            reading = link.measure_level(4)
        except RackError:
            if not found:
                raise
            break
        if reading.u > NOISY_DB:
            break
        found[level_db] = reading
    pairs = [pair for pair in section_pairs(link.attenuator.device) if pair[1] in found]
    require_sound([Section(a, b, found[a] - found[b]) for a, b in pairs], link.route.attenuator)
    return (
        steps_from(list(found), list(found.values()), accuracy_db / math.sqrt(3)) if len(found) > 1 else None
    )


def offset_by_known_good(link: Link, steps: MeasuredSteps | None) -> dict[str, Any]:
    """Finds the route's loss that makes the model's sensitivity equal to this board's measured one."""
    spec, needed_dbm = link.spec, needed_level_dbm(link.spec)
    if link.attenuator is None or needed_dbm is None or spec.tx_power_dbm is None:
        raise Unavailable("with no meter it needs an attenuator, link.tx_power and link.model.noise_floor.")
    most: dict[str, Any] = {"max_packets": link.search_packets("full"), "max_seconds": limit_s(spec, "full")}
    found = find_crossing(link, StepTable(steps), target=spec.target_per, tolerance=TOLERANCE_DB, **most)
    if found.value is None:
        raise RackError(
            f"duts.{link.dut.name}: it does not cross PER {spec.target_per:g} within the attenuator's range "
            f"({found.outcome}). radiorack doctor suggests a fixed pad."
        )
    return {
        "loss": round(spec.tx_power_dbm - found.value - needed_dbm, 3),
        "uncertainty": round(found.u_random or TOLERANCE_DB, 3),
        "steps": steps,
    }
