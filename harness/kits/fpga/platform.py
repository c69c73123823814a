"""Finds a DUT's designs and published figures for the FPGA campaign."""

from typing import Any

from harness.config.dut_plan import DutPlan
from harness.errors import InputError, Unavailable
from harness.kits.fpga.designs import FpgaDesign, merge_designs
from harness.kits.fpga.profile import FILE_NAME, read_profile

NO_DESIGN = "design"


def design_names(dut: DutPlan) -> list[str]:
    """The DUT's designs. If they are missing or wrong it gives one name, whose test then says why."""
    try:
        names = list(_designs(dut))
    except InputError:
        names = []
    has_fpga = dut.spec.fpga or dut.profile.with_name(FILE_NAME).exists()
    return names or ([NO_DESIGN] if has_fpga else [])


def find_design(dut: DutPlan, name: str) -> FpgaDesign:
    if designs := _designs(dut):
        return designs[name]
    raise Unavailable(
        f'{dut.name} has no FPGA design to read. Add [duts.{dut.name}.fpga.NAME] with report = "PATH" '
        "to the bench file."
    )


def published_figures(dut: DutPlan) -> list[dict[str, Any]]:
    """The papers' designs for the platform's own part, as keywords for `record`."""
    profile = read_profile(dut.profile.parent)
    return [
        {
            "metric": f"fpga.{resource}",
            "published": used,
            "note": f"{design.note or ''} Published in {design.source}.".strip(),
            "details": {"available": profile.parts[design.part].capacity.get(resource)},
            "design": name,
        }
        for name, design in profile.published.items()
        if design.part == profile.part
        for resource, used in design.used.items()
    ]


def _designs(dut: DutPlan) -> dict[str, FpgaDesign]:
    return merge_designs(dut.profile.parent, dut.spec.fpga, dut.bench_file, dut.name)
