import math
from dataclasses import replace

import numpy as np
import pytest

from harness import RackError, Unavailable
from harness.capabilities.accuracy import Accuracy
from harness.capabilities.analyser import AnalyserTrace
from harness.config.plan import read_plan
from harness.config.survey_spec import SurveySpec
from harness.kits.sparsdr import SensorListener
from harness.measure import SpectrumSurvey
from harness.measure.survey.on_analyser import AnalyserListener
from harness.virtual.emitters import Emitter
from harness.virtual.foreign import ForeignSignal
from harness.virtual.rf import RfPath
from harness.virtual.rf_analyser import VirtualAnalyser
from harness.virtual.survey_probe import as_emitter
from tests.survey_benches import powered, resurveyed

LINK_HZ, BAND = 5.5e9, (5.5e9, 5.51e9)


@pytest.fixture(scope="module")
def shared():
    with powered("lola") as (dut, rack):
        yield dut, rack


@pytest.fixture
def lola(shared):
    """lola(*emitters, **keys) gives LOLA's survey, with those at the analyser and those keys in its table."""
    dut, rack = shared
    spec, analyser = dut.spec, rack.shared(VirtualAnalyser).input

    def arrange(*emitters, is_plugged_in=True, **keys):
        analyser.emitters[:], analyser.is_plugged_in = emitters, is_plugged_in
        dut.spec = resurveyed(spec, keys)
        return SpectrumSurvey(dut, "smoke", SensorListener)

    yield arrange
    dut.spec = spec
    assert not rack.world.mishaps and not rack.controls["transmitting"]()


def test_a_signal_beside_the_channel_is_recorded_at_the_receivers_level_and_is_no_error(lola):
    survey = lola(Emitter(LINK_HZ + 4e6, -73))
    assert "did hear" in survey.require_clear_channel().peak_dbm.note
    empty, busy = survey.measure_bands()
    assert (empty.peak_dbm.value, empty.occupancy.value, empty.backhaul_bit_s) == (None, 0, None)
    assert busy.peak_hz == pytest.approx(LINK_HZ + 4e6, abs=60e3)
    assert busy.peak_dbm.low < -70 < busy.peak_dbm.high < busy.peak_dbm.low + 5
    assert 10 ** (busy.mean_dbm.value / 10) - 10 ** (empty.mean_dbm.value / 10) == pytest.approx(
        1e-7, rel=0.15
    )
    assert 0.01 < busy.occupancy.value < 0.04


def test_short_bursts_in_the_channel_are_caught(lola):
    bursts = as_emitter(ForeignSignal(LINK_HZ - 1e6, -73, burst_s=200e-6))
    with pytest.raises(
        RackError, match=r"foreign signal of -(69|70|71)\.\d dBm at 549(8\.9|9\.0)\d MHz.*link lola"
    ):
        lola(bursts).require_clear_channel()


def test_a_signal_that_overloads_the_analyser_is_measured_with_attenuation(lola):
    _, busy = lola(Emitter(LINK_HZ + 8e6, -15), loss=0).measure_bands()
    assert busy.peak_dbm.value == pytest.approx(-15, abs=1)


def test_an_unplugged_analyser_vouches_for_nothing(lola):
    with pytest.raises(RackError, match=r"hears nothing above .* while lola transmits"):
        lola(is_plugged_in=False).require_clear_channel()


def test_a_threshold_under_the_listeners_noise_is_a_rack_error(lola):
    with pytest.raises(RackError, match=r"can tell a signal only from .* the threshold is -110 dBm"):
        lola(threshold=-110).require_clear_channel()


def test_a_stated_threshold_or_spur_lets_a_line_pass(lola):
    line = Emitter(LINK_HZ, -73)
    assert lola(line, threshold=-65).require_clear_channel().peak_dbm.high == pytest.approx(-65)
    assert lola(line, spurs=[LINK_HZ]).require_clear_channel().peak_hz is None


def test_our_own_transmitter_is_muted_first(lola, shared):
    dut, rack = shared
    survey = lola()
    dut.bench.route(dut)
    with dut.driver.transmitting():
        assert rack.controls["transmitting"]() == ["lola"]
        assert [band.peak_hz for band in survey.measure_bands()] == [None, None]


def test_the_surveys_own_switch_states_are_set_and_noted(lola, shared):
    survey = lola(switches={"switch": "open"})
    list(survey.measure_bands())
    assert not shared[1].shared(RfPath).contacts.closed
    assert "with switch at open" in survey.note
    assert "not through the survey's own switches" in survey.require_clear_channel().peak_dbm.note


def test_the_note_warns_of_an_analyser_on_the_coupler(lola):
    assert "on the transmitter's coupler" in lola(listener="analyser", place=None).note


def test_no_listener_is_a_skip_that_says_what_to_add(lola):
    with pytest.raises(Unavailable, match=r"name it as listener in \[duts.lola.survey\]"):
        lola(place=None)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"start": "29.9 GHz", "stop": "30.1 GHz"},
            "survey: the channel and the bands reach from 5498.25 to 30100",
        ),
        ({"start": "1 GHz"}, "survey: give both start and stop"),
        ({"start": "1 GHz", "stop": "0.9 GHz"}, "survey: stop must be from 1 MHz to 10 GHz above start"),
        ({"listener": "analyzer"}, "survey.listener: there is no analyser or DUT 'analyzer'. Did you mean"),
        ({"listener": "supply"}, "survey.listener: supply is no spectrum analyser"),
        ({"listener": "lola"}, "survey.listener: the DUT lola has no SparSDR receiver"),
        ({"duration": 1}, "survey.duration: an analyser takes sweeps and dwell"),
        ({"switches": {"switch": "opem"}}, "survey.switches.switch: it has no state 'opem'"),
    ],
)
def test_a_bad_table_is_refused_with_the_bench_file(shared, tmp_path, monkeypatch, keys, cause):
    table = shared[1].bench["duts"]["lola"]
    monkeypatch.setitem(table, "survey", table["survey"] | keys)
    shared[1].write_bench(tmp_path / "bench.toml")
    (problem,) = read_plan(tmp_path / "bench.toml").problems
    assert f"bench.toml, duts.lola.{cause}" in problem


class NoisyAnalyser:
    """The worst case for the floor: one sample of noise at each point, and a line of its own."""

    frequency_range_hz, level_accuracy_db, max_sweep_s = (1e5, 6e9), Accuracy(offset=2), 0

    def __init__(self, seed, own_hz=0.0, foreign_hz=0.0):
        self.rng, self.own_hz, self.foreign_hz = np.random.default_rng(seed), own_hz, foreign_hz

    def sweep(self, settings):
        hertz = np.linspace(settings.start_hz, settings.stop_hz, 401)
        noise = self.rng.normal(size=(401, 2)).view(complex)[:, 0] * math.sqrt(0.5)
        own, foreign = (
            20 * np.exp(-0.5 * ((hertz - hz) / 60e3) ** 2) for hz in (self.own_hz, self.foreign_hz)
        )
        volts = (noise + own) * 10 ** (settings.attenuation_db / 20) + foreign
        return AnalyserTrace(hertz, 20 * np.log10(np.abs(volts)) - 100, 1e5, settings.attenuation_db, None)


def peaks_hz(analyser):
    heard = AnalyserListener("instruments.a", analyser, 10, SurveySpec()).listen(BAND, 0)
    return heard.frequencies_hz[heard.peaks_mw > 0]


def test_noise_and_the_analysers_own_line_raise_no_alarm_in_50_seeds():
    assert not any(len(peaks_hz(NoisyAnalyser(seed, own_hz=5.503e9))) for seed in range(50))


def test_a_foreign_line_beside_the_analysers_own_is_found_in_every_seed():
    for seed in range(20):
        found_hz = peaks_hz(NoisyAnalyser(seed, own_hz=5.503e9, foreign_hz=5.504e9))
        assert len(found_hz) and np.abs(found_hz - 5.504e9).max() < 200e3


def test_an_analyser_that_stays_overloaded_is_a_rack_error():
    analyser = NoisyAnalyser(0)
    sweep = analyser.sweep
    analyser.sweep = lambda settings: replace(sweep(settings), overloaded=True)
    with pytest.raises(RackError, match="overloaded near 5505 MHz"):
        peaks_hz(analyser)
