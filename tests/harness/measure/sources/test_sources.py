from contextlib import closing

import numpy as np
import pytest

import harness
from dut_profiles.pluto import libiio
from harness.bench.bench import Bench
from harness.capabilities.iq import Tuning
from harness.config.plan import read_plan
from harness.errors import InputError, Unavailable
from harness.measure import load_waveform, signal_source
from harness.reference import zigbee
from harness.virtual.rack import VirtualRack
from harness.virtual.rf_source import RfSource
from harness.virtual.world import World

HZ = 2.44e9


@pytest.fixture
def generators(tmp_path):
    with VirtualRack(World(), tmp_path) as virtual:
        parts = {"plain": RfSource(), "vector": RfSource()}
        virtual.add_instrument("plain", "rs-smb100a", parts["plain"], settle=0, max_frequency="6 GHz")
        virtual.add_instrument("vector", "rs-smbv100a", parts["vector"], settle=0, level_accuracy=0.6)
        virtual.write_bench(tmp_path / "bench.toml")
        with closing(Bench(read_plan(tmp_path / "bench.toml"))) as bench:
            yield bench, parts


@pytest.mark.parametrize(("name", "waveform"), [("plain", None), ("vector", None), ("vector", "ble-1m")])
def test_a_generator_plays_at_each_level_and_is_muted_even_after_an_error(generators, name, waveform):
    bench, parts = generators
    source, seen = signal_source(bench, name), []
    with pytest.raises(KeyError), source.playing(HZ, -50, waveform and load_waveform(waveform)):
        seen.append(parts[name].output)
        source.set_level(-41.5)
        seen.append(parts[name].output)
        raise KeyError
    assert [output.level_dbm for output in seen] == pytest.approx([-50, -41.5])
    assert (seen[1].frequency_hz, bool(seen[1].baseband), parts[name].on) == (HZ, bool(waveform), False)
    with pytest.raises(InputError, match="only while it plays"):
        source.set_level(-40)


def test_a_source_refuses_what_it_or_its_route_cannot_take(generators):
    bench, _ = generators
    with pytest.raises(Unavailable, match="only a carrier"):
        signal_source(bench, "plain").check(HZ, -50, load_waveform("ble-1m"))
    with pytest.raises(Unavailable, match="Did you mean 'vector'"):
        signal_source(bench, "vektor")
    source = signal_source(bench, "vector", -10)
    assert source.level_uncertainty_db == pytest.approx(0.346, abs=1e-3)
    source.check(HZ, -10)
    for signal, complaint in [
        ((4e9, -50), "the frequency must be"),
        ((HZ, float("inf")), "is no signal"),
        ((HZ, -20, load_waveform("lola")), "the route was checked for -10 dBm"),
    ]:
        with pytest.raises(InputError, match=complaint):
            source.check(*signal)


@pytest.mark.skipif(not libiio.is_installed(), reason="needs libiio")
def test_an_iq_radio_is_a_source_within_the_limit_of_the_route_that_it_feeds(virtual_rack):
    virtual, tuning = virtual_rack(["pluto"]), Tuning(2.4e9, 8e6)
    with harness.open_rack(virtual.bench_file) as rack:
        dut = rack.link("pluto").dut
        with pytest.raises(Unavailable, match="until a route names it"):
            signal_source(dut.bench, "pluto")
        receiver = dut.driver.receiver
        rack.instrument("attenuator").set(0)
        source, frames = signal_source(dut.bench, "pluto", -10), load_waveform("ieee802154")
        with pytest.raises(InputError, match="would peak at -9"):
            source.check(2.4e9, -9)
        with source.playing(2.4e9, -10):
            strong = np.mean(np.abs(receiver.capture(20_000, tuning, 40)) ** 2)
            source.set_level(-16)
            weak = np.mean(np.abs(receiver.capture(20_000, tuning, 40)) ** 2)
        assert 10 * np.log10(strong / weak) == pytest.approx(6, abs=0.3)
        with source.playing(2.4e9 - 27.6e3, -10, frames):  # by which the two virtual clocks differ
            heard = zigbee.receive(receiver.capture(60_000, tuning, 40), 8e6)
        assert any(frame.crc_ok for frame in heard) and virtual.controls["transmitting"]() == []
