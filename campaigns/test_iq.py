"""Radios that move samples for the host: the quality of their signal, and how fast they stream."""

import pytest

from harness import Dut, Link, Recorder
from harness.capabilities import IqLink
from harness.measure import measure_signal_quality, measure_sustained_rate

pytestmark = [pytest.mark.anechoic, pytest.mark.duts(having=IqLink)]

READINGS = {"smoke": 4, "nightly": 16, "full": 64}
DURATION_S = {"smoke": 0.25, "nightly": 1.0, "full": 10.0}  # a short stream fits in the buffers, and flatters


def test_signal_quality(link: Link, depth: str, record: Recorder) -> None:
    """At the least attenuation, the constellation is as tight as it was and the two clocks agree."""
    quality = measure_signal_quality(link, READINGS[depth])
    record("evm", quality.evm_percent, checks=2, details=quality.details)
    record("carrier_offset", quality.carrier_offset_ppm, checks=2, details=quality.details)


@pytest.mark.duts(having=IqLink, where=lambda dut: dut.spec.ends.keys() - {"tx"})
def test_sustained_rate(dut: Dut, depth: str, record: Recorder) -> None:
    """The receiver streams fast enough, with no sample lost. Nothing transmits."""
    record("sustained_rate", measure_sustained_rate(dut, DURATION_S[depth]), duration_s=DURATION_S[depth])
