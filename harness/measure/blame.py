"""Before a radio is blamed for its error rate, the rack proves its own path."""

from contextlib import suppress
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from harness.errors import RackError, Unavailable
from harness.measure import rack_checks as checks
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.bench.dut import Dut
    from harness.measure.link import Link
    from harness.plugin.recorder import Recorder

_found: "WeakKeyDictionary[Dut, str | None]" = WeakKeyDictionary()  # what is wrong with each DUT's route


def start_level(link: "Link", record: "Recorder") -> Reading | None:
    """The reference point as this run first found it."""
    taken = record.earlier("reference_level", link=link.dut.name)
    return next((Reading(m.value, m.u_random or 0.0) for m in taken if m.value is not None), None)


def rule_out_the_rack(link: "Link", record: "Recorder") -> None:
    """Raises RackError if the route leaks, has a stuck bit or has drifted. It makes what checks it can."""
    level_db = link.attenuator.level_db if link.attenuator else None
    if link.dut not in _found:
        _found[link.dut] = _lasting_fault(link)
    if fault := _found[link.dut]:
        raise RackError(fault)
    if start := start_level(link, record):
        with suppress(Unavailable):
            checks.require_steady(link, checks.reference_level(link) - start)
    if link.attenuator and level_db is not None:
        link.attenuator.set(level_db)


def _lasting_fault(link: "Link") -> str | None:
    try:
        with suppress(Unavailable):
            checks.require_tight(link, checks.count_leaked(link))
        with suppress(Unavailable):
            if link.route.attenuator:
                checks.require_sound(list(checks.measure_sections(link)), link.route.attenuator)
    except RackError as error:
        return str(error)
    return None
