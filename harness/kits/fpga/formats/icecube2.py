"""Lattice iCEcube2's placer.log, a whole build's log that holds it, and its summary (_sbt.rpt)."""

import re

from harness.kits.fpga.formats.rows import count, first, labelled, pick
from harness.kits.fpga.formats.utilization import Sizes, Use, Utilization, build_failed, cut_off, uncounted

_SUMMARY_TITLE = "iCEcube Report"
_PLACER_START = "I2004: Option and Settings Summary"
_RESOURCES = {
    "lut": ["LogicCells", "Total Logic Cells"],  # each is a LUT, a register and a carry
    "register": ["Logic Registers", "Number of DFFs"],
    "bram": ["BRAMs", "Block RAMs"],
    "dsp": ["DSPs"],
}
_OTHER = {
    "logic block": ["PLBs", "Logic Tiles"],
    "io": ["IOs and GBIOs"],
    "pll": ["PLLs"],
    "large RAM": ["SPRAMs"],
}
_TOO_MANY = re.compile(r"Design (LUT|FF) Count \((\d+)\) exceeded Device \1 Count \((\d+)\)")
_CLOCK = re.compile(r"^Clock: (\S+) +\| Frequency: (\d+\.\d+) MHz +\| Target: (\d+\.\d+) MHz", re.MULTILINE)


def recognises(text: str) -> bool:
    return any(mark in text for mark in (_SUMMARY_TITLE, _PLACER_START, "iCEcube Placer"))


def parse(text: str) -> Utilization:
    is_log = _SUMMARY_TITLE not in text
    run = text.rpartition(_PLACER_START)[2]  # a log may hold several builds
    start = "Final Design Statistics" if is_log else "Logic Resource Utilization:"
    ending = "I2054: Placement of design completed" if is_log else "IO Bank Utilization"
    table, has_ended, _ = run.partition(start)[2].partition(ending)
    rows = labelled(table) if has_ended else {}
    too_many = {
        "lut" if kind == "LUT" else "register": Use(count(used, kind), count(available, kind))
        for kind, used, available in _TOO_MANY.findall(run)
    }
    markets = re.findall(r"--deviceMarketName (\w+)", text)
    report = Utilization(
        tool="icecube2",
        device=markets[-1] if markets else first(r"^[ \t]*Device:(.+)", text),
        resources=too_many or pick(rows, _RESOURCES),
        other=pick(rows, _OTHER),
        sizes=Sizes(4, 4, (16, 16)),
        warnings=[
            f"The placer estimates {got} MHz for clock {name}, whose target is {target} MHz. "
            "Check the timing report."
            for name, got, target in _CLOCK.findall(run)
            if float(got) < float(target)
        ],
    )
    if report.overfull:
        return report
    if error := first(r"^[ \t]*(E\d{4}:.*|Error[: ].*|Status:[ \t]*(?:Fail|Unsucc).*)", run):
        raise build_failed(error)
    if not has_ended:
        raise cut_off(f"its line {ending!r} is missing")
    if "lut" not in report.resources:
        raise uncounted("lut")
    return report
