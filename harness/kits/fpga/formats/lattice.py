"""What the map and place-and-route reports of Lattice's Diamond and Radiant have in common."""

import re

from harness.kits.fpga.formats.rows import first, labelled, out_of
from harness.kits.fpga.formats.utilization import Use, Utilization, build_failed, cut_off, uncounted

MAP_TITLE = "Lattice Mapping Report File"
_SITE = re.compile(r"^[ \t]+(\w+)(?: \([\w.]+\))?[ \t]+(\d\S*/\d+)[ \t]+<?\d+% used", re.MULTILINE)


def is_list_of_runs(text: str) -> bool:
    """Whether this is the short .par in the folder that holds each run's own report."""
    return bool(re.search(r"^Cost \[(ncd|udb)\] +Unrouted", text, re.MULTILINE))


def map_rows(text: str) -> dict[str, str]:
    return labelled(text.partition("Number of errors")[0])  # later sections use the same labels


def placed_sites(text: str) -> dict[str, Use]:
    """Where a site is listed twice, the later count is the final one."""
    summary = text.partition("Device utilization summary:")[2]
    return {name: out_of(value, name) for name, value in _SITE.findall(summary)}


def slack_warnings(text: str) -> list[str]:
    slack = first(r"^PAR_SUMMARY::(?:Estimated w|W)orst +slack<setup/<ns>> = (-[\d.]+)", text)
    return [f"The router estimates a setup slack of {slack} ns. Check the timing report."] if slack else []


def finished(report: Utilization, text: str, place_ending: str, needed: tuple[str, ...]) -> Utilization:
    """The report, unless the build failed, the text is cut off, or a resource in `needed` is not counted."""
    if report.overfull:
        return report
    if error := first(r"^[ \t]*(ERROR\b.*)", text):
        raise build_failed(error)
    if errors := first(r"Number of errors ?[:=][ \t]*([1-9]\d*)", text):
        raise build_failed(f"{report.tool.title()} counts {errors} errors.")
    if unrouted := first(r"Number of unrouted conns = ([1-9]\d*)", text):
        raise build_failed(f"{unrouted} connections are not routed.")
    ending = "Run Time and Memory Usage" if MAP_TITLE in text else place_ending
    if ending not in text:
        raise cut_off(f"its closing lines ({ending!r}) are missing")
    for name in needed:
        if name not in report.resources:
            raise uncounted(name)
    return report
