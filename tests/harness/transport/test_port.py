import os
import select
import threading

import pytest

from harness.transport.port import Disconnected, NoReply, Port
from harness.transport.serial_line import QUIET_S, SerialStream
from harness.transport.wire_log import Wire
from tests.campaign_runs import wait_until


@pytest.fixture
def line():
    master, slave = os.openpty()
    port = Port(SerialStream(os.ttyname(slave), 115_200), Wire("board"))
    port.open()
    yield master, slave, port
    port.close()
    os.close(master)
    os.close(slave)


def test_the_second_program_on_a_port_is_refused_and_told_who_holds_it(line):
    *_, first = line
    with pytest.raises(Disconnected, match=rf"in use by .*process {os.getpid()}"):
        Port(SerialStream(first.stream.address, 115_200), Wire("other")).open()


def test_old_bytes_that_arrive_after_opening_are_drained(line):
    master, _, port = line
    late = threading.Timer(0.05, os.write, (master, b"stale 12\n"))
    late.start()
    assert QUIET_S > 0.05
    assert port.drain(10 * QUIET_S) == b"stale 12\n"


def test_half_a_line_is_never_returned(line):
    master, slave, port = line
    os.write(master, b"12.")
    wait_until(lambda: select.select([slave], [], [], 0)[0], "the bytes to cross the pty")
    with pytest.raises(NoReply, match=r"stopped after b'12\.'"):
        port.read_line(0.05)
    os.write(master, b"5\r\n")
    assert port.read_line(30) == b"12.5"
