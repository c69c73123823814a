"""The steps with which a campaign measures the rack's own RF path: the attenuator's bits, leakage, and drift."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from harness.config.link_spec import LinkSpec
from harness.errors import Unavailable
from harness.measure.attenuator_bits import BitChecker, Section, section_pairs
from harness.measure.attenuator_steps import StepTable, find_crossing
from harness.measure.foreknowledge import Foreknowledge
from harness.measure.link_memory import REFERENCE
from harness.measure.path_faults import LEAKAGE, SURE, PathFault, drift_check
from harness.measure.time_limits import check_limit_s
from harness.stats.counts import PacketCount
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.link import Link

LEAK_PACKETS = 2000
REFERENCE_PER = 0.05  # if the receiver reads no level, the attenuation at this PER is its reference point
LONGEST_LEAK_S = 60.0  # of air time. A slow link therefore sends fewer packets
AS_IT_IS = {
    "min_seconds": 0,
    "wander": 0,
}  # no allowance for fades or wander: drift needs the level as it is now


def require_sound(sections: Sequence[Section], attenuator: str | None) -> None:
    """Raises RackError if a bit surely does not change the level by its weight."""
    if broken := [section for section in sections if section.is_broken]:
        raise broken_bits(broken, attenuator)


def broken_bits(sections: Sequence[Section], attenuator: str | None) -> PathFault:
    found = ", and ".join(
        f"its {s.weight_db:g} dB bit changes the level by {s.fall_db.value:.2f} dB "
        f"(from {s.from_db:g} to {s.to_db:g} dB)"
        for s in sections
    )
    return PathFault(
        f"instruments.{attenuator}: {found}. The chip acknowledges nothing: check its control lines, and that "
        "no signal leaks round it.",
        f"instruments.{attenuator}",
        [section.check for section in sections],
    )


def unchecked_bits(link: "Link", sections: Sequence[Section]) -> int:
    """How many of the attenuator's bits `measure_sections` had to leave out."""
    return len(section_pairs(link.require_attenuator().device)) - len(sections)


def measure_sections(link: "Link") -> list[Section]:
    """Measures each bit by the receiver's own level reading.

    A bit is left out if it lies under the receiver's noise, or if the reading is too coarse or saturated to tell.
    """
    with link.for_checks() as checked:
        attenuator, sections = checked.require_attenuator(), list[Section]()
        checked.require_signal()
        levels: dict[float, Reading] = {}
        for pair in section_pairs(attenuator.device):
            for level_db in (level_db for level_db in pair if level_db not in levels):
                attenuator.set(level_db)
                levels[level_db] = checked.measure_level()
            sections.append(Section(*pair, levels[pair[0]] - levels[pair[1]]))
        checker, kept = BitChecker(checked, max(levels)), list[Section]()
        for section in sections:
            (least, most), (low, high) = section.limits_db, section.fall_db.interval()
            if low <= most and high >= least:
                kept.append(section)
            elif arrives_at(checked, section.to_db):
                lower_bits_sound = not any(other.is_broken for other in kept)
                state, _ = checker.look_closely(section, lower_bits_sound=lower_bits_sound)
                kept += [section] if state == "broken" else []
        return kept


def arrives_at(link: "Link", level_db: float) -> bool:
    count = link.count_errors_at(level_db, link.spec.lock_packets)
    return count.errors < count.packets


def count_leaked(link: "Link", packets: int = LEAK_PACKETS) -> PacketCount:
    """Counts packets with the route open and the attenuator at its minimum. Any that arrive have leaked."""
    _require_open_state(link)
    with link.for_checks() as checked:
        checked.require_signal()  # a link that is dead anyway would prove nothing
        return count_through_open_route(checked, packets)


def count_through_open_route(checked: "Link", packets: int = 0) -> PacketCount:
    """As `count_leaked`, within `for_checks`, on a link whose signal has just arrived."""
    _require_open_state(checked)
    bench = checked.dut.bench
    if checked.attenuator:
        checked.attenuator.level_db = checked.attenuator.levels[0]
    try:
        for switch, state in checked.route.open.items():
            checked.dut.arrange(partial(bench.select, switch, state))
    except Unavailable:  # a manual switch, with nobody there: any other goes back
        bench.route(checked.dut, checked.route_name)
        raise
    packets = affordable_leak_packets(checked.spec, packets)
    try:
        return checked.count_errors(max(packets, 2 * checked.spec.lock_packets), settle=False)
    finally:
        bench.routed = None  # so that the next reading closes the route


def affordable_leak_packets(spec: LinkSpec, packets: int) -> int:
    return min(packets, math.ceil(LONGEST_LEAK_S * spec.packet_rate_hz), *spec.max_packets.values())


def _require_open_state(link: "Link") -> None:
    if not link.route.open:
        raise Unavailable(
            f"Nothing can break the route. Name the switch states that do as {link.route_place}.open."
        )


def require_tight(link: "Link", count: PacketCount) -> None:
    """Raises RackError if any packet arrived through the open route."""
    if count.errors < count.packets:
        raise PathFault(
            f"{link.route_place}: {count.packets - count.errors:,} of {count.packets:,} packets arrived "
            "with the route open. RF leaks round it, so the attenuator does not set the level. Check the "
            "shields, the connectors and the ferrites on the supply leads.",
            link.route_place,
            [LEAKAGE],
        )


def reference_level(link: "Link") -> Reading:
    """Reads the reference point in line of sight, in dB. Drift is measured from the run's first reading.

    It is the receiver's level reading. For a receiver with none, it is the attenuation at REFERENCE_PER.
    """
    had_one = link.memory.level(REFERENCE)
    link.require_proof()
    if not had_one and (just_read_db := link.memory.level(REFERENCE)):
        return just_read_db
    level_db = read_reference(link)
    if not had_one:
        keep_reference(link, level_db)
    return level_db


def keep_reference(link: "Link", level_db: Reading) -> None:
    link.memory.keep_level(REFERENCE, level_db)
    link.memory.reference_is_nominal = not link.dut.has_own_commands


def measure_drift(link: "Link") -> Reading:
    """How far the reference point has moved since the run first read it, in dB."""
    if (start_db := link.memory.level(REFERENCE)) is None:
        raise Unavailable("This run did not begin with a reference point.")
    return read_reference(link) - start_db


def drift_note(link: "Link", drift_db: Reading) -> str | None:
    """Why a steady link's drift may be inconclusive. None if the readings are fine enough."""
    low_db, high_db = drift_db.interval(SURE)
    if high_db - low_db <= link.route.max_drift_db:
        return None
    return (
        f"The receiver's readings are coarse beside the allowed drift of {link.route.max_drift_db:g} dB, so a "
        f"steady link can be inconclusive. If you accept more drift, raise {link.route_place}.max_drift."
    )


def read_reference(link: "Link") -> Reading:
    with link.for_checks() as checked, _line_of_sight(link):
        try:
            return read_reference_level(checked)
        except Unavailable:
            if not link.attenuator or link.level_needs_packets:  # a run's readings must be of one kind
                raise
        start_db = link.memory.level(REFERENCE)
        known, tolerance_db = Foreknowledge(start_db.value) if start_db else None, link.route.max_drift_db / 5
        options = AS_IT_IS | {"max_seconds": check_limit_s(link.spec, link.depth)}
        found = find_crossing(
            checked, StepTable(), known, target=REFERENCE_PER, tolerance=tolerance_db, **options
        )
    if found.value is None:
        raise Unavailable(
            f"{link.dut.name} reads no level, and its waterfall is not in the attenuator's range."
        )
    return _noted(link, Reading(found.value, found.u_random or 0.0))


def read_reference_level(link: "Link", *readings: int) -> Reading:
    """The receiver's reading at the reference point, as the chamber now is."""
    if link.attenuator:
        levels = link.attenuator.levels
        link.attenuator.level_db = levels[0 if link.level_needs_packets else len(levels) // 4]
    level_db = link.measure_level(*readings)
    return _noted(link, level_db, max(link.dut.level_step_db, link.memory.level_step_db))


def _noted(link: "Link", level_db: Reading, step_db: float = 0.0) -> Reading:
    """Keeps the reading, to learn the link's wander from. Not while a campaign's own command may move the level."""
    if not link.dut.has_own_commands:
        link.memory.note_reference(level_db, step_db)
    return level_db


def require_steady(link: "Link", drift_db: Reading) -> None:
    """Raises RackError if the drift is certainly above the route's max_drift, allowing for declared wander."""
    low_db, high_db = (drift_db + Reading(0.0, math.sqrt(2) * link.spec.wander_db)).interval(SURE)
    # A receiver that reads in coarse steps may move by one of them for almost no drift.
    count_db = link.memory.smallest_level_change_db
    coarse_db = count_db if count_db > link.dut.level_step_db else 0.0
    if max(low_db, -high_db) > link.route.max_drift_db + coarse_db:
        raise PathFault(
            f"{link.route_place}: the reference point has moved by {drift_db.value:+.2f} dB since the run "
            f"began, and {link.route.max_drift_db:g} dB is allowed. Look for a loose connector, or raise warm_up.",
            link.route_place,
            [drift_check(link.memory.corner)],
        )


@contextmanager
def _line_of_sight(link: "Link") -> Iterator[None]:
    chamber = link.dut.bench.chamber
    before = chamber.scenario if link.route.path == "chamber" else None
    if before:
        chamber.arrange("los")
    try:
        yield
    except KeyboardInterrupt:  # nobody is asked into the chamber ahead of the safe state
        before = None
        raise
    finally:
        if before:
            chamber.arrange(before)
