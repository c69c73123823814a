"""How long a signal takes through each link, how much that varies, and where the time goes."""

from __future__ import annotations

from contextlib import nullcontext
from typing import TYPE_CHECKING

import pytest

from harness.analogue.current_trace import curve
from harness.analogue.latency import stages, time_on_host, time_on_scope
from harness.errors import Unavailable
from harness.results.run import Plot

if TYPE_CHECKING:
    from harness.bench.dut import Dut
    from harness.plugin.recorder import Recorder

pytestmark = [pytest.mark.anechoic, pytest.mark.latency]

REPEATS = {"smoke": 6, "nightly": 16, "full": 100}


@pytest.mark.headline
@pytest.mark.duts(where=lambda dut: dut.spec.latency or dut.spec.link)
def test_latency(dut: Dut, depth: str, record: Recorder, request: pytest.FixtureRequest) -> None:
    """The delay between the profile's reference points is what the profile expects, or what it was."""
    if (spec := dut.spec.latency) is None:
        raise Unavailable(f"Name the points to measure between: duts.{dut.name}.latency.reference.")
    link = request.getfixturevalue("link") if dut.spec.link else None
    if link and link.attenuator:
        link.attenuator.set(link.attenuator.levels[0])
    running = link.transmitting if link else nullcontext
    repeats = min(REPEATS[depth], spec.repeats or REPEATS[depth])

    on_host = spec.reference == "host"
    latency = time_on_host(dut, repeats) if on_host else time_on_scope(dut, spec, repeats, running)

    checks, details = 2 + len(spec.stages), {"reference": spec.reference, **latency.details}
    record(
        "latency", latency.total_s, unit="s", details=details, note=latency.note, checks=checks, stage="total"
    )
    record("jitter", latency.jitter_s(record.confidence(checks)), unit="s", checks=checks)
    for name, duration_s in stages(dut, spec, latency.shots).items():
        record("latency", duration_s, unit="s", checks=checks, stage=name)
    if latency.shots:
        traces = latency.shots[0].traces
        curves = [curve("input", traces[spec.input_channel]), curve("output", traces[spec.output_channel])]
        title = "Input and output at the probes"
        record.plot(title, Plot(title=title, x_label="Time (ms)", y_label="Voltage (V)", curves=curves))
