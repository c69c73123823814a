"""Vivado's report_utilization, flat or with -hierarchical."""

import re

from harness.kits.fpga.formats.rows import RuledTable, count, find_label, first, int_if_whole, ruled_tables
from harness.kits.fpga.formats.utilization import RESOURCES, Refused, Sizes, Use, Utilization, cut_off

_SITES = {
    "lut": "(Slice|CLB) LUTs",
    "register": "((Slice|CLB) )?Registers",
    "slice": "Slice|CLB",
    "bram": "Block RAM Tile",
    "dsp": "DSPs|DSP Slices",
    "uram": "URAM",
    "memory LUT": "LUT as Memory",
    "io": "Bonded IOB",
}
_COLUMNS = {"lut": "Total LUTs", "register": "FFs", "dsp": r"DSP\w* Blocks"}


def recognises(text: str) -> bool:
    return bool(re.search(r"^\| Tool Version *: Vivado", text, re.MULTILINE))


def parse(text: str) -> Utilization:
    command = first(r"^\| Command *: *(\w+)", text)
    if command and not "report_utilization".startswith(command):
        raise Refused(f"this is the output of Vivado's {command}. Give that of report_utilization.")
    tables = [table for table in ruled_tables(text) if table]
    _check_sections(text)
    sites = _sites(tables)
    resources = {name: sites.pop(name) for name in RESOURCES if name in sites}
    hierarchy = next((table for table in tables if {"Instance", "Total LUTs"} <= table[0].keys()), None)
    if hierarchy and not resources:
        resources = {name: Use(used) for name, used in _instance(hierarchy[0]).items()}
    for name in ("lut", "register", "bram"):
        if name not in resources:
            raise cut_off(f"no table gives a {name} count")
    device = first(r"^\| Device *:(.+)", text)
    seven_series = re.match(r"(x[acq])?7", device or "")
    warnings = []
    if "io" in sites and sites["io"].overfull:  # only synthesis reports this, and it may be of an inner core
        pins = sites.pop("io")
        warnings.append(f"The design has {pins.used} ports and the part has {pins.available} pins.")
    return Utilization(
        tool="vivado",
        device=device,
        resources=resources,
        other=sites,
        warnings=warnings,
        modules=_modules(hierarchy or []),
        sizes=Sizes(6, 36, (18, 25) if seven_series else (18, 27)),
    )


def _check_sections(text: str) -> None:
    """Each title in the table of contents comes again, and the last one has its table."""
    contents, _, body = text.partition("Table of Contents")[2].partition("\n\n")
    titles = re.findall(r"^\d+\. .*\S", contents, re.MULTILINE)
    for title in titles:
        if title not in body:
            raise cut_off(f"its section {title!r} is missing")
    if titles and "|" not in body.rpartition(titles[-1])[2]:
        raise cut_off(f"its section {titles[-1]!r} is empty")


def _sites(tables: list[RuledTable]) -> dict[str, Use]:
    sites: dict[str, Use] = {}
    for table in tables:
        if {"Site Type", "Used", "Available"} <= table[0].keys():
            for row in table:
                label = row["Site Type"].strip().rstrip("*")
                if name := next((name for name in _SITES if re.fullmatch(_SITES[name], label)), None):
                    sites.setdefault(name, Use(count(row["Used"], label), count(row["Available"], label)))
    return sites


def _instance(row: dict[str, str]) -> dict[str, float]:
    def cell(column: str) -> float:
        return count(row[column].partition("(")[0], row["Instance"])  # -hierarchical_percentages: 12(0.1%)

    used = {name: cell(column) for name in _COLUMNS if (column := find_label(row, _COLUMNS[name]))}
    if "RAMB36" in row and "RAMB18" in row:
        used["bram"] = int_if_whole(cell("RAMB36") + cell("RAMB18") / 2)
    return used


def _modules(table: RuledTable) -> dict[str, dict[str, float]]:
    """A leaf's row is its own logic. A parent's own logic is its child row in brackets."""
    modules = {}
    path: list[tuple[int, str]] = []
    depths = [len(row["Instance"]) - len(row["Instance"].lstrip()) for row in table]
    for row, depth, next_depth in zip(table, depths, [*depths[1:], 0], strict=False):
        name = row["Instance"].strip()
        path = [step for step in path if step[0] < depth]
        if not name.startswith("("):
            path.append((depth, name))
        if next_depth <= depth:
            modules["/".join(step for _, step in path)] = _instance(row)
    return modules
