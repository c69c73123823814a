"""Gets a design's report: built now, found on disk, or stored with the profile."""

import glob
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from harness.errors import DutError, InputError
from harness.kits.fpga.building import LOG_NAME, log_excerpt, run_build
from harness.kits.fpga.designs import FpgaDesign
from harness.kits.fpga.formats.reader import read_report
from harness.kits.fpga.formats.utilization import Use, Utilization
from harness.kits.fpga.sources import changed_since_stored, matching, newer_than


@dataclass(frozen=True)
class DesignReport:
    report: Utilization
    stored: bool
    warnings: Sequence[str]
    note: str | None


def read_design(design: FpgaDesign, copy: Path, *, quick: bool = False) -> DesignReport:
    """Reads the report, and copies it to `copy`, beside which a build runs. `quick` prefers a current stored one."""
    table = design.table
    if table.report is None:
        raise InputError(f'{design.place}: add report = "PATH", the file to read or that the build writes.')
    store = design.folder / table.stored if table.stored else None
    can_build = all(find_spec(package) for package in table.needs)
    stored = store is not None and (not can_build or (quick and not _staleness(design, [], store)))
    out = store if store and stored else copy.resolve().with_name("build")
    if table.build and not stored:
        _build(design, table.build, table.report, out)
    read = [_newest(design, table.report, out)]
    report = read_report(read[0])
    shutil.copyfile(read[0], copy)
    if table.module_report:
        read.append(_newest(design, table.module_report, out))
        report = replace(report, modules=read_report(read[-1]).modules)
    warnings = [*report.warnings, *_staleness(design, read, stored_in=out if stored else None)]
    note = f"Stored report. {table.note or ''}".strip() if stored else table.note
    return DesignReport(_with_capacities(design, report), stored, warnings, note)


def _with_capacities(design: FpgaDesign, report: Utilization) -> Utilization:
    """Fills in capacities that the report lacks: from the design's table, or else from the profile's part."""
    device, capacity = report.device or design.table.device, dict[str, float]()
    for part in design.profile.parts.values():
        if part.device and part.device.lower() in (device or "").lower():
            capacity |= part.capacity_in(report.sizes)
    capacity |= {str(name): number for name, number in design.table.capacity.items()}
    resources = {
        name: Use(use.used, capacity.get(name) if use.available is None else use.available)
        for name, use in report.resources.items()
    }
    return replace(report, device=device, resources=resources)


def _build(design: FpgaDesign, command: Sequence[str], pattern: str, out: Path) -> None:
    """Raises DutError for a failed build, unless its report shows that it does not fit or misses its clock."""

    def written() -> set[tuple[Path, int]]:
        return {(path, path.stat().st_mtime_ns) for path in _matches(design, pattern, out)}

    before = written()
    if not (status := run_build(design, command, out)):
        return
    with suppress(InputError):
        if written() - before and read_report(_newest(design, pattern, out)).failures():
            return
    raise DutError(
        f"{design.place}: the build failed with exit status {status}. From {out / LOG_NAME}:\n{log_excerpt(out)}"
    )


def _matches(design: FpgaDesign, pattern: str, out: Path) -> list[Path]:
    return matching(pattern.replace("{out}", glob.escape(str(out))), design.folder)


def _newest(design: FpgaDesign, pattern: str, out: Path) -> Path:
    if found := _matches(design, pattern, out):
        return max(found, key=lambda path: (path.stat().st_mtime_ns, path))
    sought = design.folder / pattern.replace("{out}", str(out))
    advice = "The build did not write it." if design.table.build else "Build the design, or correct the path."
    raise InputError(f"{design.place}: no file matches {sought}. {advice}")


def _staleness(design: FpgaDesign, reports: Sequence[Path], stored_in: Path | None) -> list[str]:
    found = {pattern: matching(pattern, design.folder) for pattern in design.table.sources}
    sources = sorted({path for paths in found.values() for path in paths})
    warnings = [
        f"No source matches {pattern!r}, so none was checked." for pattern in found if not found[pattern]
    ]
    if stored_in is None:
        for report in reports:
            if newer := [source.name for source in newer_than(report, sources)]:
                warnings.append(f"{report} is older than its sources: {_first_names(newer)}.")
    elif changed := changed_since_stored(stored_in, sources):
        warnings.append(f"The stored report is older than its sources: {_first_names(changed)}.")
    return warnings


def _first_names(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
