"""Boards and instruments behind the real ser2net, which serves a pty on loopback."""

import socket
import subprocess
import termios

import psutil
import pytest

from harness.errors import RackError
from harness.transport.port import Disconnected
from tests.campaign_runs import wait_until
from tests.witnesses.needs import program

DATA = bytes(range(256)) * 8  # with 0xFF, which Telnet doubles
CONFIGURATION = """connection: &device
  accepter: {accepter}tcp,127.0.0.1,{port}
  connector: serialdev,{device},9600n81,local
  options:
    banner: "ser2net port for the bench\\r\\n"
"""


class Device:
    def __init__(self):
        self.speed = None

    def serve(self, peer):
        replies = {
            b"*IDN?": b"Maker,Box,VIRTUAL,1.0",
            b"SYST:ERR?": b'0,"No error"',
            b"DIG:INP?": b"1",
            b"DATA?": b"#42048" + DATA,
            b"v": b"board v1 VIRTUAL",
        }
        while True:
            if reply := replies.get(peer.read_line()):
                self.speed = termios.tcgetattr(peer.descriptor)[4]
                peer.write(reply + b"\r\n")


@pytest.fixture
def ser2net(small):
    """ser2net("rfc2217") gives the URL of a device behind it, and the device."""
    executable = program("ser2net", "ser2net")

    def start(scheme):
        with socket.create_server(("127.0.0.1", 0)) as reserved:
            port = reserved.getsockname()[1]
        device, file = Device(), small.folder / "ser2net.yaml"
        accepter = "telnet(rfc2217)," if scheme == "rfc2217" else ""
        file.write_text(CONFIGURATION.format(accepter=accepter, port=port, device=small.pty(device.serve)))
        server = subprocess.Popen([executable, "-n", "-u", "-c", file, "-P", small.folder / "pid"])
        small.callback(server.wait)
        small.callback(server.kill)

        def listens():
            assert server.poll() is None, "ser2net did not start"
            return any(found.laddr.port == port for found in psutil.Process(server.pid).net_connections())

        wait_until(listens, "ser2net to listen", 30)
        return f"{scheme}://127.0.0.1:{port}", device

    return start


@pytest.mark.parametrize(("scheme", "speed"), [("rfc2217", termios.B57600), ("socket", termios.B9600)])
def test_a_board_and_then_two_instruments_in_one_box_work_through_ser2net(small, ser2net, scheme, speed):
    url, device = ser2net(scheme)
    url += "?ign_set_control" * (scheme == "rfc2217")  # a pty has no DTR for the server to confirm
    board = small.board({"identify": {"send": "v", "reply": "^board"}}, address=url, baud=57_600)
    board.await_answer()
    assert (board.identity.text, device.speed) == ("board v1 VIRTUAL", speed)
    board.close()

    keys = {"baud": 57_600, "timeout": 20}
    instruments = {
        "door": keys | {"driver": "scpi-interlock", "address": url},
        "switch": keys | {"driver": "scpi-switch", "address": f"ASRL{url}::INSTR", "states": {"a": ["A"]}},
    }
    bench = small.bench(instruments=instruments)
    assert bench.identify_instruments() == []
    door, switch = (found.driver for found in bench.plan.instruments.values())
    assert door.is_closed() and switch.scpi.query_block("DATA?") == DATA
    with pytest.raises(RackError) as raised:  # ser2net takes one client
        small.instrument("scpi-interlock", url + "&timeout=0.2" * ("?" in url), timeout=0.4).open()
    assert "switched on" not in str(raised.value) and door.is_closed()


def test_a_server_that_does_not_confirm_dtr_gets_the_option_that_cures_it(small, ser2net):
    url, _ = ser2net("rfc2217")
    with pytest.raises(Disconnected, match=r"Add \?ign_set_control to the address\.$"):
        small.instrument("scpi-interlock", f"{url}?timeout=1").open()
