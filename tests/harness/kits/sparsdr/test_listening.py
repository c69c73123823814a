from dataclasses import dataclass

import numpy as np
import pytest

from dut_profiles.pluto import libiio
from dut_profiles.pluto.emulator import Plutos
from harness import InputError, RackError
from harness.kits.sparsdr import SensorListener
from harness.measure import SpectrumSurvey
from harness.virtual.foreign import ForeignSignal
from harness.virtual.rf import RfPath
from tests.survey_benches import powered, resurveyed

pytestmark = pytest.mark.skipif(not libiio.is_installed(), reason="needs libiio")

LINK_HZ = 2.4e9
UPPER_BAND = {"start": 2.4e9, "stop": 2.41e9}


@dataclass
class OwnLine:
    """It moves with the receiver's LO."""

    offset_hz: float
    level_dbm: float

    def samples(self, centre_hz, *rest):
        return ForeignSignal(centre_hz + self.offset_hz, self.level_dbm).samples(centre_hz, *rest)


@dataclass
class Wideband:
    frequency_hz: float
    width_hz: float
    level_dbm: float

    def samples(self, centre_hz, rate_hz, start_s, count):
        inside = np.abs(np.fft.fftfreq(4096, 1 / rate_hz) + centre_hz - self.frequency_hz) < self.width_hz / 2
        period = np.fft.ifft(inside * np.exp(2j * np.pi * np.random.default_rng(0).random(4096)))
        return np.resize(period / period.std() * 10 ** (self.level_dbm / 20), count).astype(np.complex64)


@pytest.fixture(scope="module")
def shared():
    with powered("pluto", "as-found") as (dut, rack):
        rack.world.temperature_c = 25.0  # the stranger left the climate chamber hot
        yield dut, rack


@pytest.fixture
def pluto(shared):
    """pluto(*signals, **keys) gives the Pluto's survey, with those on the air and those keys in its table."""
    dut, rack = shared
    spec = dut.spec

    def arrange(*signals, **keys):
        rack.shared(Plutos).rx.foreign[:] = signals
        dut.spec = resurveyed(spec, keys)
        return SpectrumSurvey(dut, "smoke", SensorListener)

    yield arrange
    dut.spec = spec
    assert not rack.world.mishaps and not rack.controls["transmitting"]()


def test_an_empty_band_holds_thermal_noise_and_costs_no_backhaul(pluto):
    (band,) = pluto(**UPPER_BAND).measure_bands()
    assert (band.peak_dbm.value, band.occupancy.value, band.backhaul_bit_s.value) == (None, 0, 0)
    assert band.mean_dbm.value == pytest.approx(-174 + 70 + 3, abs=0.7)


def test_a_tone_beside_the_channel_costs_the_backhaul_of_its_bins_and_is_no_error(pluto):
    survey = pluto(ForeignSignal(2405.6e6, -80), **UPPER_BAND)  # on a bin, so the Hann window fills three
    assert "did hear" in survey.require_clear_channel().peak_dbm.note
    (band,) = survey.measure_bands()
    assert (band.peak_hz, band.peak_dbm.value) == (pytest.approx(2405.6e6), pytest.approx(-80, abs=0.5))
    assert band.mean_dbm.value == pytest.approx(-80, abs=0.2)
    assert band.occupancy.value == pytest.approx(3 * 60e3 / 10e6, rel=0.01)
    assert band.backhaul_bit_s.value == pytest.approx(8 * (3 * 4 + 8 + 4) * 120_000, rel=0.01)


def test_bursts_in_the_channel_are_a_rack_error_that_names_frequency_level_and_link(pluto):
    with pytest.raises(
        RackError, match=r"foreign signal of -(89|90|91)\.\d dBm at 240(0\.9|1\.0)\d MHz.*link pluto"
    ):
        pluto(ForeignSignal(LINK_HZ + 1e6, -90, burst_s=100e-6)).require_clear_channel()


def test_a_line_that_moves_with_the_lo_is_no_signal_and_hides_none(pluto):
    line = OwnLine(7.7e6, -103)  # at the threshold, which it crosses only now and then
    assert [band.peak_hz for band in pluto(line, **UPPER_BAND).measure_bands()] == [None]
    (band,) = pluto(line, ForeignSignal(2405.5e6, -95, burst_s=100e-6), **UPPER_BAND).measure_bands()
    assert band.peak_hz == pytest.approx(2405.5e6, abs=60e3)


def test_a_band_that_overflows_the_fifo_gives_lower_bounds(pluto):
    (band,) = pluto(Wideband(2405e6, 8e6, -70), **UPPER_BAND).measure_bands()
    assert (band.backhaul_bit_s.value, band.backhaul_bit_s.high) == (None, None)
    assert 32.88e6 < band.backhaul_bit_s.low < 8e6 / 60e3 * 32 * 120_000
    assert band.mean_dbm.low < -70


def test_a_receiver_that_cannot_hear_its_own_transmitter_vouches_for_nothing(pluto, shared, monkeypatch):
    monkeypatch.setattr(shared[1].shared(RfPath), "cable_loss_db", 60)
    with pytest.raises(RackError, match="hears nothing above -103 dBm while pluto transmits"):
        pluto().require_clear_channel()


def test_a_range_beyond_the_pluto_is_refused(pluto):
    with pytest.raises(
        InputError, match=r"duts.pluto.survey: .* from 50 to .* hears from 332.2 to 3792.8 MHz"
    ):
        pluto(start="50 MHz", stop="1 GHz")
