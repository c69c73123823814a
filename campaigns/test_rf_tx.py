"""A transmitter's data sheet, through a spectrum analyser. It is a pre-check, and no qualification."""

import pytest

from harness import Link, Recorder
from harness.measure import (
    check_tx_sweeps,
    measure_carrier_offset,
    measure_channel_power,
    measure_harmonic,
    measure_mask,
    measure_occupied_bandwidth,
    power_settings,
)

pytestmark = [pytest.mark.rf_tx, pytest.mark.checked_by(function=check_tx_sweeps)]

SWEEPS = {"smoke": 5, "nightly": 6, "full": 16}  # that each figure is the mean of


@pytest.mark.varies(tx_setting=power_settings)
def test_channel_power(link: Link, depth: str, record: Recorder) -> None:
    """At each setting, the transmitter puts out what its profile says."""
    found = measure_channel_power(link, SWEEPS[depth], record.confidence())
    record("tx_power", found, expected=link.spec.tx_power_dbm)


def test_carrier_offset(link: Link, depth: str, record: Recorder) -> None:
    """The carrier is where it was tuned."""
    record("carrier_offset", measure_carrier_offset(link, SWEEPS[depth], record.confidence()))


def test_occupied_bandwidth(link: Link, depth: str, record: Recorder) -> None:
    """The band that holds 99 % of the power is no wider than it may be."""
    record("occupied_bandwidth", measure_occupied_bandwidth(link, SWEEPS[depth], record.confidence()))


def test_spectrum_mask(link: Link, depth: str, record: Recorder) -> None:
    """The spectrum stays under its mask."""
    found = measure_mask(link, SWEEPS[depth], record.confidence())
    record.plot(found.plot.title, found.plot)
    record("mask_margin", found.margin, limits=(0, None))


@pytest.mark.duts(each={"order": lambda dut: dut.spec.rf_tx.harmonics})
def test_harmonic(link: Link, order: int, depth: str, record: Recorder) -> None:
    """The harmonic is as weak as its limit asks."""
    record("harmonic", measure_harmonic(link, order, SWEEPS[depth], record.confidence()), order=order)
