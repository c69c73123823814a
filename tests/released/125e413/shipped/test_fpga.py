"""FPGA utilization, from each design's report. No board is powered."""

import pytest

from harness.bench.dut_plan import DutPlan
from harness.errors import DutError
from harness.fpga.figures import figures
from harness.fpga.platform import design_names, find_design, published_figures
from harness.fpga.reading import read_design
from harness.plugin.recorder import Recorder
from harness.stats.estimates import Estimate


@pytest.mark.fpga
@pytest.mark.duts(each={"design": design_names})
def test_utilization(dut_plan: DutPlan, design: str, depth: str, record: Recorder) -> None:
    """The design fits its part, keeps its budget and its clock rate, and has not outgrown its baseline."""
    for paper in published_figures(dut_plan):
        if not record.earlier(paper["metric"], design=paper["design"]):
            record(value=None, unit="1", **paper)

    placed = find_design(dut_plan, design)
    reading = read_design(
        placed, record.file(f"{design}: the report that was read", "report.txt"), quick=depth == "smoke"
    )
    for warning in reading.warnings:
        record.warn(f"{dut_plan.name}, {design}: {warning}")

    for figure in figures(placed, reading):
        baseline = record.baseline(figure.metric, design=design)
        most, remark = figure.ceiling(baseline)
        criteria = record.criteria(figure.metric, "1", design=design)
        if figure.fits and criteria.bounds(baseline) != (None, None):
            remark = None  # [limits] takes the place of budget and growth
        record(
            figure.metric,
            figure.used if figure.fits else Estimate(figure.used, figure.used, figure.used, verdict="fail"),
            unit="1",
            expected=baseline,
            origin="baseline",
            limits=(None, most),
            note=" ".join(filter(None, [remark, reading.note])),
            details=figure.details,
            design=design,
        )
    for name, clock in reading.report.clocks.items():
        limits = clock.required_hz, None
        record(
            "clock_rate",
            clock.achieved_hz,
            unit="Hz",
            limits=limits,
            note=reading.note,
            design=design,
            clock=name,
        )
    if failures := reading.report.failures():  # whatever the limits say
        raise DutError("\n".join(failures))
