"""The steps of made-up consoles, and the ways in which their replies are damaged."""

import random
import tomllib

import pytest

from harness.transport.port import TransportError
from tests.campaign_runs import ROOT

STARTER = tomllib.loads((ROOT / "tests/released/125e413/lab/profiles/my-board.toml").read_text())
RECEIVED = r"received=(?P<good>\d+)"
ZERO = {"on": "rx", "send": "zero", "reply": "^OK"}
SEND = {"on": "tx", "send": "send {packets}", "reply": r"^done sent=(?P<sent>\d+)"}
LOGS = ["[00:00:12.345] <inf> tick\r\n", "\r\n<wrn> low\r\n", "00:12 tick\r\n", "7 retries\r\n"]
OVER = pytest.mark.parametrize("address", ["port", "ssh://root@board.invalid"], ids=["serial", "ssh"])


def reading(command):
    return {"on": "rx", "send": command, "reply": RECEIVED}


def splits(line):
    """Each log line at each byte."""
    return [lambda r, at=at, log=log: r[:at] + log + r[at:] for at in range(len(line) + 1) for log in LOGS]


def slips(line, seed=0):
    """Each byte lost, and each changed to a digit."""
    texts = [
        (at, text) for at in range(len(line)) for text in ("", random.Random(seed + at).choice("123456"))
    ]
    return [lambda r, at=at, text=text: r[:at] + text + r[at + 1 :] for at, text in texts]


def late(line):
    return [lambda reply: f"{line}\r\n{reply}"]


def taken(driver, read):
    """As the bench takes a reading, but an error that blames the board is let through."""
    try:
        return read()
    except TransportError:
        for end in driver.ends.values():
            end.connect(1)
        return read()


def losses(boards, driver, command, damages, nth=1, packets=1000):
    """The counts that come out when the nth next reply to that command is damaged."""
    counts = set()
    for damage in damages:
        boards.spoil = {(command, boards.asked[command] + nth): damage}
        count = taken(driver, lambda: driver.count_packets(packets))
        assert not boards.spoil
        counts.add((count.packets, count.errors))
    return counts
