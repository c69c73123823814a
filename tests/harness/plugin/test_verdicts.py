"""A user's own campaign: how what it records, and what it raises, comes out."""

import json
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

from tests.campaign_runs import ROOT, outside_pytest

pytestmark = pytest.mark.xdist_group("verdicts")
CAMPAIGN = """
import math
import pytest
from harness import RackError
from harness.errors import DutError, Unavailable
from harness.stats.uncertainty import Reading

def test_inside(record):
    record("a", Reading(1.0, 0.01), unit="V", limits=(0.9, 1.1))

def test_outside(record):
    record("b", Reading(2.0, 0.01), unit="V", limits=(0.9, 1.1))
    record("after_b", 1.0, unit="V")

def test_astride(record):
    record("c", Reading(1.1, 0.01), unit="V", limits=(0.9, 1.1))

@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("limits", [(0, None), (None, 1), (0, 1)], ids=["min", "max", "both"])
def test_not_finite(record, value, limits):
    record("d", value, unit="V", limits=limits, case=f"{value} {limits}")

def test_rack(record):
    raise RackError("the cable fell out")

def test_own_bug(record):
    [][0]

@pytest.fixture
def dead_board(bench):
    raise DutError("the board is dead")

def test_board_in_setup(dead_board):
    assert dead_board

def test_failure_outlives_a_skip(record):
    record("e", 2.0, unit="V", limits=(0, 1))
    raise Unavailable("no scope")

def test_missing(record):
    raise Unavailable("Add a scope.")

@pytest.mark.parametrize("name", ["é/<b>x</b>", "lone \\ud800"])
def test_text(record, name):
    record(name, 1.0, unit="V", label=name)
    record.file(name, "capture.txt").write_text("x")
"""


@pytest.fixture(scope="module")
def run(campaign, tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "test_mine.py").write_text(CAMPAIGN, encoding="utf-8")
    (folder / "bench.toml").write_text('name = "desk"\n')
    return campaign(folder / "test_mine.py", "-c", ROOT / "pyproject.toml", "--bench", folder / "bench.toml")


@pytest.mark.parametrize(
    ("test", "result", "element"),
    [
        ("test_inside", "passed", None),
        ("test_outside", "failed", "failure"),
        ("test_astride", "inconclusive", "skipped"),
        ("test_rack", "error", "error"),
        ("test_own_bug", "error", "error"),
        ("test_board_in_setup", "failed", "failure"),
        ("test_failure_outlives_a_skip", "failed", "failure"),
        ("test_missing", "skipped", "skipped"),
    ],
)
def test_the_radio_fails_and_the_rack_errs_in_the_store_and_in_junit(run, test, result, element):
    assert run.verdicts[test] == result, run.stdout
    case = ET.parse(run.results / "junit.xml").find(f".//testcase[@name='{test}']")
    assert [child.tag for child in case if child.tag != "properties"] == ([element] if element else [])


def test_the_terminal_says_what_a_skipped_test_needs(run):
    assert "Skipped missing: Add a scope." in run.stdout


def test_a_failed_verdict_lets_the_test_measure_on(run):
    assert run.row("after_b").verdict is None


def test_what_is_not_finite_is_never_a_pass(run):
    assert [(m.value, m.verdict) for m in run.rows("d")] == [(None, "inconclusive")] * 9
    assert "10 inconclusive" in run.stdout


def test_any_text_in_a_test_id_leaves_every_output_valid(run):
    assert [result for name, result in run.verdicts.items() if name.startswith("test_text")] == [
        "passed"
    ] * 2, run.stdout
    assert "<b>x</b>" not in (run.results / "report.html").read_text(encoding="utf-8")
    for path in (run.results / "allure").glob("*-result.json"):
        assert json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)["status"]


def test_existing_paths_after_our_options_do_not_move_the_root_directory(campaign, tmp_path):
    (tmp_path / "bench.toml").write_text('name = "desk"\n')
    run = campaign("-m", "per", "--bench", tmp_path / "bench.toml", "--results", tmp_path, results=tmp_path)
    assert f"rootdir: {ROOT}\n" in run.stdout and "configfile: pyproject.toml" in run.stdout
    assert set(run.verdicts.values()) <= {"skipped"} and run.run.bench == "desk"


def test_a_wrong_bench_stops_the_run_with_one_message_and_a_report(campaign, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text('name = "b"\n[instruments.a]\ndriver = "hmc642"\n[duts.x]\nprofile = "lolla"\n')
    run = campaign("-m", "anechoic", "--bench", bench)
    assert run.returncode == 4 and "Traceback" not in run.stdout
    assert run.stdout.count("Did you mean 'hmc624'?") == run.stdout.count("Did you mean 'lola'?") == 1
    assert run.run.status == "aborted" and (run.results / "report.html").exists()
    assert "Report: " not in run.stdout


def test_require_hardware_refuses_a_virtual_device_before_anything_is_on(campaign, virtual_rack):
    rack = virtual_rack(["lola"])
    run = campaign("campaigns/test_per.py", "--bench", rack.bench_file, "--require-hardware")
    assert run.returncode == 3 and "simulated devices: instruments." in run.stdout
    assert not any(rail.set_v for rail in rack.rails.values())


def test_outside_a_radiorack_folder_the_plugin_adds_nothing(tmp_path):
    (tmp_path / "conftest.py").write_text("def pytest_addoption(parser):\n    parser.addoption('--bench')\n")
    (tmp_path / "harness.py").write_text("OURS = True\n")
    (tmp_path / "test_other.py").write_text(
        "import harness\ndef test_it_is_our_own():\n    assert harness.OURS\n"
    )
    command = [sys.executable, "-m", "pytest", "--bench", "x", "-p", "no:cacheprovider"]
    done = subprocess.run(command, cwd=tmp_path, env=outside_pytest(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not (tmp_path / "results").exists()
