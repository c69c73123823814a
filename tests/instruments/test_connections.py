"""Instruments that greet, reset, end their lines otherwise, or take one client."""

import re
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.bench import guard
from harness.errors import RackError
from harness.transport import scpi_link
from harness.transport.port import NoReply
from harness.transport.scpi import Scpi
from harness.transport.wire_log import Wire
from harness.virtual.servers import Hangup
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks

IDENTITY = "Maker,Box,VIRTUAL,1.0"
EXAMPLES = blocks(ROOT / "docs" / "connections.md", "toml")
either_link = pytest.mark.parametrize("link", ["socket", "serial"])


class Box:
    """Relays, and a digital input with a shut door on it."""

    def __init__(self, greeting=b"", identity=IDENTITY, end=b"\n", reply_end=None):
        self.greeting, self.identity, self.end = greeting, identity, end
        self.reply_end = end if reply_end is None else reply_end
        self.heard, self.errors, self.door = [], [], "1"
        self.deaf_for = 0  # questions
        self.slot = threading.Lock()

    def serve(self, peer):
        greeting = self.greeting
        while True:
            self.heard.append(line := peer.read_line(self.end).decode())
            if self.deaf_for:
                self.deaf_for -= "?" in line
                continue
            peer.write(greeting)  # at the worst time: after the first question, ahead of its answer
            greeting = b""
            replies = {"*IDN?": self.identity, "DIG:INP?": self.door, "*OPC?": "done"}
            if line == "SYST:ERR?":
                replies[line] = self.errors.pop() if self.errors else '0,"No error"'
            if line in replies:
                peer.write(replies[line].encode() + self.reply_end)

    def serve_one_client(self, peer):
        if not self.slot.acquire(blocking=False):
            raise Hangup
        try:
            self.serve(peer)
        finally:
            self.slot.release()


@pytest.mark.parametrize(
    "greeting",
    [b"Relay box 2.1 ready\r\n\r\n", b"Welcome, this is the Box, by Maker\n", f"{IDENTITY}\n".encode()],
)
def test_a_greeting_is_passed_over_and_a_shut_door_reads_as_shut(small, greeting):
    box = Box(greeting)
    door = small.instrument("scpi-interlock", small.visa("socket", box.serve))
    for _ in range(2):
        assert door.open().text == IDENTITY and door.is_closed() and door.is_closed()
    assert box.heard == ["*IDN?", "DIG:INP?", "DIG:INP?"] * 2


@pytest.mark.parametrize(("link", "asked"), [("socket", 1), ("serial", 2)])
def test_an_identity_with_no_commas_is_the_last_line_before_a_pause(small, link, asked):
    box = Box(identity="Box VIRTUAL\nmodel 2")
    door = small.instrument("scpi-interlock", small.visa(link, box.serve), model="model 2")
    small.enter_context(pytest.MonkeyPatch.context()).setattr(scpi_link, "FOLLOW_S", 0.25)
    assert door.open().text == "model 2" and door.is_closed() and box.heard.count("*IDN?") == asked


class Recital:
    """A stream that says its lines once it has been asked."""

    address = "a script"
    open = close = lambda self: None

    def __init__(self, lines):
        self.lines, self.pending = lines, b""

    def send(self, data):
        self.pending += self.lines if data == b"*IDN?\n" else b"1\n"

    def receive(self, timeout_s):
        data, self.pending = self.pending, b""
        return data


@given(st.lists(st.binary(max_size=20).filter(lambda line: line.count(b",") < 2), max_size=4))
def test_any_greeting_without_fields_is_passed_over(lines):
    wire = Wire("door", tap=lambda _: Recital(b"\n".join([*lines, IDENTITY.encode(), b""])))
    scpi = Scpi("TCPIP::127.0.0.1::1::SOCKET", wire, timeout_s=20, has_error_queue=False)
    assert (scpi.open(), scpi.query("A?")) == (IDENTITY, "1")


def test_an_instrument_that_resets_when_its_port_opens_is_opened_once_and_asked_again(small):
    box = Box(b"\xf0booted\n")
    small.on_open = lambda: setattr(box, "deaf_for", 1)
    door = small.instrument("scpi-interlock", small.visa("serial", box.serve), timeout=1)
    assert door.open().text == door.open().text == IDENTITY and door.is_closed()
    assert len(small.opened) == 1


@either_link
def test_an_instrument_that_ends_its_lines_with_cr_has_its_keys(small, link):
    box = Box(end=b"\r")
    keys = {"line_end": "\r", "reply_end": "\r", "states": {"a": ["CLOS 1", "*OPC?"]}}
    small.instrument("scpi-switch", small.visa(link, box.serve), **keys).select("a")
    assert [line for line in box.heard if line] == ["*IDN?", "SYST:ERR?", "CLOS 1", "SYST:ERR?", "*OPC?"]


@pytest.mark.parametrize(
    ("link", "end", "advice"), [("socket", b"\r", r'reply_end = "\r"'), ("serial", b"", 'reply_end = ""')]
)
def test_a_reply_with_another_end_gets_the_key_and_no_word_of_power(small, link, end, advice):
    door = small.instrument("scpi-interlock", small.visa(link, Box(reply_end=end).serve), timeout=0.4)
    with pytest.raises(NoReply) as raised:
        door.open()
    assert advice in str(raised.value) and not re.search("switched on|cable|baud", str(raised.value))


def test_an_instrument_that_has_answered_is_not_said_to_be_switched_off(small):
    box = Box()
    door = small.instrument("scpi-interlock", small.visa("socket", box.serve), timeout=0.4)
    door.open()
    box.deaf_for = 1
    with pytest.raises(NoReply, match=r"in 0.4 s\. It answered before"):
        door.open()


class Ka3005p:
    """As libsigrok's korad-kaxxxxp driver describes it: no terminators, five-character readings, one status byte."""

    COMMAND = re.compile(rb"\*IDN\?|STATUS\?|[VI](SET|OUT)1\?|OUT[01]|[VI]SET1:[0-9.]+(?=[A-Z*])")

    def __init__(self, load_ohm):
        self.load_ohm, self.on, self.set = load_ohm, False, {"V": 12.0, "I": 5.0}

    def serve(self, peer):
        """The real one ends a number by a pause. Here the next command does, so that no time is measured."""
        pending = b""
        while True:
            pending += peer.read(1)
            if found := self.COMMAND.match(pending):
                pending = pending[found.end() :]
                peer.write(self.run(found[0].decode()))

    def run(self, command):
        regulates = self.set["V"] / self.load_ohm <= self.set["I"]
        volts = min(self.set["V"], self.set["I"] * self.load_ohm) * self.on
        if command.startswith("OUT"):
            self.on = command == "OUT1"
        elif ":" in command:
            self.set[command[0]] = float(command[6:])
        return {
            "*IDN?": b"KORAD KA3005P V5.5 SN:VIRTUAL",
            "STATUS?": bytes([(regulates and self.on) | 1 << 5 | self.on << 6]),  # off, it is a space
            "VSET1?": b"%05.2f" % self.set["V"],
            "ISET1?": b"%05.3f" % self.set["I"] + b"K",
            "VOUT1?": b"%05.2f" % volts,
            "IOUT1?": b"%05.3f" % (volts / self.load_ohm),
        }.get(command, b"")


@either_link
def test_a_ka3005p_is_driven_by_the_manuals_table(small, monkeypatch, link):
    monkeypatch.setattr(scpi_link, "FOLLOW_S", 0.1)
    entry, table = (text for text in EXAMPLES if "ka3005p" in text.lower())
    keys = tomllib.loads(entry)["instruments"]["supply"] | {"pace": 0}
    (small.folder / keys["table"]).write_text(table)
    korad = Ka3005p(load_ohm=100)
    supply = small.instrument(**keys | {"address": small.visa(link, korad.serve)})
    assert supply.open().text == "KORAD KA3005P V5.5 SN:VIRTUAL"
    supply.configure(1, 3.3, 0.05, 3.6)
    assert supply.output_state(1) == "off"
    supply.set_output(1, True)
    assert (supply.output_state(1), supply.measure_voltage(1), supply.measure_current(1)) == (
        "regulating",
        3.3,
        0.033,
    )
    korad.load_ohm = 10
    assert supply.output_state(1) == "current-limit"
    supply.set_output(1, False)
    assert not korad.on


def test_the_manuals_other_examples_are_a_valid_bench(small):
    small.file.write_text("\n".join(['name = "docs"', *(t for t in EXAMPLES if "ka3005p" not in t.lower())]))
    assert small.problems(**tomllib.loads(small.file.read_text())) == ""


def one_box(address, **door):
    shared = {"address": address, "timeout": 20, "settle": 0}
    instruments = {
        "door": shared | {"driver": "scpi-interlock"} | door,
        "switch": shared | {"driver": "scpi-switch", "states": {"a": ["CLOS 1", "*OPC?"]}},
    }
    return {"instruments": instruments, "chamber": {"interlock": "door"}}


def drivers(bench):
    return [bench.plan.instruments[name].driver for name in ("door", "switch")]


@either_link
def test_a_switch_and_an_interlock_share_one_client_from_two_threads(small, link):
    box = Box()
    box.errors.append('-113,"Left by a stranger"')
    address = small.visa(link, box.serve_one_client)
    document = one_box(address)
    document["instruments"]["door"]["address"] = address.replace("TCPIP", "TCPIP0").replace("::INSTR", "")
    bench = small.bench(**document)
    assert bench.identify_instruments() == []
    door, switch = drivers(bench)
    connections = box.heard.count("*IDN?")
    with ThreadPoolExecutor() as pool:
        polls = pool.submit(lambda: {door.is_closed() for _ in range(50)})
        assert {switch.scpi.query("*OPC?") for _ in range(50)} == {"done"} and polls.result() == {True}
    door.close()
    switch.select("a")
    assert box.heard.count("*IDN?") == connections
    switch.close()
    assert not switch.scpi._port.is_open


def test_each_sharer_checks_a_new_connection_and_errors_name_the_one_that_asked(small):
    box = Box()
    bench = small.bench(**one_box(small.visa("socket", box.serve_one_client)))
    door, switch = drivers(bench)
    assert bench.identify_instruments() == []
    with pytest.raises(NoReply, match=r"^instruments\.door: "):
        door.scpi.query("SILENT?", timeout_s=0.01, repeatable=False)
    box.identity = "Maker,Other,VIRTUAL,1.0"
    door.open()
    with pytest.raises(RackError, match=r"^instruments\.switch: was 'Maker,Box"):
        switch.select("a")
    assert "CLOS 1" not in box.heard


def test_the_watchdog_uses_a_shared_connection_that_the_main_thread_is_shut_out_of(small):
    box = Box()
    bench = small.bench(**one_box(small.visa("socket", box.serve_one_client)))
    door, switch = drivers(bench)
    assert bench.identify_instruments() == []
    bench.plan.log.shut_out(threading.current_thread())
    with pytest.raises(RackError, match="nothing more is sent"):
        switch.select("a")
    with ThreadPoolExecutor() as pool:
        assert pool.submit(door.is_closed).result()
    assert "CLOS 1" not in box.heard


def test_the_guard_polls_a_shared_door_without_keeping_the_box_from_its_run(small):
    box = Box()
    document = one_box(small.visa("socket", box.serve_one_client))
    guards, runs = small.bench(**document), small.bench(**document)
    box.door = "0"
    assert guard._trouble({"door": True}, guards, 3.0) == "The chamber's door is open."
    assert runs.identify_instruments() == []


def test_a_box_that_is_slow_to_free_its_one_client_is_asked_again(small):
    box, refusals = Box(), [Hangup] * len(scpi_link.RELEASE_S)

    def serve(peer):
        if refusals:
            raise refusals.pop()
        box.serve(peer)

    assert small.instrument("scpi-interlock", small.visa("socket", serve)).open().text == IDENTITY


def test_a_box_that_another_program_holds_is_not_said_to_be_switched_off(small):
    box = Box()
    box.slot.acquire()
    with pytest.raises(RackError, match=r"another program may hold it\.$"):
        small.instrument("scpi-interlock", small.visa("socket", box.serve_one_client)).open()


def test_sharers_must_agree_and_a_board_shares_with_nothing(small):
    assert "so both need the same serial keys" in small.problems(**one_box("ASRL1::INSTR", parity="odd"))
    board = small.console({"identify": {"send": "v", "reply": "v"}}, address="rfc2217://localhost:7000")
    assert "is already the port of instruments.door" in small.problems(
        **one_box("ASRLrfc2217://127.0.0.1:7000::INSTR"), duts=board
    )
