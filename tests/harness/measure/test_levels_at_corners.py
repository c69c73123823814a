"""The level at the receiver where no monitor reads the transmitter, and over a route with no calibration."""

import math
from dataclasses import replace

import pytest

from harness.bench.bench import Bench
from harness.capabilities.device import Identity
from harness.config.plan import read_plan
from harness.measure.link import Link
from harness.stats.sensitivity import Sensitivity

BENCH = """name = "lab"
instruments.cables = { driver = "manual-switch", states = { long = "Long.", short = "Short." } }
[duts.lola]
profile = "lola"
tx.address = "/nonexistent/tx"
rx.address = "/nonexistent/rx"
supply_rail = "rf"
rf_rx.vswr = 1
[duts.lola.route]
path = "cable"
tx_peak_power = "33 dBm"
rx_max_input = "0 dBm"
switches.cables = "long"
parts = [{ name = "pad", loss = 100 }]
[duts.lola.routes.short]
path = "cable"
tx_peak_power = "33 dBm"
rx_max_input = "0 dBm"
switches.cables = "short"
parts = [{ name = "pad", loss = 40 }]
"""
CALIBRATION = """format = 1
id = "c1"
bench = "lab"
routes.lola = { loss = 101, uncertainty = 0.2, tx_power = 25, tx_power_uncertainty = 0.1, serial = "A" }
"""
FOUND = Sensitivity(outcome="found", value=17.4, low=17.2, high=17.6)


@pytest.fixture
def lola(tmp_path):
    def read(calibration=CALIBRATION):
        (tmp_path / "bench.toml").write_text(BENCH)
        if calibration:
            (tmp_path / "calibration.toml").write_text(calibration)
        plan = read_plan(tmp_path / "bench.toml")
        assert not plan.problems
        return Bench(plan).duts["lola"]

    return read


def test_at_the_nominal_corner_the_calibrated_power_holds_as_it_is(lola):
    dut = lola()
    dut.corner = {"temperature_c": 25, "serial": "A"}
    levels = Link(dut).levels
    assert (levels.received().value, levels.received().u, levels.note) == (-76, 0.2, None)


def test_another_stated_power_moves_the_level_by_the_nominal_difference_and_says_so(lola):
    dut = lola()
    dut.move_to(dut.plan.at({"tx_setting": 16}))
    link = Link(dut)
    assert link.levels.received().value == -86
    assert link.levels.received().u == pytest.approx(math.hypot(0.2, 0.5, 0.5))
    sensitivity = link.in_dbm(FOUND)
    assert "a stated power -10 dB from it" in sensitivity.note
    assert sensitivity.details["standard_uncertainty_db"]["tx corner"] == pytest.approx(0.707, abs=0.001)


def test_a_profile_whose_power_has_changed_since_the_calibration_is_followed(lola):
    dut = lola(CALIBRATION.replace("serial", "nominal_tx_power = 20, serial"))
    assert Link(dut).levels.received().value == -70


@pytest.mark.parametrize(
    ("corner", "added_db", "words"),
    [
        ({"temperature_c": 75}, 0.6, "75 °C"),
        ({"serial": "B"}, 1, "serial B"),
        ({"image": "b"}, 0.5, "image b"),
    ],
)
def test_another_corner_widens_a_level_that_no_monitor_reads(corner, added_db, words, lola):
    dut = lola()
    dut.corner = corner
    levels = Link(dut).levels
    assert (levels.received().value, levels.received().u) == pytest.approx((-76, math.hypot(0.2, added_db)))
    assert words in levels.note


def test_a_board_that_tells_another_serial_number_is_another_unit(lola):
    dut = lola()
    dut.boards["tx"].identity = replace(Identity("LOLA"), serial="B")
    assert "serial B" in Link(dut).levels.note


@pytest.mark.parametrize(("calibration", "level_dbm", "source_db"), [(CALIBRATION, -15, 0.1), (None, -14, 1)])
def test_a_further_route_with_no_calibration_goes_by_its_stated_parts(
    calibration, level_dbm, source_db, lola
):
    levels = Link(lola(calibration), route_name="short").levels
    assert (levels.received().value, levels.received().u) == pytest.approx(
        (level_dbm, math.hypot(1, source_db))
    )
    assert "The route short is not calibrated" in levels.note
    assert levels.calibration is None and levels.in_dbm(FOUND) is None


def test_a_further_route_has_a_calibration_of_its_own(lola):
    dut = lola(CALIBRATION + 'routes."lola.short" = { loss = 42, uncertainty = 0.15, tx_power = 25 }')
    levels = Link(dut, route_name="short").levels
    assert (levels.received().value, levels.received().u, levels.note) == (-17, 0.15, None)
