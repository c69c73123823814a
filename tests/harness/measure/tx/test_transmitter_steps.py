import math

import numpy as np
import pytest
import scipy.signal

from dut_profiles.lola.emulated_emission import amplified
from harness.config.tx_spec import TxSpec
from harness.errors import InputError, RackError, Unavailable
from harness.formats.toml import validate
from harness.measure import (
    check_tx_sweeps,
    measure_carrier_offset,
    measure_channel_power,
    measure_harmonic,
    measure_mask,
    measure_occupied_bandwidth,
    power_settings,
)
from harness.measure.link import Link
from harness.measure.tx.bursts import burst_timing
from harness.reference import ble, zigbee
from harness.virtual.emitters import Emitter, LoopedSamples
from harness.virtual.rf import RfPath
from harness.virtual.rf_analyser import LOSS_DB, VirtualAnalyser

RATE_HZ = 24e6
BLE_MASK = {
    "bandwidth": "1 MHz",
    "step": "1 MHz",
    "points": [{"offset": mhz * 1e6, "absolute": dbm} for mhz, dbm in ((2, -20), (3, -30), (6, -30))],
}
ZIGBEE_MASK = {
    "bandwidth": "100 kHz",
    "reference_within": "1 MHz",
    "points": [{"offset": hz, "relative": -20, "absolute": -30} for hz in (3.5e6, 8e6)],
}


@pytest.fixture
def lola(powered_lola):
    """LOLA's link and its analyser. `sends` are samples that leave it in place of its own, at 26 dBm."""

    def start(*faults, sends=None, tiny=False, **changes):
        def edit(rack):
            rack.bench["duts"]["lola"] |= changes
            seen = rack.shared(VirtualAnalyser)
            if sends is not None:
                leg, looped = rack.shared(RfPath).legs[0], LoopedSamples(sends, RATE_HZ)
                emitter = Emitter(5.5e9 * (1 + 7e-6), 26 - LOSS_DB, looped)
                seen.input.sources[:] = [lambda: [emitter] if leg.keyed else []]
            if tiny:
                seen.emulator = rack.add_instrument("analyser", "tinysa-ultra", seen.input, max_input=6)

        dut, rack = powered_lola(*faults, edit=edit)
        return Link(dut), rack.shared(VirtualAnalyser)

    return start


def welch(samples, rate_hz):
    """The share of the power below each offset, and a function that gives the share in a band."""
    looped = np.tile(samples, math.ceil(2**19 / len(samples)))
    axis_hz, density = scipy.signal.welch(
        looped, rate_hz, nperseg=4096, noverlap=3072, return_onesided=False, detrend=False
    )
    edges_hz, below = (
        np.fft.fftshift(axis_hz) + axis_hz[1] / 2,
        np.cumsum(np.fft.fftshift(density), dtype=float),
    )
    below /= below[-1]

    def share(centre_hz, width_hz):
        return np.interp(centre_hz + width_hz / 2, edges_hz, below) - np.interp(
            centre_hz - width_hz / 2, edges_hz, below
        )

    return np.ptp(np.interp([0.005, 0.995], below, edges_hz)), share


def figures(link):
    return {
        "power": measure_channel_power(link),
        "carrier": measure_carrier_offset(link),
        "bandwidth": measure_occupied_bandwidth(link),
        "mask": measure_mask(link).margin,
        "second": measure_harmonic(link, 2),
        "third": measure_harmonic(link, 3),
    }


def test_figures_agree_with_scipy_and_each_fault_moves_only_its_own(lola):
    link, _ = lola("harmonic=12", "crystal=-25@frequency_hz=5.5e9")
    faulty, healthy = figures(link), figures(lola()[0])
    width_hz, share = welch(amplified(0.0).samples, amplified(0.0).sample_rate_hz)
    assert healthy["bandwidth"].value == pytest.approx(width_hz, rel=0.015)
    assert healthy["power"].value == pytest.approx(26 + 10 * np.log10(share(0, 7e6)), abs=0.15)
    for name, truth in {"power": 26, "carrier": 1.5, "second": -12, "third": -17}.items():
        assert healthy[name].low < truth < healthy[name].high, name
        assert healthy[name].value == pytest.approx(truth, abs=0.3), name
    moved = {name: faulty[name].value - found.value for name, found in healthy.items()}
    assert moved.pop("carrier") == pytest.approx(-25, abs=0.3)
    assert abs(moved.pop("bandwidth")) < 0.015 * width_hz
    assert moved == pytest.approx({"power": 0, "mask": 0, "second": 12, "third": 0}, abs=0.5)
    budget = healthy["power"].details["standard_uncertainty_db"]
    assert budget.keys() == {"repeatability", "analyser", "noise bandwidth", "branch"}
    assert "reference" in healthy["carrier"].details["standard_uncertainty_ppm"]


def ble_bursts():
    burst = ble.modulate_bytes(ble.dtm_packet(), RATE_HZ)
    return np.pad(burst, (0, round(625e-6 * RATE_HZ) - len(burst)))


def zigbee_bursts():
    burst = zigbee.modulate(zigbee.broadcast(18), RATE_HZ)
    return np.pad(burst, (0, round(4e-3 * RATE_HZ) - len(burst)))


@pytest.mark.parametrize("kind", ["ble", "zigbee"])
def test_bursts_are_measured_within_the_burst_against_a_standards_mask(lola, kind):
    samples, rate_hz, width_hz, mask = {
        "ble": (ble_bursts(), 1600, 1e6, BLE_MASK),
        "zigbee": (zigbee_bursts(), 230, 2.5e6, ZIGBEE_MASK),  # the rate is stated 8 % low
    }[kind]
    link, _ = lola(sends=samples, link={"packet_rate": rate_hz}, rf_tx={"bandwidth": width_hz})
    link.dut.spec = link.dut.spec.model_copy(
        update={"rf_tx": TxSpec.model_validate({"bandwidth": width_hz, "mask": mask})}
    )
    occupied_hz, share = welch(samples, RATE_HZ)
    power, carrier = measure_channel_power(link), measure_carrier_offset(link)
    assert power.value == pytest.approx(26, abs=0.2)
    assert power.details["duty"] == pytest.approx(np.mean(samples != 0), rel=0.03)
    assert carrier.low < 7 < carrier.high and carrier.value == pytest.approx(7, abs=3)
    assert measure_occupied_bandwidth(link).value == pytest.approx(occupied_hz, rel=0.02)
    if kind == "ble":
        margin_db = -20 - 26 - 10 * np.log10(share(np.array([-2e6, 2e6]), 1e6).max())
        margin_db = min(margin_db, -30 - 26 - 10 * np.log10(share(np.array([-3e6, 3e6]), 1e6).max()))
    else:
        offsets_hz = np.arange(3.5e6, 8e6, 1e4)
        margin_db = -30 - 26 - 10 * np.log10(share(np.append(offsets_hz, -offsets_hz), 100e3).max())
    found = measure_mask(link).margin
    assert found.low < margin_db < (found.high or math.inf)
    assert kind == "ble" or found.value == pytest.approx(margin_db, abs=0.5)


def test_bursts_that_a_sweep_cannot_follow_are_refused(lola):
    link, _ = lola(sends=ble_bursts(), tiny=True, rf_tx={"bandwidth": 1e6})
    with pytest.raises(Unavailable, match="lola: the transmitter sends bursts, and this analyser cannot"):
        measure_channel_power(link)
    uneven_dbm = np.repeat([0.0, -60] * 5, [50, 50, 50, 90, 50, 20, 50, 70, 50, 50])
    with pytest.raises(Unavailable, match="uneven"):
        burst_timing(uneven_dbm, 1e-5)


def test_an_analyser_with_no_flag_is_ranged_out_of_compression_or_the_test_skips(lola):
    link, seen = lola(tiny=True)
    seen.emulator.receiver.compression_dbm = -28
    seen.input.sources[0] = lambda source=seen.input.sources[0]: [each.weaker(20) for each in source()]
    link.route.analyser.parts.append(link.route.analyser.parts[0])  # a second 20 dB
    found = measure_channel_power(link)
    assert found.value == pytest.approx(26 - 0.5, abs=0.25)  # its gain error, and the branch's
    assert found.details["analyser_attenuation_db"] > 20
    with pytest.raises(Unavailable, match=r"Harmonic 2 lies at 11 GHz, and .*analyser ends at 6 GHz"):
        measure_harmonic(link, 2)
    seen.input.emitters.append(Emitter(900e6, 0))
    seen.emulator.receiver.compression_dbm = -22
    with pytest.raises((Unavailable, RackError), match="overloaded"):
        measure_channel_power(link)


def test_what_the_analyser_makes_or_hides_is_never_the_radios(lola):
    link, seen = lola("harmonic=-45")
    receiver, true_dbm = seen.emulator.receiver, -12 - 45
    healthy_db = measure_mask(link).margin.value
    buried = measure_harmonic(link, 2)
    receiver.second_intercept_dbm = lambda hz: 5.0
    own = measure_harmonic(link, 2)
    for found, cause in ((buried, "noise"), (own, "analyser's own")):
        assert (found.value, found.low) == (None, None) and found.high > true_dbm
        assert found.note.startswith("Only an upper bound") and cause in found.note
    receiver.third_intercept_dbm = -12
    spoilt = measure_mask(link).margin
    assert spoilt.low < healthy_db and spoilt.details["analyser_attenuation_db"] > 15
    assert spoilt.value is None or spoilt.value == pytest.approx(healthy_db, abs=1)
    receiver.third_intercept_dbm, receiver.noise_dbm_per_hz = 15, -128
    noisy = measure_mask(link).margin
    assert noisy.value is None and noisy.low < healthy_db and "Only a bound" in noisy.note


def test_a_bad_branch_is_the_racks_fault_and_a_missing_one_a_skip(lola):
    link, seen = lola()
    seen.input.sources[0] = lambda source=seen.input.sources[0]: [each.weaker(6) for each in source()]
    with pytest.raises(RackError, match=r"power of (19\.9|20\.0) dBm, and the power sensor measures 26"):
        measure_channel_power(link)
    seen.input.is_plugged_in = False
    with pytest.raises(RackError, match="sees no signal at 5500 MHz"):
        measure_occupied_bandwidth(link)

    dut, spec = link.dut, link.dut.spec
    assert power_settings(dut.plan) == [6, 11, 16, 21, 26]
    far = {"bandwidth": 1e8, "points": [{"offset": hz, "relative": -20} for hz in (1e7, 6e9)]}
    for table, complaint in (
        ({"bandwidth": 5e9}, "rf_tx.bandwidth: instruments.analyser: the start must be"),
        ({"bandwidth": 3e6, "mask": far}, "rf_tx.mask: instruments.analyser: the start must be"),
        ({"bandwidth": 3e6, "mask": ZIGBEE_MASK | {"bandwidth": 100}}, "too wide to sweep"),
    ):
        dut.spec = spec.model_copy(update={"rf_tx": TxSpec.model_validate(table)})
        with pytest.raises(InputError, match=complaint):
            check_tx_sweeps(dut)
    dut.spec = spec.model_copy(update={"route": spec.route.model_copy(update={"analyser": None})})
    with pytest.raises(Unavailable, match=r"\[duts.lola.route.analyser\]"):
        check_tx_sweeps(dut)


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ([{"offset": 2, "relative": -1}, {"offset": 1, "relative": -1}], "greater than the one before"),
        ([{"offset": 1, "relative": -1}, {"offset": 2, "absolute": -1}], "give every point"),
        ([{"offset": 1}, {"offset": 2}], "give every point"),
        ([{"offset": 1, "relative": -1}], "at least 2"),
    ],
)
def test_a_mask_that_is_no_line_is_refused(points, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        validate(TxSpec, {"mask": {"bandwidth": 1e5, "points": points}}, tmp_path / "profile.toml")
