"""A new user follows docs/tutorial.md. Emulated boards and instruments stand where theirs would."""

import json
import re
import tomllib
from itertools import product

import pytest
import tomli_w

from harness.config.lookup import shipped_profiles
from harness.config.plan import read_plan
from harness.results.store import open_store
from harness.virtual.rf import RfPath
from reports.summary import summary as summary_of
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks, commands, save_files

PAGE = ROOT / "docs" / "tutorial.md"
BENCH, CLIMATE = blocks(PAGE, "toml")
REHEARSAL, FIRST_RUN, MATRIX_RUN = commands(PAGE, "pytest")


def typed(name):
    """The words of each `radiorack NAME` on the page."""
    return [words for words in commands(PAGE, "radiorack") if words[0] == name]


@pytest.fixture
def lab(radiorack, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert radiorack(*typed("init")[0]).returncode == 0
    monkeypatch.chdir(tmp_path / "lab")
    return tmp_path / "lab"


def wire_up(rack, text, lab):
    """Writes the page's bench file, with the addresses and the pads' loss that are the user's to change."""
    bench = tomllib.loads(text)
    dut, wired = bench["duts"]["railtest"], rack.bench["duts"]["railtest"]
    dut["tx"]["address"], dut["rx"]["address"] = wired["tx"]["address"], wired["rx"]["address"]
    dut["console"] = wired["console"]  # air time is counted, and not waited for
    dut["route"]["parts"][0]["loss"] = rack.calibration["routes"]["railtest"]["loss"] - 2.5
    address = rack.bench["instruments"]["attenuator"]["address"]
    bench["instruments"]["attenuator"] |= {"address": address, "settle": 0, "pace": 0}
    if "climate" in bench:  # and so is the soak
        bench["instruments"]["oven"] |= rack.bench["instruments"]["climate-chamber"]
        bench["climate"] = rack.bench["climate"] | bench["climate"]
    (lab / "bench.toml").write_text(tomli_w.dumps(bench), "utf-8")
    path = rack.shared(RfPath)  # the page's bench has no switch and no supply, so they are set by hand
    path.contacts.closed.add(1)
    path.rail.set_v, path.rail.on = 5.0, True


def test_the_table_of_stock_firmware_gives_each_profiles_frequency_and_target():
    page = (ROOT / "docs" / "stock-firmware.md").read_text("utf-8")
    rows = dict(re.findall(r"(?m)^\| `([\w-]+)` (\|.* % \|)", page))
    assert set(rows) == set(shipped_profiles())
    for name, shipped in shipped_profiles().items():
        link = tomllib.loads(shipped.path.read_text("utf-8"))["link"]
        assert link["frequency"] in rows[name] and f"| {100 * link['target_per']:.3g} % |" in rows[name]


def test_the_tutorial_can_be_rehearsed_with_no_bench_file(radiorack, campaign, lab):
    assert "railtest" in radiorack(*typed("profiles")[0]).stdout
    run = campaign(*REHEARSAL, cwd=lab)
    assert run.returncode == 0 and run.row("sensitivity_dbm").simulated, run.stdout
    assert not run.rows("current")  # the boards have rails only in a run that varies the voltage
    assert "in 9 corners" in radiorack(*typed("plan")[0]).stdout
    assert "in 27 corners" in radiorack(*typed("plan")[0], "--vary=supply_v=1.8,3.3,3.6").stdout


def test_the_tutorial_leads_to_a_report_with_a_nominal_sensitivity(radiorack, campaign, virtual_rack, lab):
    save_files(PAGE.name, lab)
    assert (lab / "bench.toml").read_text("utf-8") == BENCH and len(BENCH.splitlines()) < 20
    assert BENCH in (lab / "bench.example.toml").read_text("utf-8")
    wire_up(rack := virtual_rack(["railtest"]), BENCH, lab)

    checked = radiorack(*typed("doctor")[0])
    assert checked.returncode == 0 and checked.stdout.endswith("Nothing is wrong.\n"), checked.stdout
    run = campaign(*FIRST_RUN, cwd=lab, results=lab / "results")
    assert run.returncode == 0, run.stdout
    found = run.row("sensitivity_nominal_dbm")
    loss_db = rack.calibration["routes"]["railtest"]["loss"]
    true_dbm = -loss_db - rack.controls["true-sensitivity"]("railtest", 0.01)
    assert found.low < found.value < found.high and abs(found.value - true_dbm) < 0.5
    assert (found.verdict, found.limit_high, run.rows("sensitivity_dbm")) == (None, None, [])

    rows = map(json.loads, radiorack("export").stdout.splitlines())
    assert [row["note"][:8] for row in rows if row["unit"] == "dBm"] == ["Nominal:"]
    allure = "".join(file.read_text("utf-8") for file in run.results.glob("allure/*-result.json"))
    report = (run.results / "report.html").read_text("utf-8")
    with open_store(run.results, create=False) as store:
        summary = summary_of(store)
    assert all("Sensitivity (nominal)" in shown for shown in (run.stdout, report, summary, allure))
    assert "Silicon Labs RAILtest" in summary


def test_the_tutorial_leads_over_channel_and_temperature_to_a_data_sheet(
    radiorack, campaign, virtual_rack, lab
):
    wire_up(virtual_rack(["railtest"]), BENCH + CLIMATE, lab)
    run = campaign(*MATRIX_RUN, cwd=lab, results=lab / "results")
    assert run.returncode == 0, run.stdout
    rows = run.rows("sensitivity_nominal_dbm")
    found = {(row.conditions["channel"], row.conditions["temperature_c"]): row.value for row in rows}
    assert set(found) == set(product([11, 18, 26], [15, 25, 55]))
    for words in typed("datasheet"):
        assert radiorack(*words).returncode == 0 and (lab / words[-1]).exists()


def test_the_tutorials_chamber_may_be_one_that_is_set_by_hand(tmp_path):
    by_hand = re.sub(r"(?m)^address.*\n", "", CLIMATE).replace("watlow-f4t", "manual-chamber")
    (tmp_path / "bench.toml").write_text(BENCH + by_hand, "utf-8")
    assert read_plan(tmp_path / "bench.toml").problems == []
