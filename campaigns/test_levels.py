"""Checks of level around the PER campaign: each transmitter's power, and the drift from start to end."""

import pytest

from harness import Link, Recorder
from harness.measure import drift_note, measure_drift, reference_level, require_steady

pytestmark = [pytest.mark.anechoic, pytest.mark.per]


@pytest.mark.selftest
@pytest.mark.order_in_run("first")
def test_reference_point(link: Link, record: Recorder) -> None:
    """Records the level at the start of the run, from which drift is measured."""
    record("reference_level", reference_level(link), of_rack=True, link=link.name)


@pytest.mark.headline
@pytest.mark.duts(where=lambda dut: dut.spec.route and dut.spec.route.monitor)
def test_tx_power(link: Link, record: Recorder) -> None:
    """The transmitter puts out what its profile says, so that a weak one is not taken for a deaf receiver."""
    details = {"frequency_hz": link.spec.frequency_hz}
    record("tx_power", link.measure_tx_power(), expected=link.spec.tx_power_dbm, details=details)


@pytest.mark.selftest
@pytest.mark.order_in_run("last")
def test_drift(link: Link, record: Recorder) -> None:
    """The reference point is where it was. If not, the run's levels cannot be trusted: a rack error."""
    drift_db, most_db = measure_drift(link), link.route.max_drift_db
    note = drift_note(link, drift_db)
    record("drift", drift_db, limits=(-most_db, most_db), note=note, of_rack=True, link=link.name)
    require_steady(link, drift_db)
