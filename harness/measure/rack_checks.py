"""The rack checks its own RF path: the attenuator's bits, leakage, and drift."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from harness.capabilities.instruments import Attenuator
from harness.errors import RackError, Unavailable
from harness.measure.attenuator_steps import StepTable, find_crossing
from harness.measure.link_memory import REFERENCE
from harness.stats.counts import PacketCount
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.link import Link

SURE = 0.9999  # before the rack is blamed: these checks are many, and run every night
LEAK_PACKETS = 2000


@dataclass(frozen=True)
class Section:
    """One bit of the attenuator: two levels that differ by it alone, and the fall in level between them."""

    from_db: float
    to_db: float
    fall_db: Reading

    @property
    def weight_db(self) -> float:
        return self.to_db - self.from_db

    @property
    def limits_db(self) -> tuple[float, float]:
        """The falls that count as sound: wide enough for a chip's and a receiver's errors, and over half the weight."""
        margin_db = min(self.weight_db / 2, 0.5 + 0.1 * self.weight_db)
        return self.weight_db - margin_db, self.weight_db + max(margin_db, 0.35)

    @property
    def is_broken(self) -> bool:
        (low, high), (least, most) = self.fall_db.interval(SURE), self.limits_db
        return high < least or low > most


def section_pairs(attenuator: Attenuator) -> Sequence[tuple[float, float]]:
    """For each bit, two levels that differ by it alone. Unless the driver says otherwise, the weights are binary."""
    levels = attenuator.levels
    binary = [(levels[0], levels[2**bit]) for bit in range((len(levels) - 1).bit_length())]
    return getattr(attenuator, "section_pairs", binary)


def require_sound(sections: Sequence[Section], attenuator: str | None) -> None:
    """Raises RackError if a bit surely does not change the level by its weight."""
    found = [
        f"its {s.weight_db:g} dB bit changes the level by {s.fall_db.value:.2f} dB "
        f"(from {s.from_db:g} to {s.to_db:g} dB)"
        for s in sections
        if s.is_broken
    ]
    if found:
        raise RackError(
            f"instruments.{attenuator}: {', and '.join(found)}. The chip acknowledges nothing: check its control "
            "lines, and that no signal leaks round it."
        )


def unchecked_bits(link: "Link", sections: Sequence[Section]) -> int:
    """How many of the attenuator's bits `measure_sections` had to leave out."""
    return len(section_pairs(link.require_attenuator().device)) - len(sections)


def measure_sections(link: "Link") -> list[Section]:
    """Measures each bit by the receiver's own level reading. A bit under the receiver's noise is left out."""
    attenuator, sections = link.require_attenuator(), []
    levels: dict[float, Reading] = {}
    for pair in section_pairs(attenuator.device):
        for level_db in (level_db for level_db in pair if level_db not in levels):
            attenuator.set(level_db)
            levels[level_db] = link.measure_level()
        section = Section(*pair, levels[pair[0]] - levels[pair[1]])
        if section.fall_db.value < section.limits_db[0]:
            attenuator.set(section.to_db)
            count = link.count_errors(link.spec.lock_packets)
            if count.errors == count.packets:
                continue
        sections.append(section)
    return sections


def count_leaked(link: "Link") -> PacketCount:
    """Counts packets with the route open and the attenuator at its minimum. Any that arrive have leaked."""
    bench, place = link.dut.bench, f"duts.{link.dut.name}.route.open"
    if not link.route.open:
        raise Unavailable(f"Nothing can break the route. Name the switch states that do as {place}.")
    if link.attenuator:
        link.attenuator.set(link.attenuator.levels[0])
    link.count_errors(link.spec.lock_packets)  # a link that is dead anyway would prove nothing, and raises
    try:
        for switch, state in link.route.open.items():
            bench.select(switch, state)
    except Unavailable:  # a manual switch, with nobody there: any other goes back
        bench.route(link.dut)
        raise
    packets = min([LEAK_PACKETS, *link.spec.max_packets.values()])
    count = link.count_errors(max(packets, 2 * link.spec.lock_packets), settle=False)
    bench.route(link.dut)
    return count


def require_tight(link: "Link", count: PacketCount) -> None:
    """Raises RackError if any packet arrived through the open route."""
    if count.errors < count.packets:
        raise RackError(
            f"duts.{link.dut.name}.route: {count.packets - count.errors:,} of {count.packets:,} packets arrived "
            "with the route open. RF leaks round it, so the attenuator does not set the level. Check the "
            "shields, the connectors and the ferrites on the supply leads."
        )


def reference_level(link: "Link") -> Reading:
    """One point in line of sight, in dB: the receiver's reading or, if it has none, where its waterfall lies.

    The run's first is kept, and drift is measured from it.
    """
    level_db = _read_reference(link)
    if link.memory.level(REFERENCE) is None:
        link.memory.keep_level(REFERENCE, level_db)
    return level_db


def measure_drift(link: "Link") -> Reading:
    """How far the reference point has moved since the run first read it, in dB."""
    if (start_db := link.memory.level(REFERENCE)) is None:
        raise Unavailable("This run did not begin with a reference point.")
    return _read_reference(link) - start_db


def check_path(link: "Link", start_db: Reading | None) -> None:
    """Raises RackError if the route leaks, has a stuck bit, or has drifted from `start_db`.

    A check that the bench cannot make is left out. The attenuator is put back afterwards.
    """
    level_db = link.attenuator.level_db if link.attenuator else None
    if link.memory.path_fault is None:
        link.memory.path_fault = _lasting_fault(link)
    if link.memory.path_fault:
        raise RackError(link.memory.path_fault)
    if start_db:
        with suppress(Unavailable):
            require_steady(link, _read_reference(link) - start_db)
    if link.attenuator and level_db is not None:
        link.attenuator.set(level_db)


def _lasting_fault(link: "Link") -> str:
    try:
        with suppress(Unavailable):
            require_tight(link, count_leaked(link))
        with suppress(Unavailable):
            if link.route.attenuator:
                require_sound(measure_sections(link), link.route.attenuator)
    except RackError as error:
        return str(error)
    return ""


def _read_reference(link: "Link") -> Reading:
    with _line_of_sight(link):
        if link.attenuator:
            link.attenuator.set(link.attenuator.levels[len(link.attenuator.levels) // 4])
        try:
            return link.measure_level()
        except Unavailable:
            if not link.attenuator:
                raise
        found = find_crossing(link, StepTable(), target=0.05, tolerance=link.route.max_drift_db / 5)
    if found.value is None:
        raise Unavailable(
            f"{link.dut.name} reads no level, and its waterfall is not in the attenuator's range."
        )
    return Reading(found.value, found.u_random or 0.0)


def require_steady(link: "Link", drift_db: Reading) -> None:
    """Raises RackError if the drift is surely more than the route's max_drift."""
    low_db, high_db = drift_db.interval(SURE)
    if max(low_db, -high_db) > link.route.max_drift_db:
        raise RackError(
            f"duts.{link.dut.name}.route: the reference point has moved by {drift_db.value:+.2f} dB since the run "
            f"began, and {link.route.max_drift_db:g} dB is allowed. Look for a loose connector, or raise warm_up."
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
