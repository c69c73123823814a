"""Lattice Diamond's map (.mrp) and place-and-route (.par) reports."""

from harness.kits.fpga.formats import lattice
from harness.kits.fpga.formats.rows import first, pick
from harness.kits.fpga.formats.utilization import Sizes, Utilization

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
    return lattice.MAP_TITLE in text or "PAR: Place And Route Diamond" in text


def parse(text: str) -> Utilization:
    is_map = lattice.MAP_TITLE in text
    report = _map(text) if is_map else _place_and_route(text)
    needed = ("lut", "register", "slice") if is_map else ("slice",)
    return lattice.finished(report, text, "time to completion", needed)


def _map(text: str) -> Utilization:
    rows = lattice.map_rows(text)
    device = rows.get("Target Device")
    return Utilization(
        tool="diamond",
        device=device,
        resources=pick(rows, _RESOURCES),
        other=pick(rows, _OTHER),
        sizes=_sizes(device),
    )


def _place_and_route(text: str) -> Utilization:
    sites, device = lattice.placed_sites(text), first(r"^Device:(.+)", text)
    return Utilization(
        tool="diamond",
        device=device,
        resources={_PAR_SITES[name]: use for name, use in sites.items() if name in _PAR_SITES},
        other={name: use for name, use in sites.items() if name not in _PAR_SITES},
        sizes=_sizes(device),
        warnings=lattice.slack_warnings(text),
    )


def _sizes(device: str | None) -> Sizes:
    # The MachXO families have 9 kb blocks. A MULT site holds a 9 x 9 multiplier, half of an 18 x 18.
    return Sizes(4, None if device is None else 9 if "MXO" in device else 18, (9, 9))
