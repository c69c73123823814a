"""The place-and-route report of Gowin's tools (.rpt.txt)."""

import re

from harness.kits.fpga.formats.rows import count, first, pick
from harness.kits.fpga.formats.utilization import Refused, Sizes, Use, Utilization, cut_off, uncounted

_TABLE = re.compile(
    r"^\d+\. Resource Usage Summary\n\s*-{20,}\n((?:.*\|.*\n|[ \t]*-+\n)*+)([ \t]*={20})?", re.MULTILINE
)
_RESOURCES = {
    "lut": ["Logics?", "CFU Logics"],
    "register": ["Registers?"],
    "slice": ["CLSs?", r"CLSs\(used\)"],
    "bram": ["BSRAMs?"],
    "dsp": ["DSP", "DSP macros"],
}
_OTHER = {"io": ["I/O Ports?"], "pll": ["r?PLLs?"]}


def recognises(text: str) -> bool:
    return "Gowin Semiconductor" in text[:2000]


def parse(text: str) -> Utilization:
    if not re.search("PnR (report|messages)", text, re.IGNORECASE) or "<html" in text.lower():
        raise Refused("this is another of Gowin's files. Give the .rpt.txt file in the folder impl/pnr.")
    table = _TABLE.search(text)
    if not table or not table[2]:
        raise cut_off("its Resource Usage Summary is missing, or has no end")
    rows, kinds = _rows(table[1])
    # Some versions give block RAM and DSP only as a share, with a count for each kind below it.
    shares = {label: rows.pop(label) for label in list(rows) if re.fullmatch(r"<?\d+%", rows[label])}
    resources, other = pick(rows, _RESOURCES), pick(rows, _OTHER)
    warnings = []
    if "BSRAM" in shares:
        resources["bram"] = Use(sum(count(used, kind) for kind, used in kinds["BSRAM"].items()))
    if shares.get("DSP") == "0%" and not kinds["DSP"]:
        resources["dsp"] = Use(0)
    elif "DSP" in shares:
        other |= {kind: Use(count(used, kind)) for kind, used in kinds["DSP"].items()}
        warnings.append(f"The report gives its DSP blocks only as a share of the part's: {shares['DSP']}.")
    if "lut" not in resources:
        raise uncounted("lut")
    return Utilization(
        tool="gowin",
        device=first(r"<Part Number>:(.+)", text)
        or first(r"<Series/Device/Package/Speed>:[^,]*,([^,]+)", text),
        resources=resources,
        other=other,
        sizes=Sizes(4, 18),
        warnings=warnings,
    )


def _rows(table: str) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Each resource's usage, and that of the kinds which are listed below it."""
    rows, kinds, parent = dict[str, str](), dict[str, dict[str, str]](), ""
    for line in table.split("\n"):
        label, usage, *_ = [*map(str.strip, line.split("|")), ""]
        if label.startswith("--") and usage:
            kinds.setdefault(parent, {})[label.removeprefix("--")] = usage
        elif usage:
            # Early versions write `46(21 LUTs, 25 ALUs)/4608`, and `0/(4*2)`.
            usage = re.sub(
                r"\((\d{1,4})\*(\d{1,4})\)", lambda sides: str(int(sides[1]) * int(sides[2])), usage
            )
            parent = label
            rows[label], kinds[label] = re.sub(r"\([^()]*\)", "", usage), {}
    return rows, kinds
