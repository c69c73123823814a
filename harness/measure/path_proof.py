"""Proves a link's path: a signal arrives, none leaks, each attenuator bit works, and the level has not drifted.

Each function yields what passed and what could not be decided, and raises PathFault at the first fault.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from harness.errors import Unavailable
from harness.measure import bits_by_packets, rack_checks
from harness.measure.attenuator_bits import QUICK_READINGS, BitChecker, Section, bit_check, section_pairs
from harness.measure.link_memory import REFERENCE
from harness.measure.path_faults import LEAKAGE, SIGNAL, Passed, PathFault, Undecided, drift_check
from harness.measure.time_limits import LinkLimits

if TYPE_CHECKING:
    from harness.measure.link import Link

SLOWEST_SEARCH_HZ = 100  # on a slower link, only a campaign that asks for it searches for the waterfall

Checks = Iterator[Passed | Undecided]


@runtime_checkable
class HearsTone(Protocol):
    """A driver whose receiver may be unable to count packets, and can still tell whether a signal arrives."""

    def hears_tone(self) -> bool: ...


def check_whole_path(link: "Link") -> Checks:
    """Makes all four checks."""
    with link.for_checks() as checked:
        no_packets = _require_signal(checked)  # first, since the others set the switches again
        yield Passed(link.route_place, SIGNAL)
        if no_packets:
            yield Undecided(
                f"{link.name}: a tone arrives, but leakage, the attenuator's bits and drift were not checked. "
                + no_packets
            )
            return
        yield from _check_leakage(checked)
        yield from _check_bits(checked)
        yield from _check_drift(checked)


def check_briefly(link: "Link") -> Checks:
    """Checks the signal and, in line of sight, its level. If the level has moved, makes all four checks."""
    with link.for_checks() as checked:
        no_packets = _require_signal(checked)
        yield Passed(link.route_place, SIGNAL)
        start_db = link.memory.level(REFERENCE)
        if no_packets or start_db is None or _is_behind_a_plate(link):
            return
        try:
            drift_db = rack_checks.read_reference_level(checked, QUICK_READINGS) - start_db
        except Unavailable:
            return
    if abs(drift_db.value) <= max(link.route.max_drift_db, drift_db.u):
        yield _steady(link)
    else:
        yield from check_whole_path(link)


def _require_signal(link: "Link") -> str | None:
    """Checks that packets arrive, or else a tone. If it had to use a tone, returns the reason."""
    try:
        link.require_signal()
    except Unavailable as reason:
        if not isinstance(link.dut.driver, HearsTone):
            raise
        _require_tone(link, link.dut.driver)
        return str(reason)
    return None


def _require_tone(link: "Link", driver: HearsTone) -> None:
    def listen() -> bool:
        link.reclaim_route()
        if link.attenuator:
            link.attenuator.device.set(link.attenuator.levels[0])
        return driver.hears_tone()

    if not link.dut.attempt(listen):
        raise PathFault(
            f"duts.{link.name}: no tone arrives even at the strongest level. Check the route's cables and switch "
            "states, and that the transmitter puts out a signal.",
            link.route_place,
            [SIGNAL],
        )


def _check_leakage(link: "Link") -> Checks:
    try:
        if any(link.dut.bench.needs_operator(switch) for switch in link.route.open):
            raise Unavailable("A person must open the route, so only the selftest campaign does it.")
        rack_checks.require_tight(link, rack_checks.count_through_open_route(link))
    except Unavailable as reason:
        yield Undecided(f"{link.name}: leakage was not checked. {reason}")
    else:
        yield Passed(link.route_place, LEAKAGE)


def _check_bits(link: "Link") -> Checks:
    if not (link.route.attenuator and link.attenuator):
        return
    device, pairs = f"instruments.{link.route.attenuator}", section_pairs(link.attenuator.device)
    ends_db = sorted({to_db for _, to_db in pairs}, reverse=True)
    deepest_db = next((db for db in ends_db if rack_checks.arrives_at(link, db)), link.attenuator.levels[0])
    checker, broken, undecided = BitChecker(link, deepest_db), list[Section](), list[tuple[float, float]]()
    why, reads_level = "the receiver's level reading is too coarse, saturated or weak to show them", True
    for pair in pairs:
        state = "undecided"
        if pair[0] <= deepest_db < pair[1]:  # this bit alone stops the packets, so it switches
            state = "sound"
        elif pair[1] <= deepest_db and reads_level:
            try:
                state, section = checker.check(pair, lower_bits_sound=not (broken or undecided))
            except Unavailable:
                why, reads_level = "the receiver gives no level reading", False
        if state == "sound":
            yield Passed(device, bit_check(*pair))
        elif state == "broken":
            broken.append(section)
        else:
            undecided.append(pair)
    link.memory.learn_level_step()
    if broken:
        raise rack_checks.broken_bits(broken, link.route.attenuator)
    if undecided:
        weights = ", ".join(f"{to_db - from_db:g}" for from_db, to_db in undecided)
        yield Undecided(
            f"{link.name}: the attenuator's bits of {weights} dB were not checked by level, since {why}. "
            + _look_with_packets(link, [pair for pair in undecided if pair[1] <= deepest_db])
        )


def _look_with_packets(link: "Link", pairs: list[tuple[float, float]]) -> str:
    step_db = link.require_attenuator().levels[1] - link.require_attenuator().levels[0]
    if not any(to_db - from_db > 1.5 * step_db for from_db, to_db in pairs):
        return "Packets cannot show them either."
    if not bits_by_packets.can_afford(
        link.spec, bits_by_packets.batch_packets(LinkLimits.of(link), link.burst)
    ):
        return "The link is too slow to check them with packets."
    bits_by_packets.require_no_reversal(link, pairs)
    return "Packets showed no fault, but they can miss one."


def _check_drift(link: "Link") -> Checks:
    start_db, bench = link.memory.level(REFERENCE), link.dut.bench
    try:
        if start_db is None and _is_behind_a_plate(link) and not bench.chamber.has_positioner:
            raise Unavailable("The run did not begin in line of sight.")
        if start_db is None and link.spec.packet_rate_hz < SLOWEST_SEARCH_HZ and not link.level_needs_packets:
            link.measure_level(2)  # raises Unavailable, and so spares the search
        level_db = rack_checks.read_reference(link)
    except Unavailable as reason:
        yield Undecided(f"{link.name}: drift was not checked. {reason}")
        return
    link.require_signal()  # with no signal, that level was only the receiver's noise
    if start_db is None:
        rack_checks.keep_reference(link, level_db)
    try:
        rack_checks.require_steady(link, level_db - (start_db or level_db))
    except PathFault:
        memory = link.memory
        if memory.reference_is_nominal and link.dut.own_commands_sent == memory.commands_when_steady:
            raise
        yield Undecided(
            f"{link.name}: its level has moved since the run began. A campaign's own command to the board may "
            "have moved it, so drift was not checked."
        )
    else:
        yield _steady(link)


def _steady(link: "Link") -> Passed:
    link.memory.commands_when_steady = link.dut.own_commands_sent
    return Passed(link.route_place, drift_check(link.memory.corner))


def _is_behind_a_plate(link: "Link") -> bool:
    return link.route.path == "chamber" and link.dut.bench.chamber.scenario not in (None, "los")
