"""What a user of release 125e413 wrote or stored still works."""

import csv
import hashlib
import io
import json
import math
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from harness import load_results
from harness.config.plan import read_plan
from harness.measure.link_memory import LINE_OF_SIGHT, REFERENCE
from harness.results.series import Series
from harness.results.store import open_store
from harness.runs.journal import kept_memory
from harness.runs.ledger import Ledger
from tests.campaign_runs import rewrite

PINNED = Path(__file__).with_name("125e413")
ROWS = [json.loads(line) for line in (PINNED / "export.jsonl").read_text("utf-8").splitlines()]
RUN = ROWS[0]["run"]


def holds(now, then):
    """A later release may add fields, and may not change any."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def changed_rows(radiorack, results):
    done = radiorack("export", "--results", results)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    return [now for now, then in zip(rows, ROWS, strict=True) if not holds(now, then)]


def new_lab(folder):
    """The release's folder from `init`, with its store as the results folder."""
    shutil.copytree(PINNED / "lab", folder, dirs_exist_ok=True)
    shutil.copytree(PINNED / "store", folder / "results")
    return folder


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return new_lab(tmp_path)


def test_no_pinned_file_has_changed():
    """A formatter or a renaming tool would otherwise bring them up to date, and they would prove nothing."""
    files = sorted(
        (path.relative_to(PINNED).as_posix(), path)
        for path in PINNED.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    digest = hashlib.sha256(b"".join(name.encode() + path.read_bytes() for name, path in files))
    assert digest.hexdigest()[:16] == "4fdc44d300e5466a"


def test_the_store_opens_whole(lab, radiorack):
    assert len(ROWS) == 306 and changed_rows(radiorack, "results") == []
    with open_store(lab / "results", create=False) as store:
        assert [(pin.run, pin.reason) for pin in store.pins()] == [(RUN, "The release's figures")]
        assert len(store.outcomes(RUN)) == 71
        assert any(attachment.plot for attachment in store.attachments(RUN))


def test_the_report_of_the_store_names_its_metrics_and_platforms(lab, radiorack):
    assert radiorack("report").returncode == radiorack("report", "-o", "summary.md").returncode == 0
    summary, page = (Path(name).read_text("utf-8") for name in ("summary.md", "results/report.html"))
    assert "Passed (simulated)" in summary and "| LOLA at 5.5 GHz | E310 at" in summary
    assert "| Sensitivity, line of sight, PER 10⁻³ |" in summary
    assert all(words in page for words in ("AM sensitivity", "Power by rail", "FPGA use against capacity"))


@pytest.mark.parametrize("name", ["export.jsonl", "export.csv"])
def test_an_export_imports_whole(radiorack, tmp_path, name):
    assert radiorack("import", PINNED / name, "--results", tmp_path).returncode == 0
    assert changed_rows(radiorack, tmp_path) == []


def test_the_exported_table_keeps_its_columns(lab, radiorack):
    then = next(csv.reader(io.StringIO((PINNED / "export.csv").read_text("utf-8"))))
    now = next(csv.reader(io.StringIO(radiorack("export", "--format", "csv").stdout)))
    assert now[: len(then)] == then


def test_the_calibration_still_corrects_the_attenuator(virtual_rack, campaign):
    rack = virtual_rack(["lola"], ["attenuator-error=1"])
    bench = rewrite(rack, lambda bench: bench.update(calibration=str(PINNED / "calibration.toml")))
    run = campaign("-k", "test_sensitivity and los", "--bench", bench)
    found = run.row("sensitivity")
    assert found.calibration == tomllib.loads((PINNED / "calibration.toml").read_text())["id"]
    assert found.verdict == run.row("sensitivity_dbm").verdict == "pass"
    assert abs(found.value - found.details["nominal"]) > 0.3


def test_the_transcript_replays(radiorack):
    driver = f"{PINNED / 'docs' / 'sensor.py'}:Sensor"
    done = radiorack("evidence", "--replay", PINNED / "transcript.json", "--driver", driver, "--json")
    assert done.returncode == 0 and json.loads(done.stdout)["passed"], done


def test_the_folder_from_init_runs_its_own_campaign_and_the_manuals(lab, campaign):
    shutil.copy(PINNED / "docs" / "test_margin.py", lab / "my_campaigns")
    shutil.copy(PINNED / "docs" / "modem.toml", lab / "profiles")
    run = campaign("-m", "anechoic", "--platform", "my-board", "--platform", "modem", cwd=lab)
    assert run.returncode == 0, run.stdout
    for platform in ("my-board", "modem"):
        assert run.row("sensitivity", platform).verdict == "pass"
        assert run.row("loss_with_margin", platform).verdict == "pass"
    assert [m.verdict for m in run.rows("battery_voltage")] == ["pass", "pass"]
    assert read_plan(lab / "bench.example.toml").problems == []


@pytest.mark.parametrize("path", sorted((PINNED / "docs").glob("bench*.toml")), ids=lambda path: path.name)
def test_the_manuals_bench_files_are_right(path):
    plan = read_plan(path)
    assert plan.problems == [] and plan.duts


def test_the_manuals_instruments_load(tmp_path):
    shutil.copytree(PINNED / "docs", tmp_path, dirs_exist_ok=True)
    bench = tmp_path / "both.toml"
    bench.write_text("\n".join((tmp_path / name).read_text() for name in ("supply.toml", "sensor.toml")))
    plan = read_plan(bench)
    assert (plan.problems, list(plan.instruments)) == ([], ["supply", "sensor"])


def test_the_manuals_graph_and_table_are_read(radiorack, tmp_path):
    assert radiorack("dataflow", "run", PINNED / "docs" / "envelope.xml", "--samples", 64).returncode == 0
    assert radiorack("import", PINNED / "docs" / "import.csv", "--results", tmp_path).returncode == 0
    assert load_results(tmp_path)[["metric", "value", "unit"]].to_numpy().tolist() == [["power", 0.436, "W"]]


def test_the_manuals_fragments_of_python_run(lab):
    random = np.random.default_rng(1)

    def send_at(level_db, packets):
        return int(random.binomial(packets, 1 / (1 + 999 * math.exp(1.5 * (20 - level_db)))))

    names = {"send": lambda packets: 0, "send_at": send_at, "levels": [step / 2 for step in range(64)]}
    for path in (PINNED / "docs").glob("*.txt"):
        exec(path.read_text("utf-8"), names)
    assert names["result"].verdict == "pass" and len(names["frame"]) == len(ROWS)
    assert names["found"].value == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(
    ("platform", "driver"),
    [("ble-dtm", "ble_dtm.py:DirectTestMode"), ("e310-stock", "e310_stock.py:UhdRadio")],
)
def test_a_copy_of_a_platforms_driver_counts_packets(virtual_rack, campaign, lab, platform, driver):
    own = {"driver": str(PINNED / "drivers" / driver)}
    bench = rewrite(virtual_rack([platform]), lambda bench: bench["duts"][platform].update(own))
    (lab / "my_campaigns" / "test_count.py").write_text(
        "def test_count(link, record):\n    record('sent', link.count_errors(100).packets, unit='1')\n"
    )
    run = campaign("my_campaigns/test_count.py", "--bench", bench, cwd=lab)
    assert run.returncode == 0 and run.row("sent").value >= 50, run.stdout


def test_a_copy_of_an_instruments_driver_loads(tmp_path):
    driver = PINNED / "drivers" / "minicircuits_rcdat.py"
    (tmp_path / "bench.toml").write_text(
        f"name = 'b'\n[instruments.a]\ndriver = '{driver}:MiniCircuitsRcdat'\naddress = 'http://192.0.2.20'\n"
    )
    assert read_plan(tmp_path / "bench.toml").instruments["a"].driver.levels[-1] == 90


def series(measurements):
    """Those that every run records. A sweep visits other levels from night to night."""
    return {(Series.of(m).id, m.metric, m.unit) for m in measurements if m.metric != "per"}


@pytest.mark.parametrize("which", ["shipped", "campaigns"], ids=["the release's", "today's"])
def test_the_campaigns_pass_and_continue_the_stores_series(lab, campaign, which):
    shutil.copytree(PINNED / "shipped", lab / "shipped")
    shutil.rmtree(lab / "profiles")
    released = " or ".join(sorted(path.name for path in (PINNED / "shipped").glob("test_*.py")))
    run = campaign(which, "-k", released, cwd=lab, results=lab / "results")
    assert run.returncode == 0 and run.run.id != RUN, run.stdout
    with open_store(lab / "results", create=False) as store:
        assert series(store.measurements(RUN)) - series(run.measurements) == set()
        then = {outcome.test.split("::")[-1]: outcome.result for outcome in store.outcomes(RUN)}
    assert {test for test in then if then[test] != "skipped"} <= run.verdicts.keys()
    assert {run.verdicts[test] for test in then if then[test] == "passed"} <= {"passed", "inconclusive"}
    assert any(m.origin == "baseline" for m in run.measurements)


def test_the_releases_per_campaign_still_blames_the_rack_for_a_stuck_bit(lab, campaign):
    shutil.copytree(PINNED / "shipped", lab / "shipped")
    planted = ["--platform", "lola", "--fault", "attenuator-stuck-bit=3"]
    run = campaign("shipped/test_per.py", "-k", "test_sensitivity and los", *planted, cwd=lab)
    assert run.verdicts == {"test_sensitivity[lola-los]": "error"} and "4 dB bit" in run.stdout


def test_a_run_that_the_release_began_keeps_its_levels_when_it_is_resumed(lab):
    with open_store(lab / "results", create=False) as store:
        ledger = Ledger(store.run(RUN), None, [], store, lab / "results")
        memory = kept_memory(ledger, "e310", corner="")
    (reference,) = (
        r for r in ROWS if (r["metric"], r["conditions"]) == ("reference_level", {"link": "e310"})
    )
    (direct,) = (r for r in ROWS if (r["metric"], r["dut"]) == ("rx_level", "e310"))
    assert (memory.level(REFERENCE).value, memory.level(LINE_OF_SIGHT).value) == (
        reference["value"],
        direct["value"],
    )
