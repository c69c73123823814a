"""FPGA utilization, from each design's report. No board is powered."""

import pytest

from harness import DutError, DutPlan, Recorder
from harness.kits import fpga


@pytest.mark.fpga
@pytest.mark.duts(each={"design": fpga.design_names})
def test_utilization(dut_plan: DutPlan, design: str, depth: str, record: Recorder) -> None:
    """The design fits its part, keeps its budget and its clock rate, and has not outgrown its baseline."""
    for paper in fpga.published_figures(dut_plan):
        if not record.earlier(paper["metric"], design=paper["design"]):
            record(value=None, **paper)

    placed = fpga.find_design(dut_plan, design)
    copy = record.file(f"{design}: the report that was read", "report.txt")
    reading = fpga.read_design(placed, copy, quick=depth == "smoke")
    for warning in reading.warnings:
        record.warn(f"{dut_plan.name}, {design}: {warning}")

    for figure in fpga.figures(placed, reading):
        baseline = record.baseline(figure.metric, design=design)
        most, remark = figure.ceiling(baseline)
        if figure.fits and record.criteria(figure.metric, design=design).bounds(baseline) != (None, None):
            remark = None  # [limits] takes the place of budget and growth
        record(
            figure.metric,
            figure.result,
            expected=baseline,
            origin="baseline",
            limits=(None, most),
            note=" ".join(filter(None, [remark, reading.note])),
            details=figure.details,
            design=design,
        )
    for name, clock in reading.report.clocks.items():
        limits = clock.required_hz, None
        record("clock_rate", clock.achieved_hz, limits=limits, note=reading.note, design=design, clock=name)
    if failures := reading.report.failures():  # whatever the limits say
        raise DutError("\n".join(failures))
