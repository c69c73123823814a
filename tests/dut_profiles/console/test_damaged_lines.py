"""No damaged line becomes a number, with profiles that were written before anyone thought of it."""

import random
import re
import shutil

import pytest

from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.errors import DutError
from tests.campaign_runs import ROOT
from tests.dut_profiles.console.scripts import (
    LOGS,
    OVER,
    RECEIVED,
    SEND,
    ZERO,
    late,
    losses,
    reading,
    slips,
    splits,
)

QUEUE = {"on": "tx", "send": "queue {packets}", "reply": "^OK", "then_wait": True}


@OVER
@pytest.mark.parametrize("lost", [0, 13, 900, 1000])
@pytest.mark.parametrize("nth", [1, 2])
def test_a_count_is_read_again_however_its_line_is_damaged(console, address, lost, nth):
    boards, driver = console(address)
    driver.count_packets(10)
    boards.lost, line = lost, f"received={1000 - lost}"
    damages = splits(line) + slips(line, seed=lost) + late("received=1000")
    assert losses(boards, driver, "count", damages, nth) == {(1000, lost)}


@pytest.mark.parametrize("command", ["count", "take", "finish"])
def test_the_very_first_count_is_checked_too(console, command):
    for damage in random.Random(1).sample(splits("received=1000")[9 * len(LOGS) :], 10):
        boards, driver = console(burst=[ZERO, SEND, reading(command)])
        assert losses(boards, driver, command, [damage]) == {(1000, 0)}


@OVER
@pytest.mark.parametrize("lost", [0, 13, 1000])
@pytest.mark.parametrize(
    ("command", "burst"),
    [
        ("take", [ZERO, SEND, reading("take")]),
        ("finish", [ZERO, SEND, reading("finish")]),
        ("loop", {"on": "rx", "send": "loop {packets}", "reply": RECEIVED}),
    ],
    ids=["clears on read", "refuses a second read", "in the step that sends"],
)
def test_a_count_that_answers_once_is_never_taken_from_a_split_line(console, address, command, burst, lost):
    line = "done sent=1000 " * (command == "loop") + f"received={1000 - lost}"
    boards, driver = console(address, burst=burst)
    assert driver.count_packets(10).errors == 0
    boards.lost = lost
    for damage in splits(line) + late(re.sub(r"\d+$", "500", line)):
        assert losses(boards, driver, command, [damage]) == {(1000, lost)}


@pytest.mark.parametrize("command", ["count", "take", "finish"])
def test_no_batch_is_discarded_for_its_losses(console, command):
    boards, driver = console(burst=[ZERO, SEND, reading(command)])
    driver.count_packets(10)
    before, wanted = boards.asked.copy(), [0, 1000, 0, 990, 1, 0, 900]
    for boards.lost in wanted:
        assert driver.count_packets(1000).errors == boards.lost
    spent = boards.asked - before
    assert spent["send"] == len(wanted) and spent.total() == 4 * len(wanted)  # one round trip for the check


@OVER
@pytest.mark.parametrize("lost", [0, 13])
def test_the_number_sent_is_checked_without_asking_twice(console, address, lost):
    boards, driver = console(address, burst=[ZERO, SEND, reading("count")])
    boards.lost, line = lost, "done sent=1000"
    assert losses(boards, driver, "send", splits(line) + slips(line) + late("done sent=10")) == {(1000, lost)}


def test_a_board_that_sends_another_number_is_believed_from_its_second_batch_on(console):
    boards, driver = console(burst=[ZERO, SEND, reading("count")])
    boards.extra = 8
    assert [driver.count_packets(n).packets for n in (1000, 1000, 400)] == [1008, 1008, 408]
    assert boards.asked["send"] == 4


def test_a_command_that_may_be_the_one_that_sends_is_never_repeated(console):
    boards, driver = console(burst=[ZERO, SEND, {"on": "tx", "send": "count", "reply": RECEIVED}])
    driver.count_packets(1000)
    assert boards.asked["count"] == boards.asked["send"]


def test_a_bare_number_after_every_reply_is_learnt_to_be_no_piece_of_the_count(console):
    boards, driver = console(burst=[ZERO, SEND, reading("take") | {"repeat": False}])
    boards.do_take = lambda _: "received=997\r\n3"
    assert driver.count_packets(1000).errors == 3


@OVER
@pytest.mark.parametrize("nth", [1, 2, 3, 4])
@pytest.mark.parametrize("group", ["sent", "sequence"])
def test_free_running_counters_are_checked(console, address, group, nth):
    counters = {"on": "rx", "send": "totals", "reply": rf"sequence=(?P<{group}>\d+) {RECEIVED}"}
    boards, driver = console(address, burst=[], counters=counters)
    boards.lost, line = 13, "sequence=123456 received=123456"
    boards.carry(123_456)
    counts = losses(boards, driver, "totals", splits(line) + slips(line) + late("sequence=9 received=9"), nth)
    assert {errors for _, errors in counts} == {13} and all(1000 <= sent < 1040 for sent, _ in counts)


def test_counters_that_lose_packets_between_any_two_readings_are_still_counted(console):
    counters = {"on": "rx", "send": "totals", "reply": rf"sequence=(?P<sequence>\d+) {RECEIVED}"}
    boards, driver = console(burst=[], counters=counters, counter_bits=16)
    boards.carry = lambda packets, lost=0, carry=boards.carry: carry(packets, -(-packets // 2))
    boards.carry(60_000)
    for nth in range(1, 7):
        for sent, errors in losses(boards, driver, "totals", splits("x" * 29)[::3], nth):
            assert errors / sent == pytest.approx(0.5, abs=0.02)


@OVER
@pytest.mark.parametrize("nth", [1, 2, 3])
def test_no_damaged_level_or_temperature_is_believed(console, address, nth):
    boards, driver = console(
        address, temperature={"send": "warmth", "reply": r"celsius=(?P<temperature>\S+)"}
    )
    for command, line, truth, read in [
        ("rssi", "rssi=-74.2", -74.15, lambda: [driver.read_level() for _ in range(3)]),
        ("warmth", "celsius=41.5", 41.5, lambda: list(driver.read_temperatures().values())),
    ]:
        for damages, error in ((splits(line) + late(line[:-4] + "20.0"), 0.06), (slips(line), 0.56)):
            for damage in damages:
                boards.spoil = {(command, boards.asked[command] + nth): damage}
                with driver.transmitting():
                    assert all(abs(value - truth) < error for value in read())


def test_a_series_of_levels_costs_one_round_trip_more(console):
    boards, driver = console()
    with driver.transmitting():
        for _ in range(10):
            driver.read_level()
    assert boards.asked["rssi"] == 11


def test_a_level_that_is_never_a_number_is_the_boards_fault(console):
    boards, driver = console()
    boards.do_rssi = lambda _: "rssi=..."
    with pytest.raises(DutError, match=r"'\.\.\.' for level, which is no number"):
        driver.read_level()


@pytest.mark.parametrize(
    ("after", "speed"),
    [([reading("count")], speed) for speed in (1.0, 0.95, 0.6, 0.3)]
    + [([reading("take")], speed) for speed in (0.95, 0.8)]
    + [([{"on": "tx", "send": "stop", "reply": "^OK"}, reading("count")], speed) for speed in (0.95, 0.8)],
)
def test_a_board_slower_than_its_packet_rate_loses_nothing_by_then_wait(console, after, speed):
    boards, driver = console(burst=[ZERO, QUEUE, *after])
    boards.speed = speed
    assert [driver.count_packets(packets).errors for packets in (1000, 20, 5000)] == [0, 0, 0]


def test_a_board_that_keeps_its_packet_rate_is_waited_for_once(console):
    boards, driver = console(burst=[ZERO, QUEUE, reading("count")])
    assert driver.count_packets(1000).errors == 0 and boards.asked["wait"] == 1


def test_the_planted_log_line_spoils_no_count_of_the_released_starter(virtual_rack, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/released/125e413/lab", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    bench = Bench(read_plan(virtual_rack(["my-board"], ["split-line=2"]).bench_file))
    try:
        assert not bench.identify_instruments() and not bench.power_up(["my-board"])
        dut, heard = bench.duts["my-board"], []
        bench.route_at_least_attenuation(dut)
        dut.driver.narrate(heard.append)
        dut.driver.count_packets(200)  # it locks
        assert dut.driver.count_packets(1000).errors == 0
        assert any(line.endswith("good = 10") for line in heard)
    finally:
        bench.close()


def test_lolas_planted_log_lines_spoil_no_count(powered):
    rack, dut = powered("lola", ["split-line=2"], rx={"timeout": 1})
    dut.bench.route_at_least_attenuation(dut)
    notes = []
    dut.bench.plan.log.write = lambda device, mark, text: notes.append(text)
    dut.attempt(lambda: dut.driver.count_packets(200))  # it locks
    assert dut.attempt(lambda: dut.driver.count_packets(1000)).errors == 0
    rack.controls["split-line"]("0")
    assert dut.attempt(lambda: dut.driver.count_packets(1000)).errors == 0
    assert any("good 10[00:" in text for text in notes) and any(text.startswith("'[00:") for text in notes)
