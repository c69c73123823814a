"""Microchip Libero's compile report (_compile_netlist_resources.rpt) and its layout log."""

import re

from harness.kits.fpga.formats.rows import first, pick, ruled_tables
from harness.kits.fpga.formats.utilization import (
    Refused,
    Sizes,
    Utilization,
    build_failed,
    cut_off,
    uncounted,
)

_RESOURCES = {"lut": ["4LUT"], "register": ["DFF"], "bram": ["LSRAM", "RAM1K18"], "dsp": ["Math", "MACC"]}
_OTHER = {
    "logic element": ["Logic Element"],
    "micro RAM": ["uSRAM", "RAM64x18"],
    "io": ["User I/O"],
    "pll": ["PLL", "CCC"],
}


def recognises(text: str) -> bool:
    return "Libero Software" in text or "* Place and Route Configurations *" in text


def parse(text: str) -> Utilization:
    error = first(r"^((?:Error|ERROR):.*)", text)
    _, heading, rest = text.rpartition("\nResource Usage\n")
    if not heading:
        if error:
            raise build_failed(error)
        if re.search(r"^(Compile|Resource) Report$|Place and Route Configurations", text, re.MULTILINE):
            raise cut_off("its table 'Resource Usage' is missing")
        raise Refused("this is another of Libero's reports. Give NAME_compile_netlist_resources.rpt.")
    table = next(ruled_tables(rest.lstrip("\n").partition("\n\n")[0]), [])
    if not table:
        raise cut_off("its table 'Resource Usage' has no rows")
    rows = {
        row["Type"].strip(): f"{row['Used'].strip()} / {row['Total'].strip()}"
        for row in table
        if {"Type", "Used", "Total"} <= row.keys()
    }
    report = Utilization(
        tool="libero",
        device=first(r"^\| Device +\|([^|]+)", text),
        resources=pick(rows, _RESOURCES),
        other=pick(rows, _OTHER),
        sizes=Sizes(4, 20 if "LSRAM" in rows else 18, (18, 18)),
    )
    if error and not report.overfull:
        raise build_failed(error)
    if "lut" not in report.resources:
        raise uncounted("lut")
    return report
