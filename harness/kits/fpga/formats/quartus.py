"""The report that Quartus's fitter writes (.fit.rpt), and its summary (.fit.summary)."""

import re

from harness.kits.fpga.formats.rows import find_label, labelled, pick
from harness.kits.fpga.formats.utilization import (
    Refused,
    Sizes,
    Utilization,
    build_failed,
    cut_off,
    uncounted,
)

_RESOURCES = {
    # The CPLDs and the first Cyclone count only logic elements, each a LUT and its register.
    "lut": ["Total combinational functions", "Combinational ALUTs", "Total logic elements"],
    "register": ["Dedicated logic registers", "Total (dedicated logic )?registers"],
    "bram": ["Total RAM Blocks"],
    "dsp": ["Embedded Multiplier 9-bit elements", "Total DSP Blocks", r"DSP block \d+-bit elements"],
}
_OTHER = {
    "alm": [r"Logic utilization \(in ALMs\)"],
    "logic element": ["Total logic elements"],
    "memory bit": ["Total (block )?memory bits"],
    "io": ["Total pins"],
    "pll": ["Total PLLs"],
}
_STATUS = re.compile(r"^[; ]{0,9}(Fitter|Analysis & Synthesis|Flow) Status +[:;]", re.MULTILINE)
_TABLE = re.compile(r"^; Fitter Status +;.*\n(?:;.*\n)*+(\+-)?", re.MULTILINE)


def recognises(text: str) -> bool:
    return bool(_STATUS.search(text)) or ("Quartus" in text[:400] and " report for " in text[:400])


def parse(text: str) -> Utilization:
    table = _TABLE.search(text)
    if not table[1] if table else "Fitter report for" in text:
        raise cut_off("its Fitter Summary is missing, or has no end")
    rows = labelled(re.sub(r"(?m)^;(.*?);(.*);$", r"\1:\2", table[0]) if table else text)
    if "Fitter Status" not in rows:
        raise Refused(
            "this is another of Quartus's reports. Give the .fit.rpt or .fit.summary file beside it."
        )
    failed = not rows["Fitter Status"].startswith("Successful")
    stated = {label: value for label, value in rows.items() if not value.startswith("N/A")}
    has_lut4 = "Total logic elements" in rows
    report = Utilization(
        tool="quartus",
        device=rows.get("Device"),
        resources=pick(stated, _RESOURCES),
        other=pick(stated, _OTHER),
        sizes=Sizes(4 if has_lut4 else 6, None, (9, 9) if find_label(rows, ".* 9-bit elements") else None),
    )
    if failed and not report.overfull:
        raise build_failed(f"Fitter Status : {rows['Fitter Status']}")
    # PLLs follow all that is counted here. The CPLDs have none, and end with their flash.
    if not failed and not table and not find_label(rows, "Total PLLs", "UFM blocks"):
        raise cut_off("it ends before the line 'Total PLLs'")
    if not report.resources:
        raise uncounted("logic")
    return report
