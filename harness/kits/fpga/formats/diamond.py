"""Lattice Diamond's map (.mrp) and place-and-route (.par) reports."""

import re

from harness.kits.fpga.formats.rows import first, labelled, out_of, pick
from harness.kits.fpga.formats.utilization import Sizes, Utilization, build_failed, cut_off

_MAP_TITLE = "Lattice Mapping Report File"
_RESOURCES = {
    "lut": ["Number of LUT4s", "Total number of LUT4s"],
    "register": ["Number of registers", "Number of PFU registers"],
    "slice": ["Number of SLICEs"],
    "bram": ["Number of block RAMs"],
    "dsp": ["Number of Used DSP MULT Sites"],
}
_OTHER = {
    "io": ["Number of PIO sites used", "Number of external PIOs"],
    "pll": ["Number of PLLs"],
    "RAM slice": ["SLICEs as RAM"],
    "PFU register": ["PFU registers"],
}
_PAR_SITES = {"SLICE": "slice", "EBR": "bram"}


def recognises(text: str) -> bool:
    return _MAP_TITLE in text or "PAR: Place And Route Diamond" in text


def parse(text: str) -> Utilization:
    is_map = _MAP_TITLE in text
    report = _map(text) if is_map else _place_and_route(text)
    if report.overfull:
        return report
    if error := first(r"^[ \t]*(ERROR\b.*)", text):
        raise build_failed(error)
    if errors := first(r"Number of errors ?[:=][ \t]*([1-9]\d*)", text):
        raise build_failed(f"Diamond counts {errors} errors.")
    if unrouted := first(r"Number of unrouted conns = ([1-9]\d*)", text):
        raise build_failed(f"{unrouted} connections are not routed.")
    ending = "Run Time and Memory Usage" if is_map else "time to completion"
    if ending not in text:
        raise cut_off(f"its closing lines ({ending!r}) are missing")
    for name in ("lut", "register", "slice") if is_map else ("slice",):
        if name not in report.resources:
            raise cut_off(f"its summary has no {name} count")
    return report


def _map(text: str) -> Utilization:
    rows = labelled(text.partition("Number of errors")[0])  # later sections use the same labels
    device = rows.get("Target Device")
    return Utilization(
        tool="diamond",
        device=device,
        resources=pick(rows, _RESOURCES),
        other=pick(rows, _OTHER),
        sizes=_sizes(device),
    )


def _place_and_route(text: str) -> Utilization:
    summary = text.partition("Device utilization summary:")[2]
    rows = re.findall(r"^[ \t]+(\w+)(?: \(\w+\))?[ \t]+(\d\S*/\d+)[ \t]+<?\d+% used", summary, re.MULTILINE)
    sites = {name: out_of(value, name) for name, value in rows}
    device = first(r"^Device:(.+)", text)
    slack = first(r"^PAR_SUMMARY::Worst +slack<setup/<ns>> = (-[\d.]+)", text)
    return Utilization(
        tool="diamond",
        device=device,
        resources={_PAR_SITES[name]: use for name, use in sites.items() if name in _PAR_SITES},
        other={name: use for name, use in sites.items() if name not in _PAR_SITES},
        sizes=_sizes(device),
        warnings=[f"The router estimates a setup slack of {slack} ns. Run Trace to confirm."]
        if slack
        else [],
    )


def _sizes(device: str | None) -> Sizes:
    # The MachXO families have 9 kb blocks. A MULT site holds a 9 x 9 multiplier, half of an 18 x 18.
    return Sizes(4, None if device is None else 9 if "MXO" in device else 18, (9, 9))
