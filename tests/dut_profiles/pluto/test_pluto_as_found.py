"""Plutos that a stranger has used give the figures of clean ones."""

import numpy as np
import pytest

from dut_profiles.pluto import modes
from dut_profiles.pluto.emulator import Plutos
from harness.kits.sparsdr.steps.sensor import SpectrumSensor
from harness.measure.link import Link


def figures(powered, faults):
    rack, dut = powered("pluto", faults)
    dut.bench.route(dut)
    Link(dut).attenuator.set(5)
    (quality,) = dut.driver.measure_quality(1)
    with dut.driver.transmitting():
        level_db = dut.driver.read_level()
    dc = abs(dut.driver.receiver.capture(4096, dut.driver.tuning, 0).mean())
    return rack, dut, [quality.evm, quality.carrier_offset_ppm, level_db, dc]


def settings(pluto):
    """Every attribute that can be written, but for the tone generators' frequency, which nothing uses."""
    return {
        (device.name, place, name): attribute.read()
        for device in pluto.context.devices
        for place, table in enumerate(
            [device.attributes, device.debug, *(c.attributes for c in device.channels)]
        )
        for name, attribute in table.items()
        if attribute.write and not name.startswith("adi,") and not ("phase" in table and name == "frequency")
    }


def test_figures_and_settings_are_those_of_a_clean_rack(powered):
    found, noises, left = [], [], []
    for faults in ([], ["as-found"]):
        rack, dut, numbers = figures(powered, faults)
        found.append(numbers)
        noises.append(SpectrumSensor(dut).survey_noise().power)
        plutos = rack.shared(Plutos)
        receiver = settings(plutos.rx)
        del receiver["ad9361-phy", 5, "rf_bandwidth"]  # of its idle transmitter
        sender = settings(plutos.tx)
        del sender["ad9361-phy", 4, "rf_bandwidth"]
        left.append((receiver, sender))
    assert found[1] == pytest.approx(found[0], rel=1e-3)
    assert noises[1] == pytest.approx(noises[0], rel=0.01)
    assert left[1] == left[0]


def test_a_mode_that_the_driver_missed_would_change_a_figure(powered, monkeypatch):
    clean, restore = figures(powered, [])[2], modes._restore
    monkeypatch.setattr(
        modes,
        "_restore",
        lambda table, wanted: restore(table, {n: wanted[n] for n in wanted.keys() - {missed}}),
    )
    for missed in (
        "quadrature_tracking_en",
        "bb_dc_offset_tracking_en",
        "calibscale",
        "calibbias",
        "xo_correction",
        "calib_mode",
    ):
        assert not np.allclose(figures(powered, ["as-found"])[2], clean, rtol=0.05), missed


def test_a_port_that_the_firmware_locks_is_left_alone(loop):
    loop.pluto.phy.rx_port = "B_BALANCED"
    loop.dut()
    assert loop.pluto.phy.rx_port == "B_BALANCED"
