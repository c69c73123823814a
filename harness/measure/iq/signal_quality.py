"""The EVM and the carrier offset of a link between IQ radios."""

from dataclasses import dataclass
from typing import Any

from harness.capabilities.iq import IqLink, SignalQuality
from harness.measure.link import Link
from harness.stats.uncertainty import Reading

OFFSET_DIGITS = 3  # of a ppm


@dataclass(frozen=True)
class QualityFigures:
    evm_percent: Reading
    carrier_offset_ppm: Reading
    details: dict[str, Any]


def measure_signal_quality(link: Link, readings: int) -> QualityFigures:
    """Takes that many independent readings at the least attenuation."""
    driver: IqLink = link.dut.driver

    def take() -> list[SignalQuality]:
        if link.attenuator:
            link.attenuator.device.set(link.attenuator.levels[0])
        return driver.measure_quality(readings)

    link.count_errors(1)  # tells a route with no signal from a poor radio
    found = link.dut.attempt(take)
    versions = link.dut.attempt(lambda: {end: radio.read_versions() for end, radio in driver.ends.items()})
    offsets_ppm = (round(one.carrier_offset_ppm, OFFSET_DIGITS) for one in found)
    return QualityFigures(
        Reading.from_samples(100 * one.evm for one in found),
        Reading.from_samples(offsets_ppm, resolution=10**-OFFSET_DIGITS),
        {"frequency_hz": link.spec.frequency_hz, "versions": versions},
    )
