import time

import pytest
import serial

from dut_profiles.ble_dtm import timed_link as dtm
from dut_profiles.ble_dtm.emulated_radio import Radio
from dut_profiles.ble_dtm.packets import DtmSettings
from harness.errors import DutError, DutRebooted, InputError, RackError
from harness.reference.curves import packet_error_rate
from harness.transport.port import TransportError
from harness.virtual.world import World

PATIENT = {"max_delay": 10}


@pytest.fixture
def scripted(prepared):
    """The prepared driver, on boards that give these events; and the words that each is sent."""

    def start(events, **changes):
        heard = {"tx": [], "rx": []}

        def serve(name, peer):
            heard[name].append(word := peer.read(2).hex())
            event = events.get((name, word), "8000" if word == "c000" else "0000")
            peer.write(bytes.fromhex(event() if callable(event) else event))

        return prepared("ble-dtm", serve, **changes), heard

    return start


def test_a_default_batch_sends_just_these_words(scripted):
    driver, heard = scripted({("rx", "c000"): "8001"}, dtm=PATIENT)
    count = driver.count_packets(10)
    assert heard == {
        "tx": ["c000", "0000", "0400", "0204", "0204", "9394", "9394", "c000"],
        "rx": ["c000", "0000", "0400", "0204", "0204", "5394", "c000"],
    }
    assert count.packets - count.errors == 1


def test_length_phy_and_power_are_set_before_the_test_starts(scripted):
    settings = PATIENT | {"phy": "2M", "payload_bytes": 255, "pattern": "10101010", "set_tx_power": -8}
    link = {"frequency": "2480 MHz", "packet_rate": 533.33, "tx_power": -8}
    driver, heard = scripted({("tx", "09f8"): "01f0", ("rx", "c000"): "8001"}, dtm=settings, link=link)
    driver.count_packets(1)
    assert heard["tx"][3:] == [*2 * ["010c", "0208", "09f8"], "a7fe", "c000"]
    assert heard["rx"][3:] == [*2 * ["010c", "0208"], "67fe", "c000"]


@pytest.mark.parametrize(
    ("phy", "payload", "interval_us"),
    [("1M", 37, 625), ("1M", 38, 1250), ("1M", 255, 2500), ("2M", 83, 625), ("2M", 84, 1250),
     ("coded-s8", 37, 3750), ("coded-s8", 255, 17_500), ("coded-s2", 37, 1875), ("coded-s2", 25, 1250)],
)  # fmt: skip
def test_driver_and_emulator_have_the_specified_packet_interval(phy, payload, interval_us):
    radio = Radio(World())
    radio.phy, radio.length = {"1M": 1, "2M": 2, "coded-s8": 3, "coded-s2": 4}[phy], payload
    assert (
        round(1e6 * DtmSettings(phy=phy, payload_bytes=payload).interval_s)
        == interval_us
        == radio.interval_us
    )


def test_the_target_is_a_bit_error_rate_of_one_in_a_thousand(planned):
    assert planned("ble-dtm")[1].duts["ble-dtm"].spec.link.target_per == round(1 - 0.999**368, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link": {"frequency": "2441 MHz"}}, "2441 MHz is no LE channel"),
        ({"link": {"frequency": "2482 MHz"}}, "2482 MHz is no LE channel"),
        ({"dtm": {"payload_bytes": 255}}, 'fixes it at "400 Hz"'),
        ({"dtm": {"payload_bytes": 256}}, "dtm.payload_bytes"),
        ({"dtm": {"set_tx_power": 8}, "link": {"tx_power": 0}}, "above route.tx_peak_power"),
        ({"dtm": {"set_tx_power": -4}, "link": {"tx_power": 0}}, "differs from link.tx_power"),
    ],
)
def test_a_wrong_setting_is_refused_in_the_bench_file(planned, changes, message):
    assert message in "\n".join(planned("ble-dtm", **changes)[1].problems)


@pytest.mark.parametrize(
    ("events", "error", "message"),
    [
        ({("rx", "5394"): "0001"}, DutError, "refuses to start a test on channel 19"),
        ({("rx", "c000"): "ffff"}, DutError, "32767 packets were counted"),
        ({("tx", "c000"): "0001"}, DutError, "reset during one"),
        ({("tx", "9394"): lambda: time.sleep(0.05) or "0000"}, TransportError, "latency timer"),
    ],
)
def test_trouble_is_named_and_leaves_the_transmitter_off(scripted, events, error, message):
    driver, heard = scripted(events)
    with pytest.raises(error, match=message):
        driver.count_packets(10)
    assert heard["tx"][-1] == "c000"


def test_other_firmware_is_named_by_its_answer_to_a_reset(scripted):
    with pytest.raises(TransportError, match=r"answers a reset with 0x4f4b.*not HCI"):
        scripted({("tx", "0000"): "4f4b"})


def test_a_phy_that_the_firmware_lacks_is_named(scripted):
    with pytest.raises(InputError, match="does not support the 2M PHY"):
        scripted({("tx", "0208"): "0001"}, dtm={"phy": "2M"})


def test_firmware_that_refuses_to_set_the_1m_phy_is_still_used(scripted):
    refusals = {("tx", "0204"): "0001", ("rx", "0204"): "0001"}
    count = scripted(refusals | {("rx", "c000"): "8001"}, dtm=PATIENT)[0].count_packets(10)
    assert count.packets - count.errors == 1


@pytest.mark.parametrize(("faults", "asked", "nearest"), [(["dtm-classic"], -5, -4), ([], -50, -40)])
def test_a_power_that_the_board_says_it_lacks_is_an_error(powered, faults, asked, nearest):
    with pytest.raises(RackError, match=rf"no level of {asked} dBm\. Its nearest is {nearest} dBm"):
        powered("ble-dtm", faults, dtm={"set_tx_power": asked}, link={"tx_power": asked})


def test_nordics_library_echoes_a_power_that_it_does_not_send_and_has_no_phy_to_receive_with():
    radio = Radio(World())
    assert [radio.obey(word) for word in (0x0000, 0x5394, 0x09FB, 0x9394)] == [0, 1, 0x01F6, 0]
    assert radio.power_dbm == -4  # and it has said -5
    assert [radio.obey(word) for word in (0xC000, 0x0204, 0x5394)] == [0x8000, 0, 0]


@pytest.mark.parametrize(("faults", "settings"), [([], {}), (["dtm-classic"], {"set_tx_power": 0})])
def test_boards_left_in_another_test_lose_what_the_formula_says(planned, routed, faults, settings):
    rack, _ = planned("ble-dtm", ["as-found"])
    rail = rack.rails["dtm-supply:1"]
    rail.set_v, rail.on = 3.0, True
    rail.changed()
    assert rack.controls["transmitting"]() == ["ble-dtm"]
    _, dut = routed("ble-dtm", ["as-found", *faults], attenuation_db=15, dtm=settings)
    count = dut.attempt(lambda: dut.driver.count_packets(800))
    assert count.errors / count.packets == pytest.approx(packet_error_rate("fsk", 11, 368), abs=0.09)


def test_a_strong_link_loses_nothing_whatever_the_hosts_timing(routed, monkeypatch):
    monkeypatch.setattr(dtm, "MAX_BATCH", 20)  # stands for the 15-bit count
    rack, dut = routed("ble-dtm", dtm=PATIENT)
    count = dut.driver.count_packets(400)
    assert (count.errors, rack.controls["transmitting"]()) == (0, [])
    assert count.packets > 200


def test_a_weak_link_loses_what_the_formula_says(routed):
    _, dut = routed("ble-dtm", attenuation_db=15)
    count = dut.attempt(lambda: dut.driver.count_packets(2000))
    assert count.errors / count.packets == pytest.approx(packet_error_rate("fsk", 11, 368), abs=0.05)


def test_the_transmitter_goes_off_when_the_campaign_fails(routed):
    rack, dut = routed("ble-dtm")
    with pytest.raises(ZeroDivisionError), dut.driver.transmitting():
        assert rack.controls["transmitting"]() == ["ble-dtm"]
        raise ZeroDivisionError
    assert rack.controls["transmitting"]() == []


@pytest.mark.parametrize("fault", ["dut-reboot", "serial-garbage", "dut-hang"])
def test_a_hiccup_is_never_counted_as_lost_packets(routed, fault):
    _, dut = routed("ble-dtm", [f"{fault}=1"], dtm=PATIENT, rx={"timeout": 1.5, "boot_time": 0.5})
    causes = []
    dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    assert dut.attempt(lambda: dut.driver.count_packets(50)).errors == 0
    assert causes == [fault]


def test_a_transmitter_that_was_reset_is_noticed_although_it_reports_a_count(routed):
    rack, dut = routed("ble-dtm")
    rail = rack.rails["dtm-supply:1"]
    with pytest.raises(DutRebooted, match=r"duts\.ble-dtm\.tx: .*reset"), dut.driver.transmitting():
        for rail.on in (False, True):
            with rack.world.lock:
                rail.changed()
    assert rack.controls["transmitting"]() == []


def test_a_dead_link_is_not_taken_for_a_reset(routed):
    _, dut = routed("ble-dtm", attenuation_db=31.5, dtm=PATIENT)
    count = dut.driver.count_packets(50)
    assert count.errors == count.packets > 0


def test_the_emulator_forgets_a_lone_byte_and_refuses_what_the_protocol_does(powered):
    _, dut = powered("ble-dtm")
    dut.bench.close()
    with serial.Serial(dut.spec.rx.address, 19_200, timeout=20) as port:
        port.write(b"\x53")
        time.sleep(0.5)
        for command, event in [
            ("0400", "0016"),
            ("c000", "8000"),
            ("6894", "0001"),
            ("097f", "0408"),
            ("0904", "0008"),
            ("097e", "03b0"),
        ]:
            port.write(bytes.fromhex(command))
            assert port.read(2).hex() == event
