"""The console profile, against the two emulated habits and against consoles made up here."""

import shutil
import subprocess
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dut_profiles.console.settings import ConsoleSettings
from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.errors import DutError, DutRebooted, InputError, RackError
from harness.formats.toml import validate
from harness.virtual.servers import PtyServer
from tests.campaign_runs import rewrite

SEQUENCE = {
    "on": "rx",
    "send": "lolactl counters",
    "reply": r"good=(?P<good>\d+) rx_sequence=(?P<sequence>\d+)",
}


@pytest.fixture
def e310(virtual_rack):
    with ExitStack() as stack:

        def start(**console):
            rack = virtual_rack(["e310"])
            bench = Bench(
                read_plan(rewrite(rack, lambda bench: bench["duts"]["e310"].update(console=console)))
            )
            stack.callback(bench.close)
            assert bench.plan.problems + bench.identify_instruments() == [] and not bench.power_up(["e310"])
            bench.route(bench.duts["e310"])
            bench.plan.instruments["attenuator"].driver.set(0)
            bench.duts["e310"].driver.count_packets(100)  # it locks
            return rack, bench, bench.duts["e310"].driver

        yield start


@pytest.mark.parametrize("console", [{}, {"counters": SEQUENCE}], ids=["stopped", "sequence"])
def test_counters_that_wrap_count_true_and_packets_that_never_arrive_are_lost(e310, console):
    _, bench, driver = e310(**console)
    clean = driver.count_packets(70_000)  # more than the counters hold
    assert clean.packets >= 70_000 and clean.errors == 0
    bench.plan.instruments["attenuator"].driver.set(31.5)
    dead = driver.count_packets(500)
    assert dead.errors == dead.packets >= 500


def test_a_transmitter_slower_than_its_profile_says_loses_no_sequence_numbers(e310):
    _, _, driver = e310(counters=SEQUENCE)
    driver._rate_hz *= 1.03
    assert driver.count_packets(20_000).errors == 0


def test_the_emulator_punishes_counters_read_while_they_move(e310):
    _, _, driver = e310()
    tx, rx = driver._settings.counters
    with driver.transmitting():
        sent = int(driver.ends["tx"].run(tx)["sent"])
        good = int(driver.ends["rx"].run(rx)["good"])
        good = int(driver.ends["rx"].run(rx)["good"]) - good
        sent = int(driver.ends["tx"].run(tx)["sent"]) - sent
    assert (sent - good) % 2**16 == 2 * 96


def test_an_unknown_host_key_is_refused(virtual_rack, tmp_path):
    rack = virtual_rack(["e310"])
    other = rewrite(
        rack, lambda bench: bench["duts"]["e310"]["rx"].update(known_hosts=str(tmp_path / "none"))
    )
    bench = Bench(read_plan(other))
    bench.identify_instruments()
    assert "host key" in str(bench.power_up(["e310"])["e310"])
    bench.close()


@pytest.mark.skipif(not shutil.which("ssh"), reason="needs OpenSSH's client")
def test_openssh_works_against_the_emulator(e310):
    rack, _, _ = e310()
    end = rack.bench["duts"]["e310"]["rx"]
    options = [
        "-F",
        "none",
        "-i",
        end["key"],
        "-o",
        f"UserKnownHostsFile={end['known_hosts']}",
        "-o",
        "BatchMode=yes",
    ]
    done = subprocess.run(
        ["ssh", *options, end["address"], "lolactl version"], capture_output=True, text=True
    )
    assert done.stdout.startswith("USRP E310 VIRTUAL"), done.stderr


BOARD = r"""
name = "desk"
[duts.mine]
profile = "mine.toml"
board = { address = "port", timeout = 5 }
route = { path = "cable", tx_peak_power = 0, rx_max_input = 0 }
"""
PROFILE = r"""
link = { frequency = "868 MHz", packet_rate = "1 MHz" }
[console]
line_end = "\r"
echo = true
error = "^nope"
identify = { send = "ver", reply = 'v(?P<firmware>\d+) up (?P<boot>\d+)' }
burst = { send = "loop {packets}", reply = '(?P<good>\w+)$' }
"""


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """One board with stale lines, echo, a prompt, colours and chatter, which answers `loop` as the test says."""
    folder, board = tmp_path_factory.mktemp("board"), {"boot": 1, "answer": b"0"}

    def serve(peer):
        while True:
            line = peer.read_line(b"\r")
            answer = b"v7 up %d" % board["boot"] if line == b"ver" else board["answer"] if line else b""
            peer.write(b"55\r\n" + line + b"\r\n[dbg] tick.\n\x1b[32m" + answer + b"\x1b[0m\ruart:~$ ")

    server = PtyServer(folder / "port", serve)
    (folder / "mine.toml").write_text(PROFILE)
    (folder / "bench.toml").write_text(BOARD.replace('"port"', f'"{folder / "port"}"'))
    driver = read_plan(folder / "bench.toml").duts["mine"].driver

    def count(answer, reboot=False):
        assert driver.ends["board"].connect(5).firmware == "7"
        board.update(answer=answer, boot=board["boot"] + reboot)
        return driver.count_packets(100)

    yield count
    driver.ends["board"].close()
    server.close()


def test_echo_prompt_colours_and_chatter_are_not_taken_for_the_reply(made_up):
    assert made_up(b"97").errors == 3 and made_up(b"0x60").errors == 4


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (b"101", DutError, "101 good packets of 100 sent"),
        (b"many", DutError, "'many' for good, which is no count"),
        (b"nope!", DutError, "the board refused 'loop 100'"),
        (b"9\xfe7", RackError, "garbled"),
        (b"9" * 80_000, RackError, "ran past"),
    ],
    ids=["too many", "a word", "refusal", "garbage", "endless"],
)
def test_nonsense_never_becomes_a_count(made_up, answer, error, message):
    with pytest.raises(error, match=message):
        made_up(answer)


def test_a_silent_reboot_is_noticed_by_its_boot_number(made_up):
    with pytest.raises(DutRebooted):
        made_up(b"12", reboot=True)


@given(st.binary(max_size=12))
def test_any_reply_is_a_possible_count_or_a_named_error(made_up, noise):
    try:
        assert 0 <= made_up(noise + b"\r\n50").errors <= 100
    except (DutError, RackError) as error:
        assert "duts.mine" in str(error)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"burst": {"send": "go", "reply": "(?P<good>.)"}}, "must hold {packets}"),
        ({"burst": {"send": "go {pakets}"}}, "Did you mean 'packets'"),
        ({"counters": {"send": "c", "reply": "(?P<good>.)"}}, "never arrive would go uncounted"),
        (
            {"counters": [{"send": "a", "reply": "(?P<good>.)"}, {"send": "b", "reply": "(?P<sequence>.)"}]},
            "must come in one reply",
        ),
        ({"start": {"send": "on"}}, "nothing could stop the transmitter"),
        ({"setup": {"send": "a\nb"}}, "one line"),
    ],
)
def test_a_profile_that_could_miscount_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        validate(ConsoleSettings, {"identify": {"send": "v", "reply": "v"}, **table}, tmp_path)
