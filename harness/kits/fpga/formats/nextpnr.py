"""nextpnr's log, and the JSON that --report writes. Neither names the device."""

import re
from typing import Any

from harness.kits.fpga.formats.cells import classify, sizes_of
from harness.kits.fpga.formats.rows import count, first, int_if_whole
from harness.kits.fpga.formats.utilization import ClockRate, Refused, Use, Utilization, build_failed, cut_off

_TABLE = "Info: Device utilisation:"
_ROW = re.compile(r"^Info:[ \t]+(\w+):[ \t]*([^\s/]+)/[ \t]*(\S+)[ \t]+\d+%", re.MULTILINE)
_CLOCK = re.compile(
    r"Max frequency for clock +'(.{1,300})': (\d{1,6}\.\d+) MHz \((?:PASS|FAIL) at (\d{1,6}\.\d+) MHz\)"
)
_HISTOGRAM_ROWS = 20


def recognises(text: str) -> bool:
    return _TABLE in text or bool(
        re.search(r"^Info: (Packing|Logic utilisation|constrained)", text, re.MULTILINE)
    )


def parse(text: str) -> Utilization:
    run = text.rpartition(_TABLE)[2]
    table, blank, _ = run.partition("\n\n") if _TABLE in text else ("", "", "")
    cells = {name: Use(count(used, name), count(total, name)) for name, used, total in _ROW.findall(table)}
    # Timing is given after placing and again after routing, and the later one overwrites the earlier.
    clocks = {name: ClockRate(float(got) * 1e6, float(need) * 1e6) for name, got, need in _CLOCK.findall(run)}
    report = _utilization(cells, clocks)
    if blank and report.overfull:
        return report
    if error := first(r"^(ERROR: (?!Max frequency).*)", run):
        raise build_failed(error)
    if not _finished(run):
        raise cut_off("the log ends before nextpnr did")
    return _with_logic(report)


def parse_json(document: dict[str, Any]) -> Utilization:
    cells = {
        name: Use(count(repr(cell["used"]), name), count(repr(cell["available"]), name))
        for name, cell in document["utilization"].items()
    }
    clocks = {
        name: ClockRate(_hz(clock["achieved"], name), _hz(clock["constraint"], name))
        for name, clock in document.get("fmax", {}).items()
    }
    return _with_logic(_utilization(cells, clocks))


def _hz(megahertz: Any, name: str) -> float:
    if not 0 <= megahertz < 1e6:
        raise Refused(f"clock {name!r} has {megahertz!r} where a frequency belongs.")
    return float(megahertz) * 1e6


def _finished(run: str) -> bool:
    if re.search(r"^(Info: Program finished normally|\d+ warnings?, \d+ errors?)", run, re.MULTILINE):
        return True
    # Early versions say nothing more after a clean run's last slack histogram.
    _, routed, tail = run.rpartition("Routing complete")
    return bool(routed) and len(re.findall(r"^Info: \[.*\) \|", tail, re.MULTILINE)) >= _HISTOGRAM_ROWS


def _utilization(cells: dict[str, Use], clocks: dict[str, ClockRate]) -> Utilization:
    resources: dict[str, Use] = {}
    other = {}
    for cell, use in cells.items():
        name, share = classify(cell) or (None, 1)
        if name is None or (name in resources and name != "bram"):
            if use.used:
                other[cell] = use
        else:  # half blocks are other names for the same RAM, so capacities do not add up
            before = resources.get(name, Use(0))
            resources[name] = Use(
                int_if_whole(before.used + use.used * share), int_if_whole((use.available or 0) * share)
            )
    return Utilization(tool="nextpnr", resources=resources, other=other, clocks=clocks, sizes=sizes_of(cells))


def _with_logic(report: Utilization) -> Utilization:
    if not report.resources.keys() & {"lut", "slice"}:
        listed = ", ".join(list(report.other)[:8]) or "none"
        raise Refused(f"nextpnr lists no logic cell of a family that is known here. Cells in use: {listed}.")
    return report
