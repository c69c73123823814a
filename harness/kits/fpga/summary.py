"""What `radiorack fpga` prints, as JSON and as text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from harness.kits.fpga.fit import Fit, Need, fit
from harness.kits.fpga.formats.utilization import RESOURCES, Use, Utilization
from harness.kits.fpga.profile import FpgaPart, FpgaProfile

Document = dict[str, Any]


def fits(report: Utilization, parts: Mapping[str, FpgaPart]) -> dict[str, Fit]:
    used = {name: use.used for name, use in report.resources.items()}
    return {name: fit(used, report.sizes, part) for name, part in parts.items()}


def report_document(report: Utilization, answers: Mapping[str, Fit] | None) -> Document:
    document = {
        "tool": report.tool,
        "device": report.device,
        "resources": {name: asdict(use) for name, use in report.resources.items()},
        "other": {name: asdict(use) for name, use in report.other.items()},
        "modules": report.modules,
        "clocks": {name: asdict(clock) for name, clock in report.clocks.items()},
        "warnings": list(report.warnings),
        "failures": report.failures(),
    }
    return document if answers is None else document | {"fit": _fit_document(answers)}


def report_text(report: Utilization, answers: Mapping[str, Fit] | None) -> str:
    uses = [_use_row(name, use) for name, use in {**report.resources, **report.other}.items()]
    blocks = [
        f"{report.tool}, {report.device or 'device not named'}",
        _columns([["resource", "used", "available", ""], *uses]),
    ]
    if report.modules:
        blocks.append(_used_table("module (own logic)", report.modules))
    if report.clocks:
        rates = [[name, _mhz(c.achieved_hz), _mhz(c.required_hz)] for name, c in report.clocks.items()]
        blocks.append(_columns([["clock", "achieved", "required"], *rates]))
    if answers is not None:
        blocks.append(_fit_text(answers))
    return "\n\n".join([*blocks, *(f"Warning: {warning}" for warning in report.warnings)])


def published_document(profiles: Sequence[FpgaProfile]) -> Document:
    parts = {name: part for profile in profiles for name, part in profile.parts.items()}
    designs = {
        name: design.model_dump() | {"fit": _fit_document(answers)}
        for profile in profiles
        for name, design in profile.published.items()
        for answers in [_published_fits(profile, name, parts)]
    }
    return {"parts": {name: part.model_dump() for name, part in parts.items()}, "designs": designs}


def published_text(profiles: Sequence[FpgaProfile]) -> str:
    parts = {name: part for profile in profiles for name, part in profile.parts.items()}
    blocks = [_used_table("published capacity", {_titled(name, p): p.capacity for name, p in parts.items()})]
    blocks += [f"{name}: {part.note}" for name, part in parts.items() if part.note]
    for profile in profiles:
        for name, design in profile.published.items():
            used = ", ".join(f"{_number(number)} {resource}" for resource, number in design.used.items())
            lines = [f"{name}, on {design.part}: {used} (published: {design.source})", design.note]
            if design.modules:
                modules = {f"{title} (x{m.instances})": m.used for title, m in design.modules.items()}
                lines.append(_used_table("module (one instance)", modules))
            if answers := _published_fits(profile, name, parts):
                lines.append(_fit_text(answers))
            blocks.append("\n".join(line for line in lines if line))
    return "\n\n".join(blocks)


def _published_fits(profile: FpgaProfile, name: str, parts: Mapping[str, FpgaPart]) -> dict[str, Fit]:
    design = profile.published[name]
    used = {str(resource): number for resource, number in design.used.items()}
    sizes = profile.parts[design.part].sizes
    return {title: fit(used, sizes, part) for title, part in parts.items()} if "lut" in used else {}


def _fit_document(answers: Mapping[str, Fit]) -> Document:
    return {name: asdict(answer) for name, answer in answers.items()}


def _fit_text(answers: Mapping[str, Fit]) -> str:
    if not answers:
        return "No installed profile lists a part."
    example = next(iter(answers.values()))
    rows = [[name, found.answer, *map(_need, found.needs.values())] for name, found in answers.items()]
    table = _columns([["part (published capacity)", "", *example.needs], *rows])
    left_out = (
        f"\nNot stated, so not compared: {', '.join(example.not_stated)}." if example.not_stated else ""
    )
    return table + left_out


def _need(need: Need) -> str:
    span = _number(need.low) if need.low == need.high else f"{_number(need.low)}..{_number(need.high, '?')}"
    return f"{span} / {_number(need.available, '?')}"


def _titled(name: str, part: FpgaPart) -> str:
    sizes = [
        f"LUT{part.lut_inputs}",
        part.bram_kbit and f"{part.bram_kbit} kb",
        part.dsp_bits and "{} x {}".format(*part.dsp_bits),
    ]
    return f"{name} ({', '.join(str(size) for size in sizes if size)})"


def _use_row(name: str, use: Use) -> list[str]:
    share = f"{100 * use.used / use.available:.1f} %" if use.available else ""
    return [name, _number(use.used), _number(use.available), share]


def _used_table(title: str, rows: Mapping[str, Mapping[Any, float]]) -> str:
    names = [name for name in RESOURCES if any(name in used for used in rows.values())]
    body = [[row, *(_number(used.get(name)) for name in names)] for row, used in rows.items()]
    return _columns([[title, *names], *body])


def _number(value: float | None, absent: str = "-") -> str:
    return absent if value is None else f"{value:,.10g}"


def _mhz(hz: float | None) -> str:
    return "-" if hz is None else f"{hz / 1e6:.2f} MHz"


def _columns(rows: Iterable[Sequence[str]]) -> str:
    """Never wrapped or cut, so that the lines can be searched."""
    table = list(rows)
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = ("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in table)
    return "\n".join(line.rstrip() for line in lines)
