import json
import socket
import sys

import numpy as np
import pytest

from dut_profiles.pluto import emulated_dac, emulator
from harness.capabilities.dut import AdjustableGain, KeepsCaptures, PacketLink, PowerStates, Thermometer
from harness.capabilities.iq import IqLink, Tuning
from harness.config.plan import read_plan
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.kits.lola.model.theory import expected_per
from harness.measure.link import Link
from harness.transport.port import TransportError
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks

SNR_DB = -20 - 40 + 105.55  # at no attenuation: Tx power, the pad, and the emulator's noise floor


def at_snr(dut, snr_db):
    link = Link(dut)
    link.attenuator.set(round(4 * (SNR_DB - snr_db)) / 4)
    return link, expected_per(SNR_DB - link.attenuator.level_db)


def test_one_pluto_and_a_pad_follow_the_models_curve_by_its_own_tx_gain(loop):
    dut = loop.dut()
    for capability in (PacketLink, PowerStates, AdjustableGain, KeepsCaptures, Thermometer, IqLink):
        assert isinstance(dut.driver, capability)
    for snr_db in (40, 9.5, 8):
        link, per = at_snr(dut, snr_db)
        count = link.count_errors(2500)
        assert abs(count.packets - 2500) < 5 and loop.air.emission is None
        assert abs(count.errors - per * count.packets) <= 4 * (per * count.packets) ** 0.5
    assert "own Tx gain" in link.attenuator.note


def test_two_plutos_show_their_clocks_difference_and_the_evm_that_the_noise_gives(powered):
    _, dut = powered("pluto", ["pluto-clock=45", "pluto-noise=3"])
    dut.bench.route(dut)
    Link(dut).attenuator.set(5)
    (found,) = dut.driver.measure_quality(1)
    assert found.carrier_offset_ppm == pytest.approx(11.5 + 45, abs=0.01)
    noise = 10 ** (-(-20 - 56 - 5 + 102.55) / 10)  # and 5/9 of it again, from the interpolated pilots
    assert found.evm == pytest.approx((noise * 14 / 9) ** 0.5, rel=0.06)


def test_lo_leakage_far_above_a_carrier_costs_no_packets(loop, monkeypatch):
    monkeypatch.setattr(emulated_dac, "LEAKAGE", 0.03)
    assert loop.dut().driver.count_packets(200).errors == 0


def test_the_gain_falls_until_nothing_clips_and_comes_back_for_a_weak_signal(loop):
    dut, gains = loop.dut(), []
    for snr_db in (45, 15):
        assert at_snr(dut, snr_db)[0].count_errors(64).errors == 0
        gains.append(loop.pluto.phy.rx_gain_db)
    assert gains == [40, 60]
    loop.air.leg.loss_db = -40
    with pytest.raises(RackError, match="clips even at 0 dB of gain"):
        dut.driver.count_packets(64)


def test_the_level_reading_is_linear_down_into_the_noise(loop):
    driver, levels = loop.dut().driver, []
    for loop.air.leg.loss_db in (56, 56.5, 88):
        with driver.transmitting():
            levels.append(np.mean([driver.read_level() for _ in range(3)]) + loop.air.leg.loss_db)
    assert np.ptp(levels) < 0.2


def test_safe_state_silences_the_tone_generators_that_take_over_from_a_destroyed_buffer(loop):
    sdr = loop.script()
    sdr.dds_single_tone(100_000, 0.5)
    sdr.tx(np.ones(64, complex))
    sdr.tx_destroy_buffer()
    assert np.abs(loop.air.emission.samples).max() > 0.4
    assert loop.dut().bench.make_safe() == []
    assert loop.air.emission is None and loop.pluto.phy.tx_gain_db == -89.75
    sdr.ctx.find_device("ad9361-phy").find_channel("TX_LO", True).attrs["powerdown"].value = "0"
    sdr.tx(np.ones(64, complex))
    sdr.tx_destroy_buffer()
    assert not loop.pluto.dac.is_sending


def test_set_up_undoes_all_that_an_earlier_script_left(loop):
    sdr = loop.script()
    phy = sdr.ctx.find_device("ad9361-phy")
    for name in ("TX_LO", "RX_LO"):
        phy.find_channel(name, True).attrs["powerdown"].value = "1"
    phy.attrs["ensm_mode"].value = "alert"
    sdr.loopback, sdr.rx_dec8_filter_en, sdr.tx_int8_filter_en = 1, True, True
    dut = loop.dut()
    assert dut.driver.count_packets(64).errors == 0
    assert at_snr(dut, 0)[0].count_errors(64).errors >= 64  # so it is not the chip's own loopback


def test_no_signal_at_the_strongest_level_is_a_rack_error_and_no_error_rate(loop):
    loop.air.leg.loss_db = np.inf
    with pytest.raises(RackError, match="no packet arrives even at the strongest level"):
        Link(loop.dut()).count_errors(100)


def test_no_sample_of_the_previous_level_counts_and_a_new_size_is_honoured(loop):
    driver = loop.dut().driver
    with driver.transmitting():
        strong = driver.receiver.capture(5000, driver.tuning, 30)
        loop.air.leg.loss_db += 20
        weak = driver.receiver.capture(7000, driver.tuning, 30)
    assert (len(strong), len(weak)) == (5000, 7000)
    assert 20 * np.log10(strong.std() / weak.std()) == pytest.approx(20, abs=1)


def test_a_short_buffer_is_an_error_and_no_short_capture(loop):
    opened = loop.pluto.adc.open

    def open_short(opening):
        stream = opened(opening)
        stream.read = lambda size: bytes(size // 2)
        return stream

    loop.pluto.adc.open = open_short
    with pytest.raises(TransportError, match="samples held"):
        loop.dut().driver.count_packets(64)
    assert loop.air.emission is None


def test_a_reboot_in_mid_count_is_recovered_from_and_loses_no_packets(loop):
    dut, opened = loop.dut(), loop.pluto.adc.open

    def reboot_once(opening):
        loop.pluto.adc.open = opened
        loop.pluto.board.reboot()
        return opened(opening)

    loop.pluto.adc.open = reboot_once
    assert Link(dut).count_errors(64).errors == 0 and dut.recoveries == 1


def test_a_kept_capture_holds_the_lost_packets_and_lola_decode_opens_it(loop, radiorack, tmp_path):
    link, _ = at_snr(loop.dut(), 10)
    assert link.count_errors(1000).errors
    done = radiorack(
        "lola", "decode", link.dut.driver.save_capture(tmp_path / "20.5dB"), tmp_path / "a.wav", "--json"
    )
    found = json.loads(done.stdout)
    assert 250 < found["packets"] <= 256 and 0 < found["crc_errors"] < 20


def test_latency_grows_by_the_time_that_usb_takes(loop):
    driver = loop.dut().driver
    usual_s = driver.time_packet()
    loop.pluto.usb_bytes_per_s, transfer = 1e12, loop.pluto.transfer
    loop.pluto.transfer = lambda size: transfer(size if size == 4 * 4096 else 0.02 * 1e12)  # 20 ms to send
    assert 0.001 < usual_s < 0.005 and driver.time_packet() == pytest.approx(0.021, abs=0.002)


def test_each_state_draws_its_own_current(loop):
    driver, states = loop.dut().driver, []
    for state in ("rx", "tx", "idle"):
        with driver.in_state(state):
            states.append(loop.pluto.board.state)
    assert states == ["rx", "tx", "idle"]


def test_the_tx_gain_is_not_changed_under_a_running_transmission(loop):
    link = Link(loop.dut())
    with link.transmitting(), pytest.raises(InputError, match="before transmitting"):
        link.attenuator.set(10)


def test_without_a_route_it_receives_and_never_transmits(loop):
    driver = loop.dut(without=["route"]).driver
    for transmit in (lambda: driver.count_packets(64), driver.time_packet):
        with pytest.raises(Unavailable, match="nothing may transmit"):
            transmit()
    assert driver.receiver.sustains(Tuning(2.4e9, 1e6), 0.1) and loop.air.emission is None


def test_lolas_own_frequency_is_refused_with_the_plutos_range(loop):
    with pytest.raises(
        InputError, match=r"cannot tune to 5500 MHz\. This Pluto reaches from 325 to 3800 MHz"
    ):
        loop.dut(link={"frequency": "5.5 GHz"}).driver.count_packets(64)
    assert loop.air.emission is None


def test_a_firmware_without_an_attribute_is_named_as_such(loop):
    del loop.pluto.phy.device.channels[1].attributes["frequency_available"]
    with pytest.raises(DutError, match="its firmware lacks the attribute 'frequency_available'"):
        loop.dut().driver.count_packets(64)


def test_the_manuals_bench_files_are_sound(tmp_path):
    pluto, e310 = blocks(ROOT / "docs" / "iq-radios.md", "toml")
    (tmp_path / "bench.toml").write_text(pluto + e310)
    plan = read_plan(tmp_path / "bench.toml")  # which touches no device
    assert not plan.problems and list(plan.duts) == ["pluto", "e310"]


def test_another_programs_reading_is_shared_and_its_cyclic_buffer_is_named(loop):
    script, driver = loop.script(), loop.dut().driver
    script.rx()
    assert driver.count_packets(64).errors == 0
    script.tx_cyclic_buffer = True
    script.tx(np.ones(64, complex))
    with pytest.raises(RackError, match="is streaming for another program"):
        driver.count_packets(64)
    assert loop.air.emission is None


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        *(
            ({"board": {"address": uri}}, "no full libiio URI")
            for uri in ("ip:", "usb:", "local:", "ip:a..b", "ip:localhost:70000")
        ),
        ({"route": {"tx_peak_power": -10}}, "above the route's tx_peak_power of -10 dBm"),
        ({"link": {"tx_power": -15}}, "the radio's peaks reach from"),
        ({"pluto": {"rx_gian": 3}}, "Did you mean 'rx_gain'"),
        ({"tx": {"address": "ip:127.0.0.1:1"}}, "either board"),
    ],
)
def test_a_wrong_bench_file_is_refused_before_the_pluto_is_touched(loop, changes, cause):
    (problem,) = loop.plan(**changes).problems
    assert "bench.toml, duts.pluto-loop" in problem and cause in problem


def test_a_port_that_accepts_and_stays_silent_is_given_up_on(loop):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        board = {"address": f"ip:127.0.0.1:{silent.getsockname()[1]}", "timeout": 0.05, "boot_time": 0.05}
        with pytest.raises(RackError, match=r"cannot open ip:.*timed out"):
            loop.dut(board=board)


def test_without_libiio_the_virtual_rack_skips_the_pluto_and_a_bench_file_is_an_error(loop, monkeypatch):
    monkeypatch.setitem(sys.modules, "iio", None)
    with pytest.raises(Unavailable, match="apt-get install libiio0"):
        emulator.install(loop.rack)
    assert "apt-get install libiio0" in loop.plan().problems[0]
