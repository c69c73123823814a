"""A fixed-point target against the design that its firmware was written from."""

import pytest

from harness.bench.dut import Dut
from harness.capabilities.dsp import DataflowTarget
from harness.errors import DutError
from harness.plugin.recorder import Recorder

SAMPLES = {"smoke": 1_000, "nightly": 20_000, "full": 200_000}  # about 1,000 a second at 115,200 baud


@pytest.mark.dataflow
@pytest.mark.duts(having=DataflowTarget, each={"graph": lambda plan: plan.driver.graphs})
def test_target_matches_design(dut: Dut, graph: str, depth: str, record: Recorder) -> None:
    """Every word equals the fixed-point model's, and the signal stays close to floating point."""
    from harness.kits.dataflow.comparison import compare, weakest_point  # Numba loads only if this test runs

    design = dut.driver.design(graph)
    periods = design.periods_for(SAMPLES[depth])
    found = compare(design, periods, dut.attempt(lambda: dut.driver.run(design, periods)))

    parting = found.difference and f"The target differs from its design: {found.difference}."
    details = {"samples": found.samples, "bits": design.graph.bits}
    record(
        "mismatches", found.mismatches, unit="1", limits=(None, 0), note=parting, details=details, graph=graph
    )
    note = parting or f"In the design, {weakest_point(design, periods)}."
    record(
        "snr", found.snr_db, unit="dB", expected=found.model_snr_db, limits=(80, None), note=note, graph=graph
    )
    record.plot(graph, found.plot(graph))
    if parting and not found.mismatches:  # this signal does not show it in print, and another might
        raise DutError(parting)
