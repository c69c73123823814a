"""Direct Test Mode over HCI: against scripted controllers, and against the emulated Zephyr."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dut_profiles.ble_dtm.emulated_controller import ZephyrController
from dut_profiles.ble_dtm.h4 import H4
from harness.errors import DutError, DutRebooted, InputError
from harness.reference.curves import packet_error_rate
from harness.transport.port import Port, TransportError
from harness.transport.wire_log import Wire
from harness.virtual.world import World

PATIENT = {"max_delay": 10}
END, RESET, VERSION, RECEIVE, TRANSMIT = "011f2000", "01030c00", "01011000", "011d200113", "011e2003132500"
USUAL = {END: "000000", VERSION: "00 0d 0000 0d f105 ffff"}


def complete(command, returned):
    returned = bytes.fromhex(returned)
    return bytes([4, 0x0E, 3 + len(returned), 1]) + bytes.fromhex(command[2:6]) + returned


@pytest.fixture
def scripted(prepared):
    """The prepared driver, and what each end is sent. An answer is return parameters in hex, or raw bytes."""

    def start(answers, **changes):
        heard = {"tx": [], "rx": []}

        def serve(name, peer):
            while True:
                if (kind := peer.read(1)) == b"\x01":
                    header = peer.read(3)
                    heard[name].append(command := (kind + header + peer.read(header[2])).hex())
                    answer = answers.get((name, command), USUAL.get(command, "00"))
                    peer.write(answer if isinstance(answer, bytes) else complete(command, answer))

        return prepared("ble-hci", serve, **({"hci": PATIENT} | changes)), heard

    return start


def test_a_default_batch_sends_just_these_commands(scripted):
    driver, heard = scripted({("rx", END): "000100"})
    count = driver.count_packets(100)
    assert heard["tx"][-6:] == [RECEIVE, RECEIVE, END, TRANSMIT, END, VERSION]
    assert heard["rx"][-3:] == [RECEIVE, END, VERSION]
    assert heard["rx"][:2] == [END, RESET] and count.packets - count.errors == 1


def test_another_phy_takes_the_second_version_of_each_command(scripted):
    settings = PATIENT | {"phy": "coded-s2", "payload_bytes": 25, "pattern": "10101010"}
    driver, heard = scripted({}, hci=settings, link={"frequency": "2480 MHz", "packet_rate": 800})
    driver.count_packets(1)
    assert "0134200427190204" in heard["tx"] and "01332003270300" in heard["rx"]


@pytest.mark.parametrize(
    "answers",
    [
        {("tx", END): "005a00"},
        {("tx", VERSION): "00 0d 0000 0d 3000 ffff", ("tx", "0114fc00"): "005a000000"},  # ST's
    ],
)
def test_a_transmitters_own_count_is_used(scripted, monkeypatch, answers):
    monkeypatch.setattr("dut_profiles.ble_dtm.timed_link.LEAST_OWN_SHARE", 0)  # the host may stall
    count = scripted(answers | {("rx", END): "005000"})[0].count_packets(200)
    assert (count.packets, count.errors) == (90, 10)


def test_only_zephyr_is_known_to_start_at_once(scripted):
    ends = scripted({("rx", VERSION): "00 0d 0000 0d 650b ffff"})[0].ends
    assert (ends["tx"].start_delay_s, ends["rx"].start_delay_s) == (0, 0.005)


@pytest.mark.parametrize("figure", ["000100", "00ffff"])
def test_a_figure_that_cannot_be_the_transmitters_count_is_not_used(scripted, figure):
    count = scripted({("tx", END): figure, ("rx", END): "000100"})[0].count_packets(200)
    assert 2 < count.packets < 2**15


@pytest.mark.parametrize(
    ("answers", "error", "message"),
    [
        ({("tx", END): b"uart:~$ "}, TransportError, r"uart:~\$ ', which is no HCI packet"),
        ({("tx", RECEIVE): bytes.fromhex("040f0401011d20")}, InputError, "no LE test commands"),
        ({("tx", TRANSMIT): "12"}, InputError, "does not support the 1M PHY with payload_bytes = 37"),
        ({("tx", TRANSMIT): "0c"}, DutError, "refuses to start a test .HCI error 0x0c"),
        ({("tx", END): "0c0000"}, DutRebooted, "reset during one"),
        ({("rx", END): "00ffff"}, DutError, "65535 packets were counted"),
        ({("rx", END): "0001"}, TransportError, "0x201f with 00 01"),
    ],
)
def test_trouble_is_named(scripted, answers, error, message):
    with pytest.raises(error, match=message):
        scripted(answers)[0].count_packets(10)


class Recorded:
    address = "a recording"

    def __init__(self, data):
        self.data = data

    def open(self): ...

    def send(self, data): ...

    def receive(self, timeout_s):
        byte, self.data = self.data[:1], self.data[1:]
        return byte


def ask_for_the_count(data):
    port = Port(Recorded(data), Wire("rx"))
    port.open()
    return H4(port).ask(0x201F, b"", 60)


@given(st.lists(st.tuples(st.sampled_from([0x10, 0x3E, 0xFF, None]), st.binary(max_size=20)), max_size=4))
def test_other_packets_are_passed_over_and_half_a_frame_is_no_answer(strays):
    before = b"".join(
        (bytes([4, code, len(data)]) if code else bytes([2, 1, 0, len(data), 0])) + data
        for code, data in strays
    )
    whole = before + complete("01000000", "") + complete(RESET, "00") + complete(END, "003412")
    assert ask_for_the_count(whole) == b"\x00\x34\x12"
    with pytest.raises(TransportError, match="no reply"):
        ask_for_the_count(whole[:-1])


@given(st.lists(st.sampled_from([b"\x04", b"\x0e", b"\x0f", b"\x00", b"\x03", b"\x01\x1f\x20", b"\x02"])))
def test_any_bytes_give_a_status_or_a_transport_error(pieces):
    try:
        assert ask_for_the_count(b"".join(pieces))
    except TransportError as error:
        assert str(error).startswith("rx: ")


def test_the_emulator_keeps_zephyrs_quirks():
    controller = ZephyrController(World())
    controller.power.powered = True
    for command, returned in [
        (TRANSMIT, "00"),
        (RESET, "00"),
        (RECEIVE, "0c"),
        (END, "000000"),
        (END, "0c2a00"),
    ]:
        assert controller.take(bytes.fromhex(command)) == complete(command, returned)
    assert controller.take(bytes.fromhex("01" + END)) == b""


def test_boards_left_in_another_test_lose_what_the_formula_says(routed):
    rack, dut = routed("ble-hci", ["as-found", "vendor-events"], attenuation_db=15)
    count = dut.attempt(lambda: dut.driver.count_packets(1600))
    assert count.errors / count.packets == pytest.approx(packet_error_rate("fsk", 11, 368), abs=0.06)
    assert rack.controls["true-sensitivity"]("ble-hci", packet_error_rate("fsk", 11, 368)) == pytest.approx(
        15
    )


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        (["dut-reboot=1"], "dut-reboot"),
        (["split-line=1"], "serial-garbage"),
        (["dut-hang=1"], "dut-hang"),
    ],
)
def test_a_hiccup_is_never_counted_as_lost_packets(routed, faults, cause):
    _, dut = routed("ble-hci", faults, hci=PATIENT, rx={"timeout": 1, "boot_time": 0.5})
    causes = []
    dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    assert dut.attempt(lambda: dut.driver.count_packets(50)).errors == 0
    assert causes == [cause]


@pytest.mark.parametrize("faults", [[], ["hci-old"]])
@pytest.mark.parametrize(("end", "channel"), [("tx", 1), ("rx", 2)])
def test_a_reset_of_either_board_is_noticed(routed, faults, end, channel):
    rack, dut = routed("ble-hci", faults)
    rail = rack.rails[f"hci-supply:{channel}"]
    with pytest.raises(DutRebooted, match=rf"duts\.ble-hci\.{end}: .*reset"), dut.driver.transmitting():
        for rail.on in (False, True):
            with rack.world.lock:
                rail.changed()
    assert rack.controls["transmitting"]() == []


def test_safe_silences_a_transmitter_that_has_had_half_a_command_and_then_an_idle_one(planned, radiorack):
    def feed_through_usb(rack):
        del rack.bench["duts"]["ble-hci"]["tx"]["rails"], rack.bench["duts"]["ble-hci"]["rx"]["rails"]
        del rack.bench["instruments"]["hci-supply"]

    rack, _ = planned("ble-hci", ["as-found"], feed_through_usb)
    for rail in (rack.rails["hci-supply:1"], rack.rails["hci-supply:2"]):
        rail.set_v, rail.on = 3.0, True
        rail.changed()
    assert rack.controls["transmitting"]() == ["ble-hci"]
    for _ in range(2):
        done = radiorack("safe", "--bench", rack.bench_file)
        assert (done.returncode, rack.controls["transmitting"](), rail.on) == (0, [], True), done.stderr
