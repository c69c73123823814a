import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dut_profiles.e310_stock import emulated_uhd, output
from dut_profiles.e310_stock.emulator import StockE310s
from harness.capabilities.iq import Tuning
from harness.errors import DutError, InputError, Unavailable
from harness.kits.lola.model.theory import expected_per
from harness.measure.iq.rate import highest_rate
from harness.measure.link import Link
from harness.transport.port import TransportError


@pytest.fixture
def routed(powered):
    def route(faults=(), **changes):
        rack, dut = powered("e310-stock", faults, **changes)
        dut.bench.route(dut)
        link = Link(dut)
        link.attenuator.set(10)
        return rack.shared(StockE310s), link, dut.driver

    return route


def test_two_stock_e310s_follow_the_model_and_report_what_they_are(routed):
    radios, link, driver = routed()
    assert link.count_errors(600).errors == 0  # though the transmitter pauses between repeats
    link.attenuator.set(21)
    count = link.count_errors(2000)
    assert count.errors / count.packets == pytest.approx(expected_per(-17 - 54 - 21 + 100.57), rel=0.2)
    link.attenuator.set(0)
    assert driver.measure_quality(1)[0].carrier_offset_ppm == pytest.approx(1.1, abs=0.01)
    assert driver.time_packet() == pytest.approx(0.6e-3 + 548 / 5.2608e6, rel=0.06)
    assert 9.8e6 <= highest_rate(lambda hz: driver.receiver.sustains(Tuning(5.5e9, hz), 1)).value <= 10e6
    assert driver.receiver.read_versions() == {"uhd": "4.3.0.0", "mpm": "4.2", "fpga": "6.0"}
    assert driver.read_temperatures()["rx fpga"] == 54.75 and link.dut.firmware == "UHD 4.3.0.0"
    assert radios.air.emission is None


def test_overflows_and_short_files_are_noticed_although_the_program_exits_with_0(routed):
    radios, link, driver = routed(["uhd-overflow", "uhd-timeout"])
    causes = []
    link.dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    assert driver.count_packets(64).errors == 0 and causes == ["overflow", "short-file"]
    radios.rx.uhd.timeouts = 3
    with pytest.raises(TransportError, match=r"holds 18084 of 36168 samples, 3 times running"):
        driver.count_packets(64)
    assert radios.air.emission is None


def test_the_los_are_tuned_out_of_the_band_and_every_argument_is_quoted(routed):
    folder = "/tmp/it's $(a) b;c"
    radios, _, driver = routed(uhd={"work_folder": folder, "args": "type=e3xx,name=`a` & b"})
    for shell in (radios.tx, radios.rx):
        (shell.server.files / folder[1:]).mkdir()
    with driver.transmitting():
        assert not radios.air.emission.samples[-100:].any()  # the pause holds no leakage
        assert driver.count_packets(64).errors == 0


def test_a_setting_that_uhd_coerces_is_an_error_and_stops_the_transmitter(routed):
    radios, _, driver = routed(link={"frequency": "6.5 GHz"})
    with pytest.raises(InputError, match="TX freq of 6500 MHz, and the radio set 6000 MHz"):
        driver.count_packets(64)
    assert radios.air.emission is None


@pytest.mark.parametrize(
    ("uhd", "error", "cause"),
    [
        ({"examples": "/opt/uhd"}, InputError, "no program /opt/uhd/tx_samples_from_file.*uhd.examples"),
        ({"lo_offset_option": "--lo_off"}, DutError, "did not start.*unrecognised option '--lo_off'"),
    ],
)
def test_a_program_that_cannot_start_is_reported_with_the_reason(routed, uhd, error, cause):
    with pytest.raises(error, match=cause):
        routed(uhd=uhd)[2].count_packets(64)


def test_a_transmitter_that_dies_gives_no_reading(routed):
    radios, _, driver = routed()
    with pytest.raises(DutError, match="ended by itself"), driver.transmitting():
        radios.tx.run(f"kill -KILL {radios.tx.job.pid}")


@pytest.mark.skipif(not shutil.which("ssh"), reason="OpenSSH's client is not installed")
def test_openssh_starts_a_transmitter_that_outlives_it_and_safe_state_stops_that(routed):
    radios, link, _ = routed(tx={"stay_powered": True})
    server = radios.tx.server
    (server.files / "tmp" / "a").write_bytes(bytes(400))
    options = [
        f"UserKnownHostsFile={server.end['known_hosts']}",
        "IdentitiesOnly=yes",
        "IdentityAgent=none",
        "BatchMode=yes",
    ]

    def ssh(command):
        words = [
            "ssh",
            "-F",
            "none",
            *(f"-o{o}" for o in options),
            "-i",
            server.end["key"],
            server.end["address"],
        ]
        return subprocess.run(
            [*words, command], capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL
        )

    assert "FPGA Version" in ssh("uhd_usrp_probe").stdout
    program = f"{emulated_uhd.EXAMPLES}/tx_samples_from_file"
    assert (
        "Actual TX Rate: 5.333333 Msps" in ssh(f"{program} --rate 5.2608e6 --freq 1e9 --file /tmp/a").stdout
    )
    ssh(f"nohup {program} --rate 1e6 --freq 1e9 --file /tmp/a --repeat > /tmp/log 2>&1 < /dev/null &")
    assert radios.air.emission and ssh("uhd_usrp_probe").returncode == 255
    assert ssh("hostname; hostname").returncode == 2
    assert link.dut.bench.make_safe() == [] and radios.air.emission is None


def test_the_safe_state_stops_whatever_holds_the_radio_and_spares_uhds_daemon(powered):
    rack, dut = powered("e310-stock", tx={"stay_powered": True})
    shell, end = rack.shared(StockE310s).tx, dut.driver.ends["tx"]
    for program in emulated_uhd.ENDLESS:
        shell.run(f"nohup {emulated_uhd.EXAMPLES}/{program} > /tmp/log 2>&1 < /dev/null &")
        assert end.is_transmitting() and rack.controls["transmitting"]() == ["e310-stock"]
        dut.bench.make_safe()
        assert rack.controls["transmitting"]() == [] and end.is_transmitting() is False
    assert rack.world.mishaps == []
    shell.is_root = False
    assert end.is_transmitting() is None


def test_without_a_route_not_even_latency_test_runs(powered):
    _, dut = powered("e310-stock", rewire=lambda rack: rack.bench["duts"]["e310-stock"].pop("route"))
    for transmit in (dut.driver.time_packet, lambda: dut.driver.count_packets(64)):
        with pytest.raises(Unavailable, match="nothing may transmit"):
            transmit()


@pytest.mark.parametrize(
    ("text", "lost"),
    [("OO[INFO] x", True), ("a\nD\n", True), ("ODone!", True), ("Done!\nOK\nDevice: E300\n[DEBUG] O", False)],
)
def test_status_letters_are_told_from_words(text, lost):
    assert output.lost_samples(text) == lost


@given(
    st.lists(st.sampled_from(["Actual RX Rate:", " ", "\n", "1", "9" * 400, ".", ",", "-", "e", "nan", "٣"]))
)
def test_any_output_gives_a_finite_number_or_an_error_that_quotes_it(parts):
    try:
        assert abs(output.number_after("here", "".join(parts), "Actual RX Rate:")) < 1e16
    except DutError as error:
        assert "Its last words" in str(error) and len(str(error)) < 400
