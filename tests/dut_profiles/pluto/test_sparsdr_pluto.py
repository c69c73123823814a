from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from dut_profiles.pluto import radio
from dut_profiles.pluto.emulator import Plutos
from harness.bench.bench import Bench
from harness.capabilities.iq import Tuning
from harness.config.plan import read_plan
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.kits.sparsdr.model.fidelity import all_but
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.steps.packets import PacketCounter
from harness.kits.sparsdr.steps.sensor import CENTRE_HZ, Overflowed, SpectrumSensor, windows_of
from harness.kits.sparsdr.steps.source import SourceRadio
from harness.kits.sparsdr.steps.tones import find_tone
from harness.measure.link import Link
from harness.measure.path_faults import Passed, PathFault
from harness.measure.path_proof import check_briefly, check_whole_path
from harness.transport.port import NoReply
from harness.virtual.iq_air import Cable

STEADY = Settings(shift=0, thresholds=0, masked=all_but(200, 8, 1024))


class Pair:
    def __init__(self, rack, stack):
        self.rack, self._stack = rack, stack
        self.plutos = rack.shared(Plutos)
        self.image, self.told = self.plutos.sparsdr, self.plutos.rx.context.attributes

    def dut(self, **settings):
        self.rack.bench["duts"]["pluto"]["pluto"]["sparsdr"] |= settings
        self.rack.write_bench(self.rack.bench_file)
        bench = Bench(read_plan(self.rack.bench_file))
        self._stack.callback(bench.close)
        bench.identify_instruments()
        bench.power_up(["pluto"])
        bench.duts["pluto"].make_ready()
        return bench.duts["pluto"]

    def routed(self, attenuation_db=0, **settings):
        dut = self.dut(**settings)
        dut.bench.route(dut)
        Link(dut).attenuator.set(attenuation_db)
        return SpectrumSensor(dut), SourceRadio(dut.driver.transmitter, dut.driver.peak_dbm)


@pytest.fixture
def pair(virtual_rack):
    with ExitStack() as stack:
        yield Pair(virtual_rack(["pluto"]), stack)


def test_each_setting_reaches_the_fpga_and_only_changes_are_written_again(pair):
    sensor, image = pair.dut().driver.sensor(), pair.image
    first = Settings(64, 3, "hamming", np.arange(64) // 2 + 7, np.arange(64) >= 5, 100, 12)
    for settings in first, replace(first, thresholds=9, masked=np.arange(64) % 16 > 0, window="hann"):
        sensor.record(CENTRE_HZ, settings, 10)
        assert np.array_equal(np.where(image.masked, 2**32 - 1, image.thresholds)[:64], settings.limits)
        assert np.array_equal(image.window[:64], settings.coefficients)
    assert [image.registers[name] for name in ("fft_size", "shift_amount", "average_weight")] == [6, 3, 100]
    image.window[0] = 5
    sensor.record(CENTRE_HZ, settings, 10)
    assert image.window[0] == 5


@pytest.mark.parametrize(("version", "time_bits"), [("1", 21), ("2", 30)])
def test_either_format_records_every_tick_across_a_wrap(pair, version, time_bits):
    pair.told["sparsdr_format_version"] = version
    sensor = pair.dut().driver.sensor()
    pair.plutos.air.now_ns = round((2**time_bits - 300) * 512 / 61.44e6 * 1e9)
    recording = sensor.record(CENTRE_HZ, STEADY, 600)
    windows = windows_of(recording)
    assert 2**time_bits in recording.times and windows.times.tolist() == list(recording.times)
    assert set(windows.bins) == set(range(196, 204))
    assert 2**time_bits in np.concatenate([piece.averages.times for piece in recording.pieces])


def test_a_silent_overflow_is_noticed_and_the_stream_restarted(pair):
    monitor, too_much = SpectrumSensor(pair.dut()), replace(STEADY, masked=all_but(200, 200, 1024))
    recording = monitor.record(too_much, 1000)
    assert recording.overflows == 1
    assert (
        0 < len(windows_of(recording)) < 400 and recording.pieces[-1].windows.times[0] > recording.times.stop
    )
    with pytest.raises(Overflowed):
        monitor.record_whole(too_much, 1000)


def test_a_quiet_band_is_not_taken_for_an_overflow(pair):
    recording = pair.dut().driver.sensor().record(CENTRE_HZ, Settings(thresholds=10**6), 100)
    assert (recording.overflows, len(windows_of(recording))) == (0, 0)


def test_a_stream_that_never_starts_is_the_radios_failure(pair):
    device = pair.plutos.rx.context.device("sparsdr")
    device.attributes["run_fft"] = replace(device.attributes["run_fft"], write=lambda text: None)
    sensor = pair.dut().driver.sensor()
    pair.image.enabled.discard("run_fft")
    with pytest.raises(DutError, match="stayed silent through 3 starts"):
        sensor.record(CENTRE_HZ, STEADY, 10)


def test_plain_iq_works_though_compression_was_left_on_and_after_a_recording(pair):
    dut = pair.dut()
    pair.image.registers["enable_compression"] = 1
    dut.driver.receiver.prepare()
    for _ in range(2):
        assert 0.001 < np.std(dut.driver.receiver.capture(4096, Tuning(2.4e9, 61.44e6), 40)) < 0.005
        dut.driver.sensor().record(CENTRE_HZ, STEADY, 10)


def test_the_tables_are_written_again_after_a_power_cycle(pair):
    monitor = SpectrumSensor(pair.dut())
    monitor.record(STEADY, 10)
    monitor.dut.boards["rx"].power_cycle()
    assert len(windows_of(monitor.dut.attempt(lambda: monitor.record(STEADY, 10)))) == 10


def test_a_stock_pluto_is_skipped_with_what_to_do(pair):
    del pair.told["sparsdr_format_version"]
    with pytest.raises(Unavailable, match="no SparSDR image"):
        pair.dut().driver.sensor()


def test_an_fft_beyond_the_plutos_is_refused(pair):
    with pytest.raises(InputError, match="up to 1024 bins"):
        pair.dut().driver.sensor().record(CENTRE_HZ, Settings(2048), 10)


@pytest.mark.parametrize(
    ("loss", "rx_gain", "named"), [(0, "60 dB", "clips"), (30, "0 dB", "above the noise")]
)
def test_a_source_at_the_wrong_level_is_the_racks_error(pair, loss, rx_gain, named):
    with pytest.raises(RackError, match=named):
        find_tone(*pair.routed(loss, rx_gain=rx_gain))


def test_packets_that_a_threshold_cuts_off_are_counted_as_lost(pair):
    counter = PacketCounter(*pair.routed(), 38, 450)
    pair.image.threshold_gain = 1e6
    count = counter.count(8)
    assert (count.packets, count.errors) == (8, 8)


def test_with_its_overflow_flag_grounded_it_sustains_the_rate_that_the_flag_would_give(pair):
    receiver, rates = pair.dut().driver.receiver, []
    for pair.plutos.rx.shows_overflow in (False, True):
        rates.append([receiver.sustains(Tuning(2.4e9, hz), 0.25) for hz in (5e6, 5.6e6, 6.5e6, 61.44e6)])
    assert rates == 2 * [[True, True, False, False]]


def test_with_no_clock_of_its_own_its_samples_are_held_against_the_hosts(pair, monkeypatch):
    del pair.rack.bench["duts"]["pluto"]["pluto"]["clock_attribute"]
    receiver = pair.dut().driver.receiver
    monkeypatch.setattr(radio, "time", SimpleNamespace(perf_counter=lambda: pair.plutos.air.now_ns / 1e9))
    assert [receiver.sustains(Tuning(2.4e9, hz), 0.25) for hz in (4e6, 61.44e6)] == [True, False]


def test_image_1_gives_no_plain_iq_and_is_named_before_anything_transmits(powered):
    rack, dut = powered("pluto", ["sparsdr-image-1"])
    plutos, driver = rack.shared(Plutos), dut.driver
    with pytest.raises(NoReply), driver.receiver.connection.receiving(2**20, 1) as read:
        plutos.sparsdr.enabled.clear()  # or it would take the emulator long to time out
        read()
    dut.identify()
    tuned_hz = plutos.tx.phy.tx_lo_hz
    for needs_samples in (
        lambda: driver.count_packets(64),
        lambda: driver.measure_quality(1),
        lambda: driver.receiver.capture(64, driver.tuning, 0),
        lambda: driver.receiver.sustains(driver.tuning, 0.1),
        driver.time_packet,
    ):
        with pytest.raises(Unavailable, match=r"duts\.pluto\.rx: .*image 1.*Load SparSDR's image 2"):
            needs_samples()
    assert plutos.tx.phy.tx_lo_hz == tuned_hz


@pytest.mark.parametrize("loss_db", [30, 90])  # one that overloads it, and one near its noise
def test_on_image_1_a_tone_proves_the_path_and_its_absence_is_the_racks_fault(powered, loss_db):
    rack, dut = powered("pluto", ["sparsdr-image-1"])
    air = rack.shared(Plutos).air
    air.leg = Cable("pluto", loss_db)
    signal, rest = check_whole_path(Link(dut))
    assert signal == Passed("duts.pluto.route", "signal") and "were not checked" in rest.warning
    air.leg.loss_db = np.inf
    with pytest.raises(PathFault, match="no tone arrives"):
        list(check_briefly(Link(dut)))
