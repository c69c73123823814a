"""Xilinx ISE's map (.mrp) and place-and-route (.par) reports."""

import re

from harness.kits.fpga.formats.rows import count, find_label, first, int_if_whole, out_of, pick, ruled_tables
from harness.kits.fpga.formats.utilization import ClockRate, Sizes, Use, Utilization, build_failed, cut_off

_TITLE = re.compile(r"^\s{0,9}Release \d\S* (?:- )?(Map|par) ", re.MULTILINE)
_ROW = re.compile(r"((?:Total )?Number of [^:]{1,80}?):? (\S+ out of \S+)", re.IGNORECASE)
_RESOURCES = {
    "lut": ["Number of Slice LUTs", "Total Number of 4 input LUTs", "Number of 4 input LUTs"],
    "register": ["(Total )?Number of Slice Registers", "Number of Slice Flip Flops"],
    "slice": ["Number of occupied Slices", "Number of Slices"],
    "dsp": [r"Number of DSP48\w*", r"Number of MULT18X18\w*"],
}
_OTHER = {"io": ["Number of (bonded|External) IOBs"], "clock buffer": [r"Number of BUFG\S*"]}
# A whole block's label, that of its halves, and its size in kb.
_BLOCK_RAMS = [
    (r"Number of RAMB36E1\S*", r"Number of RAMB18E1\S*", 36),
    (r"Number of BlockRAM/FIFO", "", 36),
    (r"Number of (FIFO16/)?RAMB16\w*|Number of Block RAMs", r"Number of RAMB8\w*", 18),
]
_COLUMNS = {"lut": "LUTs", "register": "Slice Reg", "slice": r"Slices\*?", "dsp": r"DSP48\w*|MULT18X18\w*"}
_PERIOD_S = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6}


def recognises(text: str) -> bool:
    return bool(_TITLE.search(text))


def parse(text: str) -> Utilization:
    rows: dict[str, str] = {}
    for line in text.split("\n"):
        if match := _ROW.match(" ".join(line.split())):
            rows.setdefault(match[1], match[2])
    resources = pick(rows, _RESOURCES)
    bram, bram_kbit, has_halves = _block_ram(rows)
    if bram:
        resources["bram"] = bram
    lut_inputs = 6 if find_label(rows, "Number of Slice LUTs") else 4
    report = Utilization(
        tool="ise",
        device=first(r"^Target Device *:(.+)", text)
        or first(r"is an NCD, version [\d.]+,\s+device\s+(\w+)", text),
        resources=resources,
        other=pick(rows, _OTHER),
        modules=_modules(text, with_bram=not has_halves),
        clocks=_clocks(text),
        sizes=Sizes(
            lut_inputs, bram_kbit, (18, 25) if find_label(rows, r"Number of DSP48E\w*") else (18, 18)
        ),
    )
    if not report.overfull:
        _check_finished(text)
        if not resources.keys() & {"lut", "slice"}:
            raise cut_off("it has no utilization summary")
    return report


def _check_finished(text: str) -> None:
    if error := first(r"^(ERROR:.*)", text):
        raise build_failed(error)
    if errors := first(r"^Number of error(?:s| messages): *([1-9]\d*)", text):
        raise build_failed(f"ISE counts {errors} errors.")
    if unrouted := first(r"(\d{1,9} signals are not completely routed)", text):
        raise build_failed(f"{unrouted}.")
    title = _TITLE.search(text)
    if title and title[1] == "par":
        if "PAR done!" not in text:
            raise cut_off("its last line, 'PAR done!', is missing")
        return
    if "Table of Contents" not in text and "Mapping completed" not in text:
        raise cut_off("it ends within the design summary")
    # The contents list each section, and a title is underlined only where its section starts.
    listed = set(re.findall(r"^Section (\d+) - ", text, re.MULTILINE))
    present = set(re.findall(r"^Section (\d+) - .*\n-+\n\s*\S", text, re.MULTILINE))
    if "Table of Contents" in text and max(listed, key=int, default=None) not in present:
        raise cut_off("the last section in its table of contents is missing")


def _block_ram(rows: dict[str, str]) -> tuple[Use | None, int | None, bool]:
    for blocks, halves, kbit in _BLOCK_RAMS:
        block, half = find_label(rows, blocks), find_label(rows, halves)
        halves_use = out_of(rows[half], half) if half else Use(0)
        if block:
            use = out_of(rows[block], block)
            return Use(int_if_whole(use.used + halves_use.used / 2), use.available), kbit, halves_use.used > 0
        if halves_use.available:
            return Use(int_if_whole(halves_use.used / 2), int_if_whole(halves_use.available / 2)), kbit, True
    return None, None, False


def _modules(text: str, *, with_bram: bool) -> dict[str, dict[str, float]]:
    """Cells read own/total. A half block counts as one here, so a mix of sizes is left out."""
    _, title, section = text.rpartition("Utilization by Hierarchy\n-")
    columns = _COLUMNS | ({"bram": r"BRAM\S*"} if with_bram else {})
    modules = {}
    for row in next(ruled_tables(section), []) if title else []:
        if path := find_label(row, "Full Hierarchical.*", "Module"):
            modules[row[path].strip()] = {
                name: count(row[column].partition("/")[0], row[path])
                for name in columns
                if (column := find_label(row, columns[name]))
            }
    if title and section.lstrip("-\n").startswith("+") and not modules:
        raise cut_off("its table of modules has no rows")
    return modules


def _clocks(text: str) -> dict[str, ClockRate]:
    """From the constraints table, whose first column wraps anywhere, even inside a word."""
    _, header, table = text.rpartition("| Achievable |")
    clocks = {}
    for entry in re.split(r"\n-{20,}", table.partition("\n\n")[0]) if header else []:
        lines = [line.split("|") for line in entry.split("\n") if line.count("|") >= 4]
        constraint = "".join(cells[0][2:-1] for cells in lines)
        name = first(r"for clock net +(\S+)", constraint) or first(r'"([^"]+)" +PERIOD', constraint)
        name = name or first(r'PERIOD +TIMEGRP +"([^"]+)"', constraint)
        periods_ns = [float(n) for cells in lines for n in re.findall(r"^ *(\d{1,9}\.\d+)ns", cells[3])]
        if name and periods_ns and max(periods_ns) > 0:
            clocks[name] = ClockRate(1e9 / max(periods_ns), _required_hz(constraint))
    return clocks


def _required_hz(constraint: str) -> float | None:
    match = re.search(r'(?:" +|PERIOD += +)(\d{1,9}(?:\.\d+)?) *(ps|ns|us|MHz)', constraint)
    if not match or not float(match[1]):
        return None
    return float(match[1]) * 1e6 if match[2] == "MHz" else 1 / (float(match[1]) * _PERIOD_S[match[2]])
