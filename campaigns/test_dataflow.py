"""A fixed-point target against the design that its firmware was written from."""

import pytest

from harness import Dut, DutError, Recorder
from harness.capabilities import DataflowTarget
from harness.kits import dataflow

SAMPLES = {"smoke": 1_000, "nightly": 20_000, "full": 200_000}  # about 1,000 a second at 115,200 baud
LEAST_SNR_DB = 80


@pytest.mark.dataflow
@pytest.mark.duts(having=DataflowTarget, each={"graph": lambda plan: plan.driver.graphs})
def test_target_matches_design(dut: Dut, graph: str, depth: str, record: Recorder) -> None:
    """Every word equals the fixed-point model's, and the signal stays close to floating point."""
    design = dut.driver.design(graph)
    periods = design.periods_for(SAMPLES[depth])
    printout = dut.attempt(lambda: dut.driver.run(design, periods))
    found = dataflow.compare(design, periods, printout)

    difference = found.difference and f"The target differs from its design: {found.difference}."
    details = {"samples": found.samples, "bits": design.graph.bits}
    record("mismatches", found.mismatches, limits=(None, 0), note=difference, details=details, graph=graph)
    note = difference or f"In the design, {dataflow.weakest_point(design, periods)}."
    record(
        "snr", found.snr_db, expected=found.model_snr_db, limits=(LEAST_SNR_DB, None), note=note, graph=graph
    )
    record.plot(graph, found.plot(graph))
    if difference and not found.mismatches:  # this signal does not show it in print, and another might
        raise DutError(difference)
