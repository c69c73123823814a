import math

import pytest

from dut_profiles.lola.emulated_interference import OVERLOAD_DBM
from harness.errors import Unavailable
from harness.measure import find_max_input, sweep_rssi_error
from harness.stats.verdict import judge
from harness.virtual.packet_radio import OVERLOAD_WIDTH_DB


def test_the_rssi_error_is_the_readings_own_whatever_the_transmitter_gives(lola):
    link, rack = lola("rssi-offset=-3", "tx-power=-2", rf_rx={"levels": [-102, -80, -60, -30]})
    points = {point.at: point for point in sweep_rssi_error(link)}
    assert list(points) == [-80, -102, -30], "no route reaches -60 dBm"
    assert [point.found.value - point.expected for point in points.values()] == pytest.approx(
        [-3] * 3, abs=0.1
    )
    assert points[-102].expected == pytest.approx(1.9, abs=0.1), "the noise floor is 2.6 dB below"
    assert points[-30].found.details["route"] == "duts.lola.routes.short"
    budget_db = points[-80].found.details["standard_uncertainty_db"]
    assert list(budget_db) == ["readings", "route", "tx power", "rx mismatch", "attenuator"]
    assert points[-80].found.high - points[-80].found.value == pytest.approx(
        1.96 * math.hypot(*budget_db.values()), rel=0.05
    )
    assert rack.world.mishaps == []


def test_the_maximum_input_is_where_the_emulator_overloads(lola):
    found = find_max_input(lola()[0], confidence=0.99)
    assert found.low < OVERLOAD_DBM + OVERLOAD_WIDTH_DB * math.log(0.05 / 0.95) < found.high < found.low + 0.8


def test_a_bench_with_no_calibration_and_no_short_route_gives_no_rssi_error_and_only_a_bound(lola):
    def strip(rack):
        del rack.bench["duts"]["lola"]["routes"]
        rack.calibration["routes"].clear()

    link, _ = lola(edit=strip)
    with pytest.raises(Unavailable, match="run radiorack calibrate"):
        next(sweep_rssi_error(link))
    found = find_max_input(link)
    assert (found.value, found.high) == (None, None) and -85 < found.low < -75
    assert "routes.short" in found.note and "not calibrated" in found.note
    assert [judge(found.low, found.high, least, None) for least in (-90, -20)] == ["pass", "inconclusive"]


def test_a_deaf_receiver_is_not_taken_for_an_overloaded_one(lola):
    link, _ = lola("rx-noise=22", edit=lambda rack: rack.bench["duts"]["lola"].pop("routes"))
    found = find_max_input(link)
    assert (found.value, found.low, found.high, found.verdict) == (None, None, None, "inconclusive")
