"""The placement report of Efinix's Efinity (.place.rpt)."""

import re

from harness.kits.fpga.formats.rows import first, labelled, out_of, pick
from harness.kits.fpga.formats.utilization import Refused, Sizes, Use, Utilization, cut_off, uncounted

_SUMMARY = "- Resource Summary (begin)"  # that of synthesis is ruled with #
_RESOURCES = {
    "lut": ["LUTs/Adders"],
    "register": ["Registers"],
    "bram": ["Memory Blocks"],
    "dsp": ["Multipliers", "DSP Blocks"],
}
_OTHER = {"logic element": ["Logic Elements"], "XLR": ["XLRs"], "clock": ["(Global )?Clocks.*"]}
# Titanium counts its cells, called XLRs, by what each holds.
_XLR_USES = {"lut": "XLRs needed for (Logic|Adder|SRL8).*", "register": "XLRs needed for .*FF"}


def recognises(text: str) -> bool:
    return _SUMMARY in text or bool(re.search(r"^Copyright .* Efinix,? Inc", text, re.MULTILINE))


def parse(text: str) -> Utilization:
    if _SUMMARY not in text:
        raise Refused(
            "this file from Efinity has no Resource Summary of a placed design. "
            "Give the whole .place.rpt file, from the folder outflow."
        )
    summary, has_ended, _ = text.rpartition(_SUMMARY)[2].partition("Resource Summary (end)")
    if not has_ended:
        raise cut_off("its Resource Summary has no end")
    rows = labelled(summary.replace("LE: ", ""))
    resources, other = pick(rows, _RESOURCES), pick(rows, _OTHER)
    if cells := other.get("XLR"):
        for name, pattern in _XLR_USES.items():
            if uses := [out_of(rows[label], label).used for label in rows if re.fullmatch(pattern, label)]:
                resources[name] = Use(sum(uses), cells.available)
    if "lut" not in resources:
        raise uncounted("lut")
    return Utilization(
        tool="efinity",
        device=first(r"^Device:(.+)", text),
        resources=resources,
        other=other,
        sizes=Sizes(4, 10, (18, 19)) if cells else Sizes(4, 5, (18, 18)),
    )
