"""A run that was interrupted or refused never looks like a pass, and its exit status says whose fault it was."""

import re
import subprocess
import sys

import pytest

from harness.bench.lock import BenchLock
from harness.runs.results_folder import claimed
from tests.campaign_runs import ROOT, outside_pytest, own_campaign, wait_until

THREE = """
import os, signal

def test_first(record):
    record("a", 1, unit="V", limits=(0, 2))

def test_second(record):
    if "STOP" in os.environ:
        os.kill(os.getpid(), getattr(signal, os.environ["STOP"]))
    record("b", int(os.environ.get("B", 1)), unit="V", limits=(0, 2))

def test_third(record):
    record("c", 1, unit="V", limits=(0, 2))
"""


@pytest.fixture
def three(campaign, tmp_path):
    """Runs three tests on a bench with no devices, always into one results folder."""
    (tmp_path / "bench.toml").write_text('name = "desk"\n')
    fixed = (own_campaign(tmp_path, THREE), "-c", ROOT / "pyproject.toml", "--bench", tmp_path / "bench.toml")
    return lambda *options, **env: campaign(*fixed, *options, results=tmp_path / "results", env=env)


def headline(run):
    """The verdict at the top of the report, as it stands with no script run."""
    return re.search(r"<h1.*?</h1>", (run.results / "report.html").read_text("utf-8"), re.DOTALL)[0]


def looks_like_a_pass(run):
    """Each output that does."""
    looks = {
        "exit status": run.returncode == 0,
        "store": run.run.status == "complete",
        "JUnit": not any("error" in held for held in run.junit.values()),
        "Allure": "broken" not in run.allure.values(),
        "report": "Passed" in headline(run),
    }
    return [output for output, passes in looks.items() if passes]


def test_a_killed_run_replaces_the_last_pass_and_stays_interrupted_until_all_its_tests_have_run(three):
    assert len(looks_like_a_pass(three())) == 5
    killed = three(STOP="SIGKILL")
    wait_until(lambda: "Passed" not in headline(killed), "the guard's report")
    assert looks_like_a_pass(killed) == []
    partly = three("--resume", "-k", "first")
    assert looks_like_a_pass(partly) == [] and partly.returncode == 3 and "--resume" in partly.stdout
    whole = three("--resume")
    assert len(looks_like_a_pass(whole)) == 5 and whole.run.id == killed.run.id, whole.stdout
    assert not any("have not run" in note for note in whole.run.notes)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_breaks_the_running_test_in_every_output(three, name):
    run = three(STOP=name)
    assert looks_like_a_pass(run) == []
    assert run.junit["test_second"] == ["error"] and None not in run.junit
    assert run.allure["test_second"] == "broken"
    assert "The run was aborted" in headline(run)
    resumed = three("--resume")
    assert len(looks_like_a_pass(resumed)) == 5, resumed.stdout


def test_stopping_at_the_first_failure_blames_the_radio_and_a_resumed_run_still_fails(three):
    run = three("-x", B="9")
    assert (run.returncode, run.run.status, run.junit["test_second"]) == (1, "aborted", ["failure"])
    rest = three("--resume", "-k", "third")
    assert (rest.returncode, rest.run.status, rest.junit["test_second"]) == (1, "complete", ["failure"])


def test_a_refusal_replaces_the_last_pass_unless_a_run_is_writing_there(three, tmp_path):
    passed = three()
    (tmp_path / "bench.toml").write_text("name = ")
    with claimed(passed.results):
        assert looks_like_a_pass(three()) == ["store", "JUnit", "Allure", "report"]
    refused = three()
    assert looks_like_a_pass(refused) == [] and "bench.toml" in refused.run.notes[0]


def test_a_busy_bench_is_tonights_result(three, tmp_path):
    three()
    (tmp_path / "bench.toml").write_text(
        f'name = "desk"\n[instruments.pad]\ndriver = "hmc624"\naddress = "{tmp_path / "port"}"\n'
    )
    with BenchLock([str(tmp_path / "port")]) as lock:
        lock.acquire("a colleague", 0)
        refused = three()
    assert looks_like_a_pass(refused) == [] and "a colleague" in refused.run.notes[0]


FILLS_THE_DISK = """
import resource, signal

def test_fills(record):
    record("marker", 1, unit="1")
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))  # every write to a file now fails
    record("lost", 1, unit="1")
"""


def test_a_disk_that_stays_full_ends_the_run_with_a_message(tmp_path):
    (tmp_path / "bench.toml").write_text('name = "desk"\n')
    command = [
        sys.executable,
        "-m",
        "pytest",
        own_campaign(tmp_path, FILLS_THE_DISK),
        "-p",
        "no:cacheprovider",
    ]
    command += [
        f"--bench={tmp_path / 'bench.toml'}",
        f"--results={tmp_path}",
        f"--junitxml={tmp_path / 'own.xml'}",
    ]
    (tmp_path / "report.html").write_text("Passed, last night")
    done = subprocess.run(command, cwd=ROOT, env=outside_pytest(), capture_output=True, text=True)
    assert done.returncode == 3 and "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    assert "junit.xml: cannot be written" in done.stdout
    assert "report.html: cannot be written" in done.stdout and not (tmp_path / "report.html").exists()


def test_a_pytest_ini_that_hides_the_shipped_campaigns_is_named(radiorack, campaign, tmp_path):
    assert radiorack("init", tmp_path).returncode == 0
    (tmp_path / "bench.toml").write_text('name = "desk"\n')
    (tmp_path / "pytest.ini").write_text("[pytest]\n")
    run = campaign("-m", "anechoic", cwd=tmp_path)
    assert "No shipped campaign ran" in run.stdout and "pytest.ini" in run.stdout
    (tmp_path / "pytest.ini").write_text(
        "[pytest]\ntestpaths = campaigns my_campaigns\naddopts = --pyargs --import-mode=importlib\n"
    )
    mended = campaign("-m", "anechoic", cwd=tmp_path)
    assert "No shipped" not in mended.stdout and "test_curve[none]" in mended.verdicts


def test_a_supply_that_is_silent_at_the_end_puts_outputs_on_in_the_headline(virtual_rack, campaign, tmp_path):
    rack = virtual_rack(["lola"])
    text = (
        "from harness.transport.port import NoReply\n"
        "def silent(*arguments, **options):\n"
        "    raise NoReply('instruments.supply: no reply.')\n"
        "def test_it(dut, bench, record):\n"
        "    record('a', 1, unit='V')\n"
        "    scpi = bench.plan.instruments['supply'].driver.scpi\n"
        "    scpi.open = scpi.set = scpi.query_as = silent\n"
    )
    run = campaign(own_campaign(tmp_path, text), "--bench", rack.bench_file)
    assert run.returncode == 3 and "OUTPUTS MAY BE ON" in run.stdout, run.stdout
    assert "Outputs may be on" in headline(run) and run.junit["the run"] == ["error"]
    assert run.run.unsafe and "broken" in run.allure.values()
