import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from dut_profiles.pluto import libiio
from dut_profiles.pluto.emulated_board import CONVERTER_NOISE_DBFS, NOISE_FIGURE_DB
from dut_profiles.pluto.emulator import Plutos
from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.errors import RackError
from harness.measure import sweep_front_end
from harness.measure.link import Link
from harness.measure.rx.tones import CAPTURE_SAMPLES, noise_density_db, tone_power_db
from harness.virtual.iq_air import Emission, FrontEnd
from harness.virtual.rf_branches import VirtualInterferer

RATE_HZ = 5_260_800
NOISE = np.random.default_rng(0).standard_normal(2 * CAPTURE_SAMPLES).view(complex) / math.sqrt(2)
# A sine that is clipped at r of its peak keeps this share of its amplitude.
CLIPPED_AT = brentq(lambda r: 2 / math.pi * (math.asin(r) + r * math.sqrt(1 - r * r)) - 10 ** (-1 / 20), 0, 1)


def true_noise_figure_db(gain_db, extra_db):
    converter = (
        (10 ** (CONVERTER_NOISE_DBFS / 10) + 2 / 12 / 2048**2) * 10 ** ((174 - gain_db) / 10) / RATE_HZ
    )
    return 10 * math.log10(10 ** ((NOISE_FIGURE_DB + extra_db) / 10) + converter)


@pytest.fixture
def pluto(virtual_rack):
    benches = []

    def start(gains_db, *faults, edit=lambda rack: None):
        if not libiio.is_installed():
            pytest.skip("libiio is not installed")
        rack = virtual_rack(["pluto"], faults)
        rack.bench["duts"]["pluto"]["rf_rx"] = {"gains": gains_db}
        edited = edit(rack)
        rack.write_bench(rack.bench_file)
        benches.append(bench := Bench(read_plan(rack.bench_file)))
        bench.plan.refuse_problems()
        assert not bench.identify_instruments() and not bench.power_up(["pluto"])
        return Link(bench.duts["pluto"]), edited

    yield start
    for bench in benches:
        bench.close()


def add_generator(rack):
    """The Pluto hears the generator's carrier in place of its own transmitter."""
    air = rack.shared(Plutos).air
    interferer, usual = VirtualInterferer(rack, air.leg), air.scene

    def scene(receiver, *noise):
        if not (tone := interferer.arriving):
            return usual(receiver, *noise)
        turns = np.arange(8) * (tone.frequency_hz - receiver.frequency_hz) / receiver.rate_hz
        sender = FrontEnd(receiver.rate_hz, receiver.frequency_hz, tone.level_dbm, 0)
        emission = Emission(np.exp(2j * np.pi * np.tile(turns, 64)).astype(np.complex64), sender, 0)
        return replace(usual(receiver, *noise), emission=emission, loss_db=0)

    air.scene = scene
    return interferer


@settings(max_examples=15)
@given(st.floats(0.06, 0.2), st.floats(-45, 0), st.floats(0, 0.4))
def test_a_tones_power_is_read_at_any_frequency_through_noise_and_pauses(turn, power_db, paused):
    tone = 10 ** (power_db / 20) * np.exp(2j * np.pi * turn * np.arange(CAPTURE_SAMPLES))
    tone[: int(paused * CAPTURE_SAMPLES)] = 0
    # The noise's own standard deviation. The window and the medians make it 1.75 times that of a plain mean.
    noise_db = 1.75 * 8.686 * 0.01 / 10 ** (power_db / 20) / math.sqrt(2 * (1 - paused) * CAPTURE_SAMPLES)
    assert tone_power_db(tone + 0.01 * NOISE + 0.1).value == pytest.approx(power_db, abs=0.02 + 4 * noise_db)


def test_noise_alone_is_no_tone_and_has_its_density():
    assert tone_power_db(NOISE) is None and noise_density_db(0 * NOISE, 1e6) is None
    assert noise_density_db(0.1 * NOISE + 0.5, 1e6).value == pytest.approx(
        -80, abs=0.2
    )  # 4 standard deviations


def test_the_transmitters_tone_gives_the_plutos_true_noise_figure_and_compression(pluto):
    low, high = sweep_front_end(pluto([35, 70], "pluto-noise=2")[0])
    assert low.noise_figure.found.value == pytest.approx(true_noise_figure_db(35, 2), abs=0.2)
    assert high.noise_figure.found.value == pytest.approx(true_noise_figure_db(70, 2), abs=0.2)
    assert high.compression.found.value == pytest.approx(-70 - 20 * math.log10(CLIPPED_AT), abs=0.1)
    bound = low.compression.found
    assert (bound.value, bound.high) == (None, None) and bound.low < -35


def test_a_generator_reaches_compression_at_a_low_gain_and_is_missed_when_unplugged(pluto):
    link, interferer = pluto([20], edit=add_generator)
    (found,) = sweep_front_end(link)
    assert found.noise_figure.found.value == pytest.approx(true_noise_figure_db(20, 0), abs=0.2)
    assert found.compression.found.value == pytest.approx(-20 - 20 * math.log10(CLIPPED_AT), abs=0.1)
    interferer.is_plugged_in = False
    with pytest.raises(RackError, match=r"duts.pluto.route.interferer: a tone of .* does not show"):
        next(sweep_front_end(link))
    assert not interferer.source.on
