import asyncio
import os
import threading
import time

import pytest

from harness.transport.port import Disconnected, NoReply, Port
from harness.transport.serial_line import QUIET_S, SerialStream
from harness.transport.wire_log import Wire, WireLog


@pytest.fixture
def line():
    master, slave = os.openpty()
    port = Port(SerialStream(os.ttyname(slave), 115_200), Wire("board"))
    port.open()
    yield master, port
    port.close()
    os.close(master)
    os.close(slave)


def test_the_second_program_on_a_port_is_refused_and_told_who_holds_it(line):
    _, first = line
    with pytest.raises(Disconnected, match=rf"in use by .*process {os.getpid()}"):
        Port(SerialStream(first.stream.address, 115_200), Wire("other")).open()


def test_old_bytes_that_arrive_after_opening_are_drained(line):
    master, port = line
    late = threading.Timer(0.05, os.write, (master, b"stale 12\n"))
    late.start()
    assert QUIET_S > 0.05
    assert port.drain(10 * QUIET_S) == b"stale 12\n"


def test_half_a_line_is_never_returned(line):
    master, port = line
    os.write(master, b"12.")
    time.sleep(0.05)
    with pytest.raises(NoReply, match=r"stopped after b'12\.'"):
        port.read_line(0.05)
    os.write(master, b"5\r\n")
    assert port.read_line(30) == b"12.5"


def test_a_password_never_reaches_the_wire_log(tmp_path, monkeypatch):
    from harness.transport.ssh import Ssh

    monkeypatch.setenv("BOARD_PASSWORD", "s3cr\\ét")
    wire = Wire("board", WireLog(tmp_path / "wire.log"))
    Ssh("ssh://root@127.0.0.1", wire, timeout_s=1, password_env="BOARD_PASSWORD")  # which does no I/O
    wire.received("password was s3cr\\ét".encode())
    wire.note("s3cr\\ét")
    wire.log.close()
    assert "s3cr" not in (tmp_path / "wire.log").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_a_full_disk_never_stops_a_command_but_is_reported(tmp_path):
    from harness.errors import RackError

    (tmp_path / "wire.log").symlink_to("/dev/full")
    log = WireLog(tmp_path / "wire.log")
    Wire("supply", log).sent(b"OUTP OFF")
    with pytest.raises(RackError, match="No space left"):
        log.check()
    log.close()


def test_two_threads_that_need_the_event_loop_at_once_get_the_same_one(monkeypatch):
    from harness.transport import ssh

    shared, loops, make_loop = ssh._SharedLoop(), [], asyncio.new_event_loop
    second = threading.Thread(target=lambda: loops.append(shared()))

    def make_while_another_thread_asks():
        if threading.current_thread() is not second:
            second.start()
            second.join(0.2)  # with no lock, it would be done by now, with a loop of its own
        return make_loop()

    monkeypatch.setattr(asyncio, "new_event_loop", make_while_another_thread_asks)
    loops.append(shared())
    second.join()
    assert loops[0] is loops[1]
    loops[0].call_soon_threadsafe(loops[0].stop)
