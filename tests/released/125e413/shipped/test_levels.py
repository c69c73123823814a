"""Levels that frame the PER campaign: each transmitter's power, and one point at the start and at the end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

from harness.calibration.blame import start_level
from harness.calibration.checks import reference_level, require_steady
from harness.errors import Unavailable

if TYPE_CHECKING:
    from harness.bench.link import Link
    from harness.plugin.recorder import Recorder

pytestmark = [pytest.mark.anechoic, pytest.mark.per]


@pytest.mark.selftest
@pytest.mark.order_in_run("first")
def test_reference_point(link: Link, record: Recorder) -> None:
    """The level that the end of the run is compared with."""
    record("reference_level", reference_level(link), unit="dB", of_rack=True, link=link.dut.name)


@pytest.mark.headline
@pytest.mark.duts(where=lambda dut: dut.spec.route and dut.spec.route.monitor)
def test_tx_power(link: Link, record: Recorder) -> None:
    """The transmitter puts out what its profile says, so that a weak one is not taken for a deaf receiver."""
    details = {"frequency_hz": link.spec.frequency_hz}
    record("tx_power", link.levels.tx_power(), unit="dBm", expected=link.spec.tx_power_dbm, details=details)


@pytest.mark.selftest
@pytest.mark.order_in_run("last")
def test_drift(link: Link, record: Recorder) -> None:
    """The reference point is where it was. If not, the run's levels cannot be trusted: a rack error."""
    if (start := start_level(link, record)) is None:
        raise Unavailable("This run did not begin with a reference point.")
    drift_db, most_db = reference_level(link) - start, link.route.max_drift_db
    record("drift", drift_db, unit="dB", limits=(-most_db, most_db), of_rack=True, link=link.dut.name)
    require_steady(link, drift_db)
