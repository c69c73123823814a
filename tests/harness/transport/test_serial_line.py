"""The serial layer that boards and instruments share."""

import errno
import fcntl
import os
import select
import struct
import termios
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import DutError, RackError
from harness.transport import line_setup, serial_line
from harness.transport.line_setup import LineSetup
from harness.transport.port import Disconnected, NoReply, Port
from harness.transport.serial_line import SerialStream, explain_refusal
from harness.transport.serial_url import check_serial_address
from harness.transport.wire_log import Wire
from harness.virtual.servers import Hangup, PtyServer

CONSOLE = {"identify": {"send": "v", "reply": "board"}}
KEYS = {"baud": 2_000_000, "data_bits": 7, "parity": "odd", "stop_bits": 2, "flow_control": "xon-xoff"}
KEYS |= {"dtr": False, "rts": False}


def echo(peer):
    while True:
        peer.write(peer.read(1))


def listen(peer):
    while True:
        peer.read(1)


def device_of_kind(small, kind, address, keys):
    """A function that connects to it."""
    keys = keys | {"timeout": 0.01}
    if kind == "scpi":
        return small.instrument("scpi-interlock", f"ASRL{address}::INSTR", **keys).open
    if kind == "bus pirate":
        return small.instrument("hmc624", address, pace=0, **keys).open
    table, end = small.console(CONSOLE, address=address, **keys), "board"
    if kind != "console":
        end = "tx" if kind.startswith("ble") else "board"
        table = {"mine": {"profile": kind, end: {"address": address, **keys}}}
        if kind.startswith("ble"):
            table["mine"]["rx"] = {"address": f"{address}-absent"}
    board = small.bench(duts=table).duts["mine"].boards[end]
    return lambda: board.end.connect(0.01)


@pytest.mark.parametrize("kind", ["console", "ble-dtm", "ble-hci", "stm32", "dsp", "bus pirate", "scpi"])
def test_every_serial_driver_takes_the_keys_and_keeps_its_port_between_tries(small, monkeypatch, kind):
    """A pty has no parity and no modem lines, so this watches what pyserial asks of the system."""
    modes, pins, real_ioctl = [], [], fcntl.ioctl

    def ioctl(descriptor, request, *arguments):
        if request not in (termios.TIOCMBIS, termios.TIOCMBIC):
            return real_ioctl(descriptor, request, *arguments)
        return pins.append((request, *struct.unpack("I", arguments[0])))

    connect = device_of_kind(small, kind, small.pty(listen), KEYS)
    monkeypatch.setattr(termios, "tcsetattr", lambda descriptor, when, mode: modes.append(mode))
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    for _ in range(2):
        with pytest.raises((RackError, DutError)):
            connect()
    ((input_flags, _, control, _, speed, *_),) = modes  # configured once, however many reads timed out
    odd_and_two_stops = termios.PARENB | termios.PARODD | termios.CSTOPB
    assert control & (termios.CSIZE | odd_and_two_stops) == termios.CS7 | odd_and_two_stops
    assert input_flags & termios.IXON and speed == termios.B2000000
    assert pins == [(termios.TIOCMBIC, termios.TIOCM_DTR), (termios.TIOCMBIC, termios.TIOCM_RTS)]
    assert len(small.opened) == 1


def test_a_ports_timeout_is_set_once(small):
    port = small.enter_context(closing(Port(SerialStream(small.pty(echo), 9600), Wire("board"))))
    port.open()
    timeouts = {small.opened[0].timeout}
    for timeout_s in (0.001, 0.03):
        with pytest.raises(NoReply):
            port.read(1, timeout_s)
        timeouts.add(small.opened[0].timeout)
    port.write(b"a")
    assert port.read(1, 20) == b"a" and len(timeouts | {small.opened[0].timeout}) == 1


def test_a_port_that_was_unplugged_is_opened_anew_and_its_absence_blames_no_cable(tmp_path):
    port = Port(SerialStream(str(tmp_path / "port"), 9600), Wire("board"))
    with closing(PtyServer(tmp_path / "port", echo)) as server, closing(port):
        port.open()
        server.close()
        with pytest.raises(Disconnected):
            port.read(1, 20)
        with pytest.raises(Disconnected, match="no such port any more"):
            port.open()
        server.plug()
        port.open()
        watcher = os.open(server.path, os.O_RDONLY | os.O_NOCTTY)
        server.close()
        select.select([watcher], [], [], 20)  # until the device has gone, unseen by the port
        os.close(watcher)
        server.plug()
        port.open()
        port.write(b"a")
        assert port.read(1, 20) == b"a"


def test_pacing_leaves_the_pause_after_each_byte_has_left_and_the_wait_follows_only_a_real_opening(
    small, monkeypatch
):
    pauses = []
    monkeypatch.setattr(line_setup, "pause", pauses.append)
    monkeypatch.setattr(serial_line, "pause", pauses.append)
    stream = SerialStream(small.pty(echo), LineSetup(10_000, byte_pace_s=0.002, open_wait_s=2))
    port = small.enter_context(closing(Port(stream, Wire("board"))))
    port.open()
    port.open()
    port.write(b"abc")
    assert pauses == pytest.approx([2, 0.003, 0.003, 0.003]) and port.read(3, 20) == b"abc"


def test_a_socket_url_carries_every_byte_and_its_end_is_no_timeout(small):
    data = bytes(range(256)) * 1000

    def serve(peer):
        peer.write(peer.read(len(data)))
        peer.read(1)
        raise Hangup

    port = Port(SerialStream(small.visa("url", serve), 9600), Wire("board"))
    port.open()
    port.write(data)
    assert port.read(len(data), 20) == data
    port.write(b".")
    with pytest.raises(Disconnected):
        port.read(1, 20)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("hwgrep://.*", "searches the ports"),
        ("alt:///dev/null?class=PosixPollSerial", "chooses code to run"),
        ("SPY:///dev/null?file=x", "writes files"),
        ("loop://", "reaches no device"),
        ("socket://127.0.0.1", "is not a serial port"),
        ("rfc2217://127.0.0.1:70000", "from 1 to 65535"),
        ("rfc2217://127.0.0.1:1?logging=debug", "is not an option"),
    ],
)
def test_a_url_that_scans_runs_code_or_is_malformed_is_refused_in_the_bench_file(small, url, cause):
    instruments = {
        "a": {"driver": "hmc624", "address": url},
        "b": {"driver": "scpi-interlock", "address": f"ASRL{url}::INSTR"},
    }
    problems = small.problems(instruments=instruments, duts=small.console(CONSOLE, address=url)).splitlines()
    for place, problem in zip(("instruments.a", "instruments.b", "duts.mine.board"), problems, strict=True):
        assert problem.startswith(f"{small.file}, {place}.address: ") and cause in problem


def test_no_other_url_reaches_pyserial_which_would_import_its_handler(monkeypatch):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: pytest.fail("it was handed on"))
    with pytest.raises(Disconnected, match="is not a serial port"):
        Port(SerialStream("mine://x", 9600), Wire("board")).open()


PIECES = [
    "socket://",
    "rfc2217://",
    "alt://",
    "h",
    "[::1]",
    ":",
    "7",
    "²",
    "?",
    "&",
    "timeout=",
    "/",
    "@",
    "\n",
]


@given(st.sampled_from(["socket://h:7", "rfc2217://h:7?", ""]), st.lists(st.sampled_from(PIECES), max_size=6))
def test_any_url_is_refused_or_is_one_that_pyserial_reads_as_a_host_and_a_port(start, pieces):
    url = start + "".join(pieces)
    try:
        check_serial_address(url)
    except ValueError:
        return
    if "://" in url:
        host, port = serial.serial_for_url(url, do_not_open=True).from_url(url)
        assert host and 0 < port < 2**16


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"parity": "E"}, "parity: Input should be 'none', 'even'"),
        ({"stop_bits": 3}, "stop_bits must be 1, 1.5 or 2"),
        ({"rts": False, "flow_control": "rts-cts"}, "drives rts"),
        ({"reply_end": r"\r"}, "reply_end: write the characters themselves"),
        ({"address": "TCPIP::127.0.0.1::1::SOCKET", "parity": "odd"}, "parity is for a serial line"),
        ({"address": "GPIB::5::INSTR", "byte_pace": "1 ms"}, "byte_pace is for a serial line"),
    ],
)
def test_a_wrong_key_is_named(small, keys, cause):
    problems = small.problems(instruments={"a": {"driver": "scpi-interlock", "address": "ASRL1"} | keys})
    assert problems.startswith(f"{small.file}, instruments.a") and cause in problems


def test_a_users_driver_keeps_its_own_key_of_the_same_name_and_may_change_a_default(small):
    (small.folder / "mine.py").write_text(
        "from instruments.scpi_instrument import ScpiInstrument, ScpiSettings\n"
        "class Keys(ScpiSettings):\n    parity: int = 0\n    line_end: int = 0\n    data_bits: int = 7\n"
        "class Tester(ScpiInstrument):\n    Settings = Keys\n"
    )
    tester = small.instrument("mine.py:Tester", "TCPIP::127.0.0.1::1::SOCKET", parity=3, line_end=4)
    line = tester.scpi.setup.line
    assert (tester.settings.parity, line.parity, line.data_bits) == (3, "none", 7)


def test_a_port_that_may_not_be_opened_is_not_also_blamed_on_its_power(small):
    def refuse():
        raise serial.SerialException(errno.EACCES, "could not open port")

    small.on_open = refuse
    with pytest.raises(Disconnected, match=r"usermod -aG dialout \$USER\) and log in again\.$"):
        small.instrument("scpi-interlock", small.visa("serial", listen)).open()


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "in use by another program"),
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "no such port"),
    ],
)
def test_windows_refusals_are_read_from_pyserials_text(monkeypatch, cause, advice):
    monkeypatch.setattr(serial_line, "sys", SimpleNamespace(platform="win32"))
    assert advice in explain_refusal("COM3", serial.SerialException(f"could not open port 'COM3': {cause}"))


def test_dsr_dtr_flow_control_is_refused_except_on_windows_since_pyserial_would_ignore_it(small, monkeypatch):
    port = Port(SerialStream(small.pty(listen), LineSetup(9600, flow_control="dsr-dtr")), Wire("meter"))
    with pytest.raises(Disconnected, match="only on a local port under Windows"):
        port.open()
    monkeypatch.setattr(serial_line, "sys", SimpleNamespace(platform="win32"))
    port.open()
    port.close()
    assert [opened.dsrdtr for opened in small.opened] == [True]
