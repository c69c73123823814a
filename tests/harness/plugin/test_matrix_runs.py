"""Campaigns across a matrix, unchanged."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

from harness.results.store import open_store
from harness.virtual.rf import RfPath
from tests.campaign_runs import ROOT, is_safe, outside_pytest, own_campaign, rewrite, wait_until

SENSITIVITY = "campaigns/test_per.py::test_sensitivity"
LOS = ["--platform=lola", "--vary=scenario=los"]
MINE = """
import os, time, pytest
from pathlib import Path

@pytest.mark.order_in_run("last")
def test_closing(dut, record):
    record("closed", 1, unit="1")

def test_truth(link, record):
    link.count_errors(100)
    truth = control("record")[-1]["corner"]
    if record.corner.items() >= {"serial": "B", "image": "b.bin"}.items() and (marker := os.getenv("MARKER")):
        Path(marker).touch()
        time.sleep(120)
    assert not record.earlier("truth")
    record("truth", 1, unit="1", details=truth)
"""


@pytest.fixture(scope="module")
def struck(campaign):
    fault = "--fault=rx-noise=3@frequency_hz=5.8e9,temperature_c=35"
    return campaign(SENSITIVITY, *LOS, "--vary=frequency_hz=5.2e9,5.8e9", "--vary=temperature_c=15,35", fault)


def test_a_fault_in_one_corner_fails_that_corner_alone(struck):
    assert list(struck.verdicts.items()) == [
        ("test_sensitivity[lola-los-15C-5.2GHz]", "passed"),
        ("test_sensitivity[lola-los-15C-5.8GHz]", "passed"),
        ("test_sensitivity[lola-los-35C-5.2GHz]", "passed"),
        ("test_sensitivity[lola-los-35C-5.8GHz]", "failed"),
    ], struck.stdout


def test_the_model_follows_the_frequency_and_the_corner_is_exported_as_numbers(struck, radiorack):
    low, high = (struck.row("sensitivity", temperature_c=15, frequency_hz=hz) for hz in (5.2e9, 5.8e9))
    assert low.expected - high.expected == pytest.approx(0.95, abs=0.1)  # free space: 20 log(5.8 / 5.2)
    assert len(struck.rows("rx_level")) == 4
    assert '"frequency_hz": 5200000000' in radiorack("export", "--results", struck.results).stdout


def test_the_terminal_shows_the_corner_the_share_done_and_the_time_left(struck):
    assert "4 tests in 4 corners, about" in struck.stdout
    assert (
        "corner 3 of 4: 35 °C, 5.2 GHz, scenario los (" in struck.stdout and "% done, about " in struck.stdout
    )


def test_a_killed_run_resumes_in_mid_matrix_with_each_figure_in_its_true_corner(
    virtual_rack, started_campaign, campaign, tmp_path
):
    rack, results = virtual_rack(), tmp_path / "results"
    for name in ("a.bin", "b.bin"):
        (rack.folder / name).write_text(name)
    turntable = {"values": [30], "nominal": 0, "command": rack.control_command("turn", "{angle_deg}")}
    bench = rewrite(rack, lambda bench: bench["axes"].update(image=["a.bin", "b.bin"], angle_deg=turntable))
    options = [own_campaign(tmp_path, MINE, rack), f"--bench={bench}"]
    first = started_campaign(
        *options, "--vary=serial=A,B", "--vary=supply_v=1.9", env={"MARKER": str(tmp_path / "m")}
    )
    wait_until((tmp_path / "m").exists, "the last corner")
    os.kill(first.process.pid, signal.SIGKILL)
    wait_until(lambda: is_safe(rack), "the guard")
    assert len(first.finish().rows("truth")) == 3

    run = campaign(*options, "--resume", "--wait-for-bench=60", results=results)
    assert (run.returncode, run.run.status, len(run.rows("closed"))) == (0, "complete", 4), run.stdout
    rows = run.rows("truth")
    assert [(m.conditions["serial"], m.conditions["image"]) for m in rows] == [
        ("A", "a.bin"), ("A", "b.bin"), ("B", "a.bin"), ("B", "b.bin"),
    ]  # fmt: skip
    for m in rows:
        assert {axis: m.details[axis] for axis in m.conditions} == m.conditions
    assert rows[0].firmware == rows[2].firmware != rows[1].firmware
    assert "duts.lola.rx (serial B, image a.bin)" in {device.name for device in run.run.devices}
    assert rack.shared(RfPath).legs[0].corner()["angle_deg"] == 0 and not rack.world.mishaps


def plan(rack, *arguments):
    command = [sys.executable, "-m", "harness.cli.main", "plan", f"--bench={rack.bench_file}", *arguments]
    return subprocess.run(command, cwd=ROOT, env=outside_pytest(), capture_output=True, text=True)


def test_plan_counts_tests_and_corners_and_takes_its_times_from_the_last_run(virtual_rack, struck):
    rack = virtual_rack()
    tests = [f"{SENSITIVITY}[lola-los]", "campaigns/test_power.py::test_power[lola-rx-15C-1.7V]"]
    vary = ["--vary", "temperature_c=15,25,35", "--vary", "supply_v=1.7,1.9"]
    done = plan(rack, *tests, *vary, "--json", "--depth=smoke", f"--results={struck.results}")
    planned = json.loads(done.stdout)
    assert (planned["tests"], planned["corners"], planned["guessed_tests"]) == (7, 6, 1), done.stderr
    assert planned["seconds"] == pytest.approx(sum(c["seconds"] for c in planned["each_corner"]), abs=1)
    assert not any(rail.peak_v for rail in rack.rails.values())


def test_a_matrix_of_over_100_000_tests_is_refused(virtual_rack):
    done = plan(
        virtual_rack(), "-m", "per", "--vary=temperature_c=1..101", "--vary=supply_v=1.7..1.799:0.001"
    )
    assert done.returncode == 2 and "it has 101,000 tests" in done.stderr, done.stderr


def test_a_budget_takes_the_nominal_and_the_extreme_corners_first_and_begins_no_soak_too_long(
    virtual_rack, tmp_path
):
    rack = virtual_rack()
    bench = rewrite(rack, lambda bench: bench["climate"].update(change_time="2 h"))
    lab = tmp_path / "lab"
    lab.mkdir()
    (lab / "pyproject.toml").write_text("[tool.radiorack]\n")
    own_campaign(
        lab,
        MINE.replace("link.count_errors(100)", "")
        .replace("(link,", "(dut,")
        .replace('control("record")[-1]["corner"]', "{}"),
    )
    command = [sys.executable, "-m", "harness.cli.main", "night", f"--bench={bench}", "--allow-simulated"]
    command += ["--budget=1h", "--vary=supply_v=1.7,1.75,1.8,1.9", "--vary=temperature_c=25,35"]
    done = subprocess.run(command, cwd=lab, env=outside_pytest(), capture_output=True, text=True)
    with open_store(lab / "results") as store:
        figures = sorted((m for m in store.measurements() if m.campaign == "mine"), key=lambda m: m.taken)
    assert [m.conditions["supply_v"] for m in figures if m.metric == "truth"] == [1.8, 1.7, 1.9, 1.75], (
        done.stdout
    )
    assert {m.conditions["temperature_c"] for m in figures} == {25} and len(figures) == 8


def test_a_space_after_a_comma_in_the_values_is_named(radiorack, monkeypatch):
    monkeypatch.chdir(ROOT)
    done = radiorack("plan", "--vary=channel=11,", "18")
    assert done.returncode == 2 and "no space after a comma" in done.stderr


def test_a_wrong_place_in_the_run_is_named(virtual_rack, tmp_path):
    done = plan(virtual_rack(["lola"]), own_campaign(tmp_path, MINE.replace("last", "middle")))
    assert done.returncode == 2 and """takes "first" or "last", not 'middle'""" in done.stderr, done.stderr


def test_the_terminal_says_why_it_comes_back_to_a_corner(campaign, tmp_path):
    text = (
        "import pytest\n@pytest.mark.order_in_run('first')\ndef test_before(dut): pass\n"
        "def test_main(dut): pass\n@pytest.mark.order_in_run('last')\ndef test_after(dut): pass\n"
    )
    vary = ["--vary=temperature_c=15,35", "--vary=supply_v=1.7,1.9"]
    run = campaign(own_campaign(tmp_path, text), "--platform=lola", *vary)
    assert re.findall(r"(?m)^corner (\d) of 4(.*?):", run.stdout) == [
        (number, purpose)
        for numbers in ("12", "34")
        for purpose in (", opening checks", "", ", closing checks")
        for number in numbers
    ], run.stdout


def test_an_offset_or_a_span_beyond_an_instrument_refuses_the_run_with_nothing_switched_on(
    virtual_rack, campaign
):
    rack = virtual_rack()
    beyond = {"rf_rx": {"cw": {"offsets": ["40 GHz"]}}, "rf_tx": {"bandwidth": "40 GHz"}}
    run = campaign(
        "-m", "rf_rx or rf_tx", f"--bench={rewrite(rack, lambda bench: bench['duts']['lola'].update(beyond))}"
    )
    assert run.returncode == 4 and "rf_rx.cw" in run.stdout and "rf_tx.bandwidth" in run.stdout, run.stdout
    assert not any(rail.peak_v for rail in rack.rails.values())


def test_a_chamber_that_leaves_its_temperature_voids_that_tests_figures_alone(
    virtual_rack, campaign, tmp_path
):
    text = """
import pytest

def test_mine(dut, bench, record):
    record("mine", 1, unit="1")
    if record.corner["supply_v"] == 1.7:
        bench.plan.instruments["climate-chamber"].driver.set_temperature(80)

@pytest.mark.order_in_run("last")
def test_of_no_dut(bench):
    assert bench.plan.instruments["climate-chamber"].driver.read_temperature() == pytest.approx(25, abs=1)
"""
    rack = virtual_rack()
    options = [f"--bench={rack.bench_file}", "--vary=temperature_c=35", "--vary=supply_v=1.7,1.9"]
    run = campaign(own_campaign(tmp_path, text), *options)
    assert list(run.verdicts.values()) == ["error", "passed", "passed"], run.stdout
    assert [bool(m.void) for m in run.rows("mine")] == [True, False]
