"""The output of Yosys's stat command, as text (alone or within a log) or as JSON."""

import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Any

from harness.kits.fpga.formats.cells import classify, sizes_of
from harness.kits.fpga.formats.rows import count, first, int_if_whole
from harness.kits.fpga.formats.utilization import Refused, Use, Utilization, build_failed, cut_off

Cells = dict[str, float]

_HEADING = re.compile(r"^=== (.+) ===[ \t]*$", re.MULTILINE)
_BANNER = "Yosys Open SYnthesis Suite"
_TOTALS = "design hierarchy"
_TAKE_LUTS = r"CCU2\w?|TRELLIS_DPR16X4|RAM\d+[MX]\w*|SRLC?\d+E"  # carry chains, small memories
_MAX_CELLS = 1e12


def recognises(text: str) -> bool:
    has_block = _HEADING.search(text) and re.search(r"Number of wires:|\d wires$", text, re.MULTILINE)
    return _BANNER in text or "Printing statistics." in text or bool(has_block)


def parse(text: str) -> Utilization:
    if error := first(r"^((?:\S+:\d+: )?ERROR: .*)", text):
        raise build_failed(error)
    if _BANNER in text and "End of script" not in text:
        raise cut_off("the log ends before Yosys did")
    _, *parts = _HEADING.split(text.rpartition("Printing statistics.")[2])
    blocks = dict(zip(parts[::2], parts[1::2], strict=True))
    if not blocks:
        raise Refused("Yosys printed no statistics here: the file is cut off, or the script lacks `stat`.")
    modules = {name: _cells(name, block) for name, block in blocks.items()}
    has_totals = modules.pop(_TOTALS, None) is not None
    if not has_totals and (len(modules) > 1 or _is_part_of_a_hierarchy(*parts[-2:])):
        raise Refused("the design's totals are missing: the file is cut off, or `stat` needs `-top NAME`.")
    return _utilization(modules)


def parse_json(document: dict[str, Any]) -> Utilization:
    if any("num_cells_by_type" not in module for module in document["modules"].values()):
        raise Refused("this is a netlist from Yosys. Give the output of `stat -json`.")
    return _utilization(
        {
            name.removeprefix("\\"): {
                cell.removeprefix("\\"): count(repr(number), cell)
                for cell, number in module["num_cells_by_type"].items()
            }
            for name, module in document["modules"].items()
        }
    )


def _is_part_of_a_hierarchy(module: str, block: str) -> bool:
    """Signs that a lone module is not the whole design: a parent's parameters, children, or half a heading."""
    return module.startswith("$paramod") or bool(re.search(r" submodules\n|\n=[^\n]*\n*\Z", block))


def _cells(module: str, block: str) -> Cells:
    """The cells and submodules of one block. They must add up to its totals, which shows a cut."""
    cells: Cells = {}
    total: float | None = None
    last = ""
    for line in block.split("\n"):
        words = line.split()
        if words[:3] == ["Number", "of", "cells:"] and len(words) == 4:
            total = count(words[3], module)
        elif len(words) == 2 and words[0].isdigit() and words[1] in ("cells", "submodules"):
            total = (total or 0) + count(words[0], module)
        elif total is not None and len(words) == 2:  # the count came last before version 0.57
            number, last = words if words[0].isdigit() else words[::-1]
            cells[last] = cells.get(last, 0) + count(number, last)
        elif total is not None:
            break
    if total is None and block.endswith("\n\n") and re.search(r"\d port bits\n\n", block):
        return {}  # a module of wires alone
    ends_in_a_name = last and block.endswith(last) and not classify(last)
    if total is None or sum(cells.values()) != total or ends_in_a_name:
        raise cut_off(f"the cells of {module!r} do not add up to its total")
    return cells


def _utilization(modules: dict[str, Cells]) -> Utilization:
    totals: Counter[str] = Counter()
    per_module: dict[str, Cells] = {}
    for module, copies in _instances(modules).items():
        own = {cell: int(number) * copies for cell, number in modules[module].items() if cell not in modules}
        totals.update(own)
        merged = per_module.setdefault(_plain_name(module), {})
        for name, used in _resources(own).items():
            merged[name] = merged.get(name, 0) + used
    resources = _resources(dict(totals))
    unmapped = [cell for cell in totals if re.fullmatch(r"\$(_\w+_|a?s?dffe?|add|mux|and|xor|mem\w*)", cell)]
    if not resources or set(unmapped) - {"$_TBUF_"}:
        listed = ", ".join((unmapped or list(totals))[:5]) or "none"
        raise Refused(
            f"the design is not mapped to a known FPGA family (cells: {listed}). "
            "Run `stat` after synth_lattice, synth_ice40, synth_xilinx or the like."
        )
    return Utilization(
        tool="yosys",
        resources={name: Use(used) for name, used in resources.items()},
        other={cell: Use(used) for cell, used in totals.items() if not classify(cell) and cell[:1] != "$"},
        modules=per_module if len(modules) > 1 else {},
        sizes=sizes_of(totals),
        warnings=[
            f"The LUT count leaves out {used} {cell} cells, which take LUTs too."
            for cell, used in totals.items()
            if re.fullmatch(_TAKE_LUTS, cell)
        ],
    )


def _instances(modules: dict[str, Cells]) -> dict[str, int]:
    """How many times the top module holds each module."""
    children = {name: [cell for cell in cells if cell in modules] for name, cells in modules.items()}
    tops = modules.keys() - {child for names in children.values() for child in names}
    if len(tops) != 1:
        raise Refused(
            f"the statistics have {len(tops)} top modules. Run `hierarchy -top NAME` before `stat`."
        )
    try:
        order = list(TopologicalSorter(children).static_order())[::-1]
    except CycleError:
        raise Refused("a module in these statistics contains itself.") from None
    copies = {name: int(name in tops) for name in order}
    for name in order:
        if copies[name] > _MAX_CELLS:
            raise Refused(f"module {name!r} has more instances than any FPGA holds.")
        for child in children[name]:
            copies[child] += copies[name] * int(modules[name][child])
    return copies


def _resources(cells: dict[str, int]) -> Cells:
    used: Cells = {}
    for cell, number in cells.items():
        if kind := classify(cell):
            used[kind[0]] = int_if_whole(used.get(kind[0], 0) + number * kind[1])
    return used


def _plain_name(module: str) -> str:
    """Parameters are dropped, so that a module keeps its name when it is widened."""
    return module.split("\\")[1] if module.startswith("$paramod") and "\\" in module else module
