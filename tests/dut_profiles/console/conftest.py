"""Made-up pairs of boards behind the real driver, with no pty and no clock, so that thousands of cases are quick."""

from collections import Counter
from types import SimpleNamespace

import pytest
import tomli_w

from dut_profiles.console import lines
from harness.capabilities.device import DriverContext
from harness.config.dut_plan import plan_dut
from harness.transport import ssh
from harness.transport.wire_log import Wire
from tests.dut_profiles.console.scripts import STARTER


class Boards:
    """They speak the starter profile's console, and a few more commands. Time passes in `wait` alone."""

    def __init__(self):
        self.lost = 0  # of each burst
        self.speed = 1.0  # the share of the profile's packet rate that it keeps
        self.extra = 0  # packets sent beyond those asked for
        self.good = self.sent = self.due = 0
        self.transmitting = self.listening = False
        self.asked = Counter()
        self.spoil = {}  # by command and how often it has been sent: what happens to the reply

    def answer(self, command):
        word, _, argument = command.partition(" ")
        self.asked[word] += 1
        reply = f"{getattr(self, f'do_{word}', lambda _: 'ERROR')(argument)}\r\n"
        return self.spoil.pop((word, self.asked[word]), str)(reply)

    def carry(self, packets, lost=0):
        self.sent += packets
        self.good += max(0, packets - lost)

    def do_info(self, _):
        return "my-board rev a fw 1.0"

    def do_listen(self, _):
        return "OK"

    def do_zero(self, _):
        self.good = self.sent = 0
        self.listening = True
        return "OK"

    def do_stop(self, _):
        self.transmitting, self.due = False, 0
        return "OK"

    def do_toggle(self, _):
        self.transmitting = not self.transmitting
        return "OK"

    def do_status(self, _):
        return f"tx={self.transmitting:d}"

    def do_send(self, argument):
        if argument == "forever":
            self.transmitting = True
            return "OK"
        self.carry(int(argument) + self.extra, self.lost)
        return f"done sent={self.sent}"

    def do_loop(self, argument):
        self.do_zero("")
        return f"{self.do_send(argument)} received={self.good}\r\nOK"

    def do_queue(self, argument):
        self.due = int(argument)
        return "OK"

    def do_wait(self, seconds):
        packets = round(1000 * float(seconds) * self.speed)
        self.carry(packets if self.transmitting else min(packets, self.due), self.lost)
        self.due = max(0, self.due - packets)
        return "waited"

    def do_count(self, _):
        return f"received={self.good}"

    def do_take(self, _):
        good, self.good = self.good, 0
        return f"received={good}"

    def do_finish(self, _):
        was_listening, self.listening = self.listening, False
        return f"received={self.good}" if was_listening else "ERROR not listening"

    def do_totals(self, _):
        self.carry(7 * self.transmitting)
        return f"sequence={self.sent} received={self.good}"

    def do_rssi(self, _):
        return f"rssi={-74.2 + 0.1 * (self.asked['rssi'] % 2):.1f}"

    def do_warmth(self, _):
        return "celsius=41.5"


@pytest.fixture
def console(tmp_path, monkeypatch):
    """console(burst=...) gives boards, and a driver with the released starter profile and those changes."""
    now = SimpleNamespace(boards=None)

    class Line:
        def __init__(self, address, baud):
            self.address, self.waiting = address, b""

        def send(self, data):
            if command := data.decode().strip():
                self.waiting += now.boards.answer(command).encode()

        def receive(self, timeout_s):
            """What follows the first line comes only after the next command, the worst time for it."""
            line, end, rest = self.waiting.partition(b"\n") if timeout_s else (b"", b"", self.waiting)
            self.waiting = rest
            return line + end

        open = close = lambda self: None

    monkeypatch.setattr(lines, "SerialStream", Line)
    monkeypatch.setattr(ssh.Ssh, "open", lambda *_: None)
    monkeypatch.setattr(ssh.Ssh, "run", lambda _, line, __: ssh.Completed(0, now.boards.answer(line), ""))

    def start(address="port", **changes):
        now.boards, profile = Boards(), tmp_path / "my-board.toml"
        steps = STARTER["console"] | {"wait": {"on": "tx", "send": "wait {seconds}", "reply": "^waited"}}
        profile.write_text(tomli_w.dumps(STARTER | {"console": steps | changes}))
        table = {"profile": str(profile), "tx": {"address": address}, "rx": {"address": address}}
        driver = plan_dut("mine", table, profile, lambda place: DriverContext(Wire(place))).driver
        for end in driver.ends.values():
            end.connect(1)
        return now.boards, driver

    return start
