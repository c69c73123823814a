"""Lattice Radiant's map (.mrp) and place-and-route (.par) reports."""

import re

from harness.kits.fpga.formats import lattice
from harness.kits.fpga.formats.rows import first, pick
from harness.kits.fpga.formats.utilization import Sizes, Use, Utilization

_RESOURCES = {
    "lut": ["Number of LUT4s"],
    "register": ["Number of registers", "Number of slice registers"],
    "bram": ["Number of EBRs", "Number of Block RAMs"],
    "dsp": ["Number of DSPs", r"Number of Multipliers \(18x18\)"],
}
_OTHER = {
    "io": ["Number of IO sites used", "Number of PIOs used/reserved"],
    "pll": ["Number of PLLs"],
    "large RAM": ["Number of SRAMs", "Number of Large RAMs"],
}
_PAR_SITES = {"LUT": "lut", "REG": "register", "SLICE": "slice", "EBR": "bram", "DSP": "dsp"}


def recognises(text: str) -> bool:
    return bool(re.search(r"^(Mapper: +version|PAR: Place And Route) Radiant", text, re.MULTILINE))


def parse(text: str) -> Utilization:
    report = _map(text) if lattice.MAP_TITLE in text else _place_and_route(text)
    return lattice.finished(report, text, "PAR_SUMMARY::Number of errors", ("lut", "register"))


def _map(text: str) -> Utilization:
    rows = lattice.map_rows(text)
    resources = pick(rows, _RESOURCES)
    # An iCE40's report has no total of registers.
    parts = pick(
        rows, {"slices": ["Number of slice registers"], "pins": ["Number of I/O registers"]}
    ).values()
    if len(parts) == 2:
        available = sum(part.available or 0 for part in parts)
        resources["register"] = Use(sum(part.used for part in parts), available or None)
    device = rows.get("Target Device") or rows.get("Device")
    return Utilization(
        tool="radiant", device=device, resources=resources, other=pick(rows, _OTHER), sizes=_sizes(device)
    )


def _place_and_route(text: str) -> Utilization:
    sites, device = lattice.placed_sites(text), first(r"^Device:(.+)", text)
    return Utilization(
        tool="radiant",
        device=device,
        resources={_PAR_SITES[name]: use for name, use in sites.items() if name in _PAR_SITES},
        other={name: use for name, use in sites.items() if name not in _PAR_SITES and use.used},
        sizes=_sizes(device),
        warnings=lattice.slack_warnings(text),
    )


def _sizes(device: str | None) -> Sizes:
    if device is None:
        return Sizes(4)
    if device.startswith("iCE40"):
        return Sizes(4, 4, (16, 16))
    return Sizes(4, 36 if device.startswith("LAV") else 18, (18, 18))  # Avant's blocks are twice Nexus's
