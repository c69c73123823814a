"""How long a signal takes through each link, how much that varies, and where the time goes."""

import pytest

from harness import Dut, Recorder
from harness.measure import measure_latency

pytestmark = [pytest.mark.anechoic, pytest.mark.latency]

REPEATS = {"smoke": 6, "nightly": 16, "full": 100}


@pytest.mark.headline
@pytest.mark.duts(where=lambda dut: dut.spec.latency or dut.spec.link)
def test_latency(dut: Dut, depth: str, record: Recorder, request: pytest.FixtureRequest) -> None:
    """The delay between the profile's reference points is what the profile expects, or what it was."""
    link = request.getfixturevalue("link") if dut.spec.link and dut.spec.latency else None
    latency = measure_latency(dut, REPEATS[depth], link)

    checks = 2 + len(latency.spec.stages)
    record(
        "latency", latency.total_s, details=latency.details, note=latency.note, checks=checks, stage="total"
    )
    record("jitter", latency.jitter_s(record.confidence(checks)), checks=checks)
    for stage, duration_s in latency.stages_s().items():
        record("latency", duration_s, checks=checks, stage=stage)
    if plot := latency.plot():
        record.plot(plot.title, plot)
