"""The forms that stock firmware calls for, on made-up boards."""

import re
import shlex
from contextlib import nullcontext

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from dut_profiles.console import end as console_end
from dut_profiles.console.commands import as_text, fill_in
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step
from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.errors import DutError, DutRebooted, InputError, RackError, Unavailable
from harness.formats.toml import validate
from harness.transport.port import TransportError
from tests.dut_profiles.console.scripts import OVER, SEND, STARTER, ZERO, losses, reading, slips, splits

COUNT = reading("count")
QUEUE = {"on": "tx", "send": "queue {packets}", "reply": "^OK"}
PROGRESS = {"on": "tx", "send": "progress", "reply": r"^sent=(?P<sent>\d+)", "until": "idle$"}
LINES = {"on": "rx", "count": "Rx(?:(?P<good>Done)|(?P<lost>Timeout))$", "reply": "^OK"}
STATE = {"on": "tx", "send": "status", "reply": "^tx=(?:(?P<on>1|tone)|(?P<off>0))"}


def polled(console, address="port", step=PROGRESS):
    boards, driver = console(address, burst=[ZERO, QUEUE, step, COUNT])
    boards.do_progress = lambda _: f"sent={boards.sent} {'busy' if boards.due else 'idle'}"
    return boards, driver


def windows(console, address="port", **keys):
    """A receiver that prints a line for each packet, and loses every third."""
    burst = [{"on": "rx", "send": "window {packets}"}, SEND | {"reply": "^done"}, LINES]
    boards, driver = console(address, burst=burst, **keys)

    def do_window(packets):
        fates = ["RxTimeout" if (boards.sent + n) % 3 == 2 else "RxDone" for n in range(int(packets))]
        return "\r\n".join([*fates, f"rssi={-70 - boards.sent % 3}", "OK"])

    boards.do_window = do_window
    return boards, driver


@OVER
@pytest.mark.parametrize("between", [{}, {"then_wait": True}, {"pause": "0.2 s"}])
def test_a_step_that_only_reads_gets_what_came_after_the_last_reply_or_during_a_wait(
    console, address, between
):
    ended = {"on": "tx", "reply": r"^ended (?P<sent>\d+)"}
    boards, driver = console(address, burst=[ZERO, SEND | {"reply": "^done"} | between, ended, COUNT])
    boards.do_send = lambda n, send=boards.do_send: f"{send(n)}\r\nended {boards.sent}"
    boards.extra, boards.lost = 5, 2
    count = driver.count_packets(100)
    assert (count.packets, count.errors) == (105, 2) and bool(boards.asked["wait"]) == bool(between)


@pytest.mark.parametrize(
    "step", [PROGRESS, PROGRESS | {"reply": "^sent="}, PROGRESS | {"until": "={packets} "}]
)
@pytest.mark.parametrize("speed", [1.5, 1.0, 0.3])
def test_a_board_is_asked_until_it_is_done_however_slow_it_is(console, step, speed):
    boards, driver = polled(console, step=step)
    boards.speed = speed
    for packets in (1000, 1, 5000):
        count = driver.count_packets(packets)
        assert (count.packets, count.errors) == (packets, 0)
    assert speed < 1 or boards.asked["wait"] == 3


@OVER
@pytest.mark.parametrize("nth", [1, 2])
def test_no_damage_to_the_reply_that_says_done_changes_the_count(console, address, nth):
    boards, driver = polled(console, address)
    damages = splits("sent=1000 idle") + slips("sent=1000 idle")
    assert losses(boards, driver, "progress", damages, nth) == {(1000, 0)}


def test_frames_that_a_board_gives_up_are_not_lost_and_it_is_muted(console):
    boards, driver = polled(console, step=PROGRESS | {"until": "={packets} "})
    boards.do_queue = lambda n, queue=boards.do_queue: queue(max(1, int(n) - 7))
    stops = boards.asked["stop"]
    count = driver.count_packets(1000)
    assert (count.packets, count.errors) == (1000, 0) and boards.asked["stop"] > stops


def test_a_board_that_is_never_done_is_given_up_with_the_step_the_reply_and_the_pattern(console):
    boards, driver = polled(console, step=PROGRESS | {"reply": "^sent="})
    boards.speed = 0
    with pytest.raises(DutError, match=r"still gets 'sent=0 busy'\. console\.burst\.2 waits until 'idle\$'"):
        driver.count_packets(1000)


@OVER
@pytest.mark.parametrize(("most", "bursts"), [({}, 1), ({"max_batch": 1}, 30), ({"max_batch": 8}, 4)])
def test_lines_are_counted_while_both_ends_are_busy(console, address, most, bursts):
    boards, driver = windows(console, address, **most)
    count = driver.count_packets(30)
    assert (count.packets, count.errors, boards.asked["send"]) == (30, 10, bursts)


@OVER
def test_a_damaged_line_is_counted_neither_as_good_nor_as_lost(console, address):
    boards, driver = windows(console, address)
    lines = "RxDone\r\nRxDone\r\nRxTimeout\r\n"
    more = [lambda reply: reply[8:], lambda reply: "RxDone\r\n" + reply]
    assert losses(boards, driver, "window", splits(lines) + slips(lines) + more, packets=3) == {(3, 1)}


def test_a_count_that_matches_no_line_is_shown_with_the_lines(console):
    boards, driver = windows(console)
    boards.do_window = lambda _: "Received\r\nOK"
    with pytest.raises(RackError, match=r"burst\.2\.count, 'Rx.*matched 0 lines for 1 .*'Received'"):
        driver.count_packets(1)


def test_a_kind_of_loss_that_the_pattern_misses_is_an_error_and_no_better_error_rate(console):
    boards, driver = windows(console, max_batch=1)
    boards.do_window = lambda n, window=boards.do_window: window(n).replace("Timeout", "Error")
    with pytest.raises(RackError, match=r"burst\.2\.count.*'RxError'.*would bias") as raised:
        driver.count_packets(30)
    assert not isinstance(raised.value, TransportError)


def test_a_reboot_between_two_packets_lines_is_noticed(console):
    boards, driver = windows(console)
    boards.spoil = {("window", 1): lambda reply: reply[:8] + "my-board starting\r\n" + reply[8:]}
    with pytest.raises(DutRebooted):
        driver.count_packets(3)


def test_only_the_step_that_awaits_the_banner_may_reboot_the_board(console):
    boards, driver = console(setup={"send": "reset", "reply": "my-board starting"})
    boards.do_reset = lambda _: "\x00\r\nmy-board starting"
    driver.ends["rx"].prepare()
    boards.do_zero = boards.do_reset
    with pytest.raises(TransportError):
        driver.count_packets(1)


def toggling(console):
    mute = [
        {"on": "tx", "when": "=1", "send": "toggle", "reply": "^OK"},
        {"on": "tx", "when": "tone", "send": "stop", "reply": "^OK"},
    ]
    return console(mute=mute, tx_state=STATE)


def test_a_mute_sends_only_the_step_for_the_state_and_none_if_that_is_unknown(console):
    boards, driver = toggling(console)
    with driver.transmitting():
        pass
    assert (boards.transmitting, boards.asked["toggle"], boards.asked["stop"]) == (False, 1, 0)
    boards.transmitting, boards.do_status = True, lambda _: "tx=tone" if boards.transmitting else "tx=0"
    driver.ends["tx"].mute()
    assert (boards.transmitting, boards.asked["toggle"], boards.asked["stop"]) == (False, 1, 1)
    boards.do_status = lambda _: "ERROR"
    driver.ends["tx"].mute()
    assert boards.asked["toggle"] == 1 and driver.ends["tx"].is_transmitting() is None


def test_a_burst_that_ends_just_before_the_toggle_leaves_no_transmitter_on(console, monkeypatch):
    boards, driver = toggling(console)
    monkeypatch.setattr(console_end, "pause", None)  # every pause is the wait step's
    boards.spoil = {("status", boards.asked["status"] + 1): lambda reply: "tx=1\r\n"}
    driver.ends["tx"].mute()
    assert (boards.transmitting, boards.asked["toggle"]) == (False, 2)


def test_readings_are_scaled_and_read_from_hex(console):
    level = {"send": "rssi", "reply": r"rssi=(?P<level>\S+)", "scale": 0.25}
    register = {"send": "register", "reply": r"(?P<name>\w+)=(?P<value>\w+)", "base": 16, "scale": 10}
    burst = [ZERO, SEND, {"on": "rx", "send": "count", "reply": r"=(?P<good>\w+)", "base": 16}]
    boards, driver = console(level=level, burst=burst, commands={"register": register})
    boards.do_rssi, boards.do_register = lambda _: "rssi=-297", lambda _: "trim=1f"
    boards.do_count, boards.lost = lambda _: f"received={boards.good:x}", 744
    assert driver.count_packets(1000).errors == 744  # it prints 100
    assert driver.read_level() == -74.25 and driver.ask("rx", "register") == {"name": "trim", "value": "310"}


@pytest.mark.parametrize("started", [False, True])
def test_a_level_from_packets_is_never_an_earlier_packets(console, started):
    boards, driver = console(level_packets=2)
    true_db, last = [-60], []
    boards.do_rssi = lambda _: f"rssi={last[-1]}"

    def carry(packets, lost=0, carry=boards.carry):
        assert not boards.transmitting
        last.extend(true_db * (packets - lost))
        carry(packets, lost)

    boards.carry = carry
    with driver.transmitting() if started else nullcontext():
        for true_db[0] in (-60, -70):
            assert driver.read_level() == true_db[0] and boards.transmitting == started
        boards.lost = 2
        with pytest.raises(Unavailable, match="none arrives"):
            driver.read_level()
    assert not boards.transmitting


def test_a_level_with_no_command_is_taken_from_a_burst_whose_packet_arrived(console):
    _, driver = windows(console, level={"reply": r"rssi=(?P<level>\S+)"}, level_packets=1)
    assert {driver.read_level() for _ in range(6)} == {-70, -71}


def test_a_board_far_slower_than_its_packet_rate_loses_no_sequence_numbers(console):
    counters = {"on": "rx", "send": "totals", "reply": r"sequence=(?P<sequence>\d+) received=(?P<good>\d+)"}
    boards, driver = console(burst=[], counters=counters)
    boards.do_totals = lambda _: f"sequence={boards.sent} received={boards.good}"
    for boards.speed in (0.85, 0.5, 0.1):
        assert [driver.count_packets(packets).errors for packets in (1000, 1)] == [0, 0]


@OVER
def test_arguments_reach_the_board_as_text_and_outlast_a_setup(console, address):
    boards, driver = console(address, commands={"tag": {"send": "tag {text} {n}", "reply": "^OK"}})
    heard = []
    boards.do_tag = lambda words: heard.append(words) or "OK"
    driver.ask("rx", "tag", text="a {n} (b)", n=1.5)
    driver.ends["rx"].prepare()
    driver.count_packets(1)
    assert heard == 2 * ["a {n} (b) 1.5" if address == "port" else "'a {n} (b)' 1.5"]
    for arguments, message in [
        ({"text": "a\rstop", "n": 1}, "line end"),
        ({"text": "a"}, "needs the argument 'n'"),
        ({"text": "a", "n": 1, "txt": 1}, "Did you mean 'text'"),
        ({"text": None, "n": 1}, "text or a number"),
    ]:
        with pytest.raises(InputError, match=rf"duts\.mine\.rx, console\.commands\.tag: .*{message}"):
            driver.ask("rx", "tag", **arguments)
    assert len(heard) == 2 and driver.own_commands() == []


@pytest.mark.parametrize("value", ["a; reboot", "a && b", "$(b)", "`b`", "a > b"])
def test_an_argument_that_could_chain_a_command_is_quoted_over_ssh_and_refused_on_a_serial_line(value):
    assert as_text("say {x}", "x", value, line_end="\n", for_shell=True) == f"'{value}'"
    with pytest.raises(InputError, match="could start another command"):
        as_text("say {x}", "x", value, line_end="\n", for_shell=False)


@given(
    st.sampled_from(["say {x}", 'say "{x}"', "say '{x}'"]), st.text(" a'\"$`\\;\n\x1b{}x\u2028", max_size=8)
)
def test_any_argument_is_one_word_to_a_shell_or_is_refused(command, value):
    try:
        text = as_text(command, "x", value, line_end="\n", for_shell=True)
    except InputError:
        assert command != "say {x}" or not value.isprintable()
    else:
        assert shlex.split(fill_in(command, {"x": text})) == ["say", value]
        assert command == "say {x}" or value.isalpha()


@OVER
def test_a_profile_mistake_shows_the_step_the_reply_and_the_pattern(console, address):
    _, driver = console(address, burst=[ZERO, SEND | {"reply": r"^finished \d"}, COUNT])
    with pytest.raises((TransportError, DutError)) as raised:
        driver.count_packets(10)
    assert all(text in str(raised.value) for text in ("'send 10'", "'done sent=10'", "console.burst.1"))
    assert r"expects '^finished \d'" in str(raised.value)


@OVER
@pytest.mark.parametrize("said", ["Zephyr shell\r\ninfo: command not found", "ERROR 4"])
def test_other_firmware_is_named_by_what_it_said_and_gets_no_second_command(console, address, said):
    boards, driver = console(address)
    boards.asked.clear()
    boards.do_info = lambda _: said
    with pytest.raises((TransportError, DutError), match="may run other firmware") as raised:
        driver.ends["tx"].connect(1)
    assert all(repr(line) in str(raised.value) for line in said.splitlines()) and set(boards.asked) == {
        "info"
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"setup": {"on": "tx"}}, "needs send, reply or both"),
        ({"setup": {"reply": "a", "until": "b"}}, "so it needs send"),
        ({"setup": [{"send": "a"}, {"send": "a", "when": "b"}]}, r"console\.setup\.1, when means nothing"),
        ({"mute": {"send": "a", "when": "b"}}, "when needs a tx_state"),
        ({"burst": LINES | {"count": "(?P<good>a)"}}, "would pass for a lost packet"),
        ({"burst": [SEND, COUNT | {"scale": 2}]}, "a count cannot have a scale"),
        ({"burst": COUNT, "max_batch": 2}, "unless max_batch = 1"),
        ({"level": {"reply": "(?P<level>a)"}}, r"console\.level, send is required"),
        ({"level_packets": 1}, "level_packets needs level"),
        ({"commands": {"a": {"send": "a {name}"}}}, "Call the argument something else"),
        ({"error": "a{99999999999999999999}"}, "no regular expression"),
    ],
)
def test_a_form_that_cannot_work_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        validate(ConsoleSettings, {"identify": {"send": "v", "reply": "v"}, **table}, tmp_path)


def on_the_virtual_rack(virtual_rack, folder, monkeypatch, **keys):
    (folder / "profiles").mkdir()
    (folder / "profiles/mine.toml").write_text(
        tomli_w.dumps(STARTER | {"console": STARTER["console"] | keys})
    )
    monkeypatch.chdir(folder)
    monkeypatch.setattr("harness.config.lookup.find_folder", lambda: folder)
    return virtual_rack(["mine"])


def test_the_virtual_rack_makes_boards_with_the_new_forms(virtual_rack, tmp_path, monkeypatch):
    keys = {
        "burst": [ZERO, QUEUE, {"on": "tx", "reply": "^on air"}, PROGRESS, COUNT | {"base": 16}],
        "level": {"send": "rssi", "reply": r"rssi=(?P<level>-?\d+)", "scale": 0.1},
        "level_packets": 2,
        "commands": {"tag": {"send": "tag {text}", "reply": "^OK"}},
    }
    keys["burst"][-1]["reply"] = "received=(?P<good>[0-9a-f]+)"
    bench = Bench(read_plan(on_the_virtual_rack(virtual_rack, tmp_path, monkeypatch, **keys).bench_file))
    try:
        assert not bench.identify_instruments() and not bench.power_up(["mine"])
        bench.route_at_least_attenuation(bench.duts["mine"])
        driver = bench.duts["mine"].driver
        driver.count_packets(200)  # it locks
        assert driver.count_packets(1000).errors == 0 and driver.ask("rx", "tag", text="a b") == {}
        assert driver.read_level() == pytest.approx(-122 + 12.1 + 18, abs=1)  # floor, Eb/N0 and margin
    finally:
        bench.close()


def test_the_virtual_rack_says_which_form_it_cannot_make(virtual_rack, tmp_path, monkeypatch):
    rack = on_the_virtual_rack(virtual_rack, tmp_path, monkeypatch, burst=[SEND, LINES])
    assert re.search(r"console\.burst\.1: .* cannot .* uses count", rack.bench["virtual"]["absent"]["mine"])


@pytest.mark.parametrize(
    "step", [{"send": "go", "reply": "sent"}, {"send": "go {packets}", "reply": "ok", "then_wait": True}]
)
def test_only_a_step_that_sends_the_packets_and_answers_after_them_can_stand_alone(step):
    with pytest.raises(ValueError, match="stands_alone"):
        Step.model_validate(step | {"stands_alone": True})
