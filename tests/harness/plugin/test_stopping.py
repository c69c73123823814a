"""The door, a stop request and a deadline each take effect, whatever a campaign does."""

import os
import select
import signal
import subprocess
import sys
import time

import pytest

from harness.results.store import open_store
from harness.runs.live_page import is_stand_in
from tests.campaign_runs import PATIENCE_S, ROOT, is_safe, outside_pytest, own_campaign, wait_until

STUBBORN = """
import pathlib, time
HERE = pathlib.Path(__file__).parent

def test_first(link, record):
    record("marker", 1, unit="1", limits=(0, 2))

def test_stubborn(link, record):
{body}

def test_never(link, record):
    record("late", 1, unit="1")
"""
SWALLOWS_ONCE = """
    try:
        with link.transmitting():
            (HERE / "ready").touch()
            time.sleep(600)
    except:
        pass
"""
SWALLOWS_FOR_EVER = """
    while True:
        try:
            try:
                with link.dut.driver.transmitting():
                    (HERE / "ready").touch()
                    time.sleep(600)
            except:
                try:
                    record("after the stop", 1, unit="1")
                finally:
                    time.sleep(0.05)
        except:
            pass
"""
HOLDS_THE_INTERPRETER = """
    import ctypes, functools, operator
    capture = b"x" * 2**30  # the system frees this before it closes the killed run's ports
    libc = ctypes.PyDLL(None)
    calls = [functools.partial(libc.mkdir, bytes(HERE / "ready"), 0o700), functools.partial(libc.sleep, 600)]
    with link.transmitting():
        list(map(operator.call, calls))  # no other thread runs from "ready" on
"""


@pytest.fixture
def stubborn(virtual_rack, started_campaign, tmp_path):
    def start(body, *options):
        rack = virtual_rack(["lola"])
        path = own_campaign(tmp_path, STUBBORN.format(body=body))
        run = started_campaign(path, "--bench", rack.bench_file, *options)
        wait_until(lambda: (tmp_path / "ready").exists() or run.process.poll() is not None, "the campaign")
        assert rack.controls["transmitting"]() == ["lola"], run.finish().stdout
        return rack, run

    return start


@pytest.mark.parametrize(
    ("body", "stop"),
    [
        (SWALLOWS_ONCE, "SIGINT"),
        (SWALLOWS_FOR_EVER, "SIGTERM"),
        (SWALLOWS_FOR_EVER, "door"),
    ],
    ids=["once-SIGINT", "for ever-SIGTERM", "for ever-door"],
)
def test_a_run_that_was_told_to_stop_stops_and_looks_like_no_pass(stubborn, body, stop):
    rack, run = stubborn(body)
    rack.controls["open-door"]() if stop == "door" else run.process.send_signal(getattr(signal, stop))
    wait_until(lambda: is_safe(rack), "the safe state")
    while run.process.poll() is None:
        assert is_safe(rack)
        time.sleep(0.01)
    run.finish()
    assert (run.returncode, run.run.status) == (2, "aborted") and stop in run.stdout, run.stdout
    assert run.verdicts == {"test_first[lola]": "passed", "test_stubborn[lola]": "error"}
    assert {m.metric for m in run.measurements} == {"temperature", "marker"}
    assert run.junit == {"test_first[lola]": [], "test_stubborn[lola]": ["error"], "the run": ["error"]}
    assert run.allure["test_stubborn[lola]"] == "broken"


def test_the_door_acts_while_a_call_into_c_holds_the_interpreter(stubborn):
    rack, run = stubborn(HOLDS_THE_INTERPRETER)
    rack.controls["open-door"]()
    report = run.results / "report.html"
    wait_until(lambda: report.exists() and not is_stand_in(report), "the guard's report")
    run.finish()
    assert is_safe(rack) and not run.run.unsafe, run.run.notes
    assert run.run.status == "aborted" and "The chamber's door is open." in run.run.notes[-1]
    assert run.junit == {"the run": ["error"]}


def test_a_test_that_ignores_its_deadline_ends_the_run(stubborn):
    rack, run = stubborn(
        SWALLOWS_FOR_EVER.replace("record(", "print("), "--test-deadline=6", "-k", "not first"
    )
    run.finish()
    assert is_safe(rack) and run.run.status == "aborted" and "deadline of 6 s" in run.stdout, run.stdout


NEVER_RETURNS = """
import pytest, time

def test_prove(link):
    pass

@pytest.mark.deadline(1.5)
def test_never_returns(link):
    with link.dut.driver.transmitting():
        time.sleep(600)

@pytest.mark.deadline(1.5)
def test_loops(link):
    while True:
        try:
            link.count_errors(100)
        except Exception:
            pass

@pytest.mark.deadline(1.5)
def test_swallows(link):
    try:
        time.sleep(600)
    except:
        pass

@pytest.mark.deadline("soon")
def test_wrong(link):
    pass

def test_next(link, record):
    assert control("transmitting") == []
    record("lost", link.count_errors(100).errors, unit="1", limits=(None, 0))
"""


def test_a_test_that_misses_its_deadline_is_an_error_and_the_run_goes_on(virtual_rack, campaign, tmp_path):
    rack = virtual_rack(["lola"])
    run = campaign(own_campaign(tmp_path, NEVER_RETURNS, rack), "--bench", rack.bench_file)
    assert list(run.verdicts.values()) == ["passed", *["error"] * 4, "passed"], run.stdout
    assert sum("deadline of 1.5 s" in outcome.message for outcome in run.outcomes) == 3
    assert "not 'soon'" in run.stdout and run.run.status == "complete" and is_safe(rack)


DEBUGGED = """
import pytest

@pytest.fixture
def on(link):
    with link.transmitting():
        yield

def test_breakpoint(link, record):
    with link.transmitting():
        breakpoint()
        record("level", link.dut.driver.read_level(), unit="dB")

def test_fails(link, on):
    raise KeyError

def test_never(link, record):
    record("late", 1, unit="1")
"""


def test_a_debuggers_prompt_mutes_and_a_door_opened_at_it_ends_the_run(virtual_rack, tmp_path):
    rack = virtual_rack(["lola"])
    terminal, theirs = os.openpty()
    command = [
        sys.executable,
        "-m",
        "pytest",
        own_campaign(tmp_path, DEBUGGED),
        "--pdb",
        "-p",
        "no:cacheprovider",
    ]
    command += [f"--bench={rack.bench_file}", f"--results={tmp_path}"]
    run = subprocess.Popen(
        command, cwd=ROOT, env=outside_pytest(), stdin=theirs, stdout=theirs, stderr=theirs
    )
    screen, prompts = "", 0
    try:
        while "Report: " not in screen and select.select([terminal], [], [], PATIENCE_S)[0]:
            screen += os.read(terminal, 65536).decode(errors="replace")
            if screen.endswith("(Pdb) "):
                assert rack.controls["transmitting"]() == [], screen
                if (prompts := prompts + 1) == 3:  # after the breakpoint, and after its test's error
                    assert rack.controls["outputs"]()
                    rack.controls["open-door"]()
                    wait_until(lambda: is_safe(rack), "the safe state")
                    rack.controls["shut-door"]()
                os.write(terminal, b"continue\n")
        assert run.wait(PATIENCE_S) == 2 and is_safe(rack), screen
    finally:
        run.kill()
        os.close(terminal)
        os.close(theirs)
    with open_store(tmp_path, create=False) as store:
        assert "The chamber's door is open." in store.runs()[0].notes
        assert [(m.metric, bool(m.void)) for m in store.measurements() if m.campaign == "mine"] == [
            ("level", True)
        ]
