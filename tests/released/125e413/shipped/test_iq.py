"""Radios that move samples for the host: the quality of their signal, and how fast they stream."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pytest

from harness.capabilities.iq import IqLink, SignalQuality
from harness.iq.rate import highest_rate
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.bench.dut import Dut
    from harness.bench.link import Link
    from harness.plugin.recorder import Recorder

pytestmark = [pytest.mark.anechoic, pytest.mark.duts(having=IqLink)]

READINGS = {"smoke": 4, "nightly": 16, "full": 64}
DURATION_S = {"smoke": 0.25, "nightly": 1.0, "full": 10.0}  # a short stream fits in the buffers, and flatters


def test_signal_quality(link: Link, depth: str, record: Recorder) -> None:
    """At the least attenuation, the constellation is as tight as it was and the two clocks agree."""
    driver: IqLink = link.dut.driver

    def measure() -> list[SignalQuality]:
        if link.attenuator:
            link.attenuator.device.set(link.attenuator.levels[0])
        return driver.measure_quality(READINGS[depth])

    link.count_errors(1)  # tells a route with no signal from a poor radio
    found = link.dut.attempt(measure)
    versions = link.dut.attempt(lambda: {end: radio.read_versions() for end, radio in driver.ends.items()})
    details = {"frequency_hz": link.spec.frequency_hz, "versions": versions}
    evm = Reading.from_samples(100 * one.evm for one in found)
    offset = Reading.from_samples((round(one.carrier_offset_ppm, 3) for one in found), resolution=0.001)
    record("evm", evm, unit="%", checks=2, details=details)
    record("carrier_offset", offset, unit="ppm", checks=2, details=details)


@pytest.mark.duts(having=IqLink, where=lambda dut: dut.spec.ends.keys() - {"tx"})
def test_sustained_rate(dut: Dut, depth: str, record: Recorder) -> None:
    """The receiver streams fast enough, with no sample lost. Nothing transmits."""
    driver: IqLink = dut.driver

    def sustains(rate_hz: float) -> bool:
        tuning = replace(driver.tuning, sample_rate_hz=rate_hz)
        return dut.attempt(lambda: driver.receiver.sustains(tuning, DURATION_S[depth]))

    record("sustained_rate", highest_rate(sustains), unit="S/s", duration_s=DURATION_S[depth])
