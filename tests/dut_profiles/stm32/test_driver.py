import math
import threading
import time

import pytest
import serial

from harness.capabilities.waveforms import Tone
from harness.errors import DutError, DutRebooted, InputError, RackError
from harness.kits.am_receiver.analysis import find_gaps
from harness.kits.am_receiver.station import Station
from harness.transport.port import Disconnected, NoReply, TransportError
from harness.virtual.servers import PtyServer
from harness.virtual.signals import SignalSource

IQ = b"+RADIO_IQ: AAAAPwAAgL4AAAAAAACAPw==\r\n"
DEBUG = b"+D: [radio.c:93]gain = 1.000e+01\n"
BANNER = b"+D: [debug.c:30]Radio 2.4.0, hw = 1.0.0, sw = 1.0.0\n"
OK = b"OK\r\n"
AT_REST = {
    b"AT+NTFY?": b"+NTFY: 0x00000001\r\n" + OK,
    b"AT+RADIO_TUNE?": b"+RADIO_TUNE: 2.24990e+05\r\n" + OK,
}


@pytest.fixture
def scripted(planned, tmp_path):
    """The connected driver, on a board that gives these replies and OK otherwise; and what that board is sent."""
    closers = []

    def start(replies, timeout_s=20):
        heard, script = [], dict(AT_REST)

        def serve(peer):
            heard.append(line := peer.read_line())
            reply = script.get(line, OK)
            peer.write(reply(peer) if callable(reply) else reply)

        server = PtyServer(tmp_path / "board", serve)
        driver = (
            planned("stm32", board={"address": str(server.path), "timeout": timeout_s})[1]
            .duts["stm32"]
            .driver
        )
        closers.extend([driver.close, server.close])
        driver.connect(20)
        heard.clear()
        script |= replies
        return driver, heard

    yield start
    for close in closers:
        close()


def test_replies_are_picked_out_from_among_iq_lines_and_debug_text(scripted):
    value = IQ + b"+RADIO_TUNE: 3.80000e+01\r\n" + DEBUG + IQ + OK
    driver, heard = scripted({b"AT+RADIO_TUNE?": value, b"AT+NTFYEN=2": IQ + OK + DEBUG + IQ})
    assert driver.tune(57.9) == 38
    assert driver.capture(3).samples.tolist() == [0.5 - 0.25j, 1j, 0.5 - 0.25j]
    assert heard == [b"AT+RADIO_TUNE=57.0", b"AT+RADIO_TUNE?", b"AT+NTFYEN=2", b"AT+NTFYDIS=2"]


def test_a_frequency_out_of_range_is_never_sent(scripted):
    driver, heard = scripted({})
    for frequency_hz in (-0.1, 1_250_000.5, math.nan, math.inf):
        for refused in (driver.tune, lambda hz: driver.capture_retune(hz, 16)):
            with pytest.raises(InputError, match=r"duts\.stm32\.board: it tunes from 0 to 1\.25 MHz"):
                refused(frequency_hz)
    driver.tune(225_000)
    assert heard == [b"AT+RADIO_TUNE=225000.0", b"AT+RADIO_TUNE?"]


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (b"ERROR: -12, at: command execution failed\r\n", DutError, "ERROR: -12"),
        (OK, DutError, "told 198000 Hz, it tuned to 224990 Hz"),
        (IQ[:20] + b"+D: [debug.c:28]\n" + BANNER, DutRebooted, "start-up banner"),
        (BANNER + b"+D: [d.c:1]STACK FRAME:\n+D: [d.c:2]pc = 0x80\n", DutRebooted, "crashed.*pc = 0x80"),
        (60 * b"\xf0\x80\n", TransportError, "serial adapter that cannot keep 1,500,000 baud"),
        (9000 * b"\xf0", TransportError, "no end of line.*serial adapter"),
    ],
    ids=["error", "wrong frequency", "reset", "crash", "nonsense", "endless line"],
)
def test_trouble_is_named(scripted, reply, error, message):
    driver, _ = scripted({b"AT+RADIO_TUNE=198000.0": reply})
    with pytest.raises(error, match=message):
        driver.tune(198_000)


def test_a_late_ok_is_never_taken_for_the_next_commands(scripted):
    given_up = threading.Event()
    driver, _ = scripted({b"AT+RADIO_TUNE=1000.0": lambda peer: given_up.wait(20) and OK}, timeout_s=0.1)
    with pytest.raises(NoReply):
        driver.tune(1000)
    given_up.set()
    with pytest.raises(Disconnected):
        driver.tune(225_000)


def test_a_stream_that_falls_short_of_the_clock_has_dropped_samples(scripted):
    def starved(peer):
        peer.write(OK)
        for _ in range(10):
            time.sleep(0.1)
            peer.write(IQ)
        return b""

    driver, _ = scripted({b"AT+NTFYEN=2": starved})
    assert driver.capture(20).missing > 1000


def test_the_identity_is_virtual_and_tells_of_a_reset_whose_banner_was_missed(powered):
    _, dut = powered("stm32")
    board = dut.boards["board"]
    assert "VIRTUAL" in board.identity.text
    assert dut.firmware == "1.0.0"
    assert not board.await_answer()
    board.power_cycle()
    assert board.await_answer()


def test_it_connects_to_a_board_left_streaming_with_half_a_command(powered):
    _, dut = powered("stm32")
    dut.driver.close()
    with serial.Serial(dut.spec.board.address, 1_500_000, timeout=20) as port:
        port.write(b"AT+NTFY=3\nAT+RAD")
        assert port.read_until(b"+RADIO_IQ").endswith(b"+RADIO_IQ")
    dut.driver.connect(20)
    assert dut.driver.tune(198_000) == 197_982


def test_firmware_2_is_recognised_and_the_release_to_flash_named(powered):
    with pytest.raises(RackError, match=r"runs firmware 2.*Flash release v1\.0\.0"):
        powered("stm32", ["stm32-firmware-2"])


@pytest.mark.parametrize(("faults", "baud"), [(["slow-adapter"], 1_500_000), ([], 2_000_000)])
def test_an_adapter_that_cannot_keep_the_rate_is_named(powered, faults, baud):
    powered("stm32")  # compiles the model, so that the boot time below is enough
    with pytest.raises(RackError, match="serial adapter that cannot keep 1,500,000 baud"):
        powered("stm32", faults, board={"baud": baud, "boot_time": 0.01})


def test_a_rate_too_low_for_the_stream_is_refused_in_the_bench_file(planned):
    _, plan = planned("stm32", board={"baud": 115_200})
    assert "duts.stm32: board.baud: 115,200 baud cannot carry the IQ stream" in plan.problems[0]


@pytest.mark.parametrize("fault", ["dut-reboot", "serial-garbage", "dut-hang"])
def test_a_hiccup_costs_one_reading_and_the_generator_never_drives_a_dead_board(powered, fault):
    powered("stm32")
    rack, dut = powered("stm32", [fault], board={"timeout": 2, "boot_time": 0.5})
    causes = []
    dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    station = Station(dut)
    for _ in range(3):
        assert station.offset_hz(198_000, 256).value == pytest.approx(17.212, abs=0.01)
    assert causes == [fault]
    assert not dut.bench.make_safe()
    assert not rack.world.mishaps


def test_a_tone_that_would_overdrive_the_pin_never_reaches_the_generator(powered):
    rack, dut = powered("stm32")
    too_deep = Tone(225_000, 1.0, am_depth=0.8)
    with pytest.raises(InputError, match="80 % AM"):
        Station(dut).listen(225_000, too_deep, 64)
    assert not rack.world.mishaps
    generator = dut.bench.plan.instruments["rf-generator"].driver
    with pytest.raises(InputError):
        generator.play(too_deep)
    generator.set_up(too_deep)  # round the limit, to show that the rack would have noticed
    generator.send("OUTP:STAT ON")
    assert "out of its range" in rack.world.mishaps[0]


@pytest.fixture
def unplugged(powered):
    """A DG1022Z whose cable goes nowhere."""

    def swap(rack):
        rack.add_instrument("rf-generator", "rigol-dg1022z", SignalSource(), settle=0)

    return Station(powered("stm32", rewire=swap)[1])


def test_a_loose_cable_is_the_racks_fault(unplugged):
    with pytest.raises(RackError, match="hears next to nothing of rf-generator"):
        unplugged.require_signal(225_000)


def test_a_slower_generator_gives_the_highest_aliases_that_it_reaches(unplugged):
    assert unplugged.alias_pair_hz(225_000, 16) == (22_725_000, 22_275_000)


def test_a_seed_repeats_its_samples_and_planted_drops_show_in_the_phase(powered):
    def samples(*faults):
        station = Station(powered("stm32", faults)[1])
        return station.listen(225_000, station.carrier(225_300), 1000)

    assert (samples() == samples()).all()
    assert list(find_gaps(samples("dropped-samples=400")).values()) == [4, 4]
