"""Which decision rule judges a figure, and where that shows."""

import json
import re
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest

from harness import Estimate, RackError, open_rack
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.results.store import open_store
from harness.runs.resume import refuse_changes
from harness.runs.source import BenchSource, RunOptions
from tests.campaign_runs import ROOT, own_campaign, rewrite

INSIDE, BEYOND = Estimate(0.9, 0.7, 1.1), Estimate(1.1, 0.9, 1.3)  # a limit of 1, by less than the interval
LIMITED = {"unit": "V", "limits": (None, 1)}
CAMPAIGN = """
from harness import Estimate

def test_beyond(record):
    record("beyond", Estimate(1.1, 0.9, 1.3), unit="V", limits=(None, 1))

def test_guarded(record):
    record("guarded", Estimate(0.9, 0.7, 1.1), unit="V", limits=(None, 1), decision_rule="guarded")

def test_proven(record):
    record("proven", Estimate(1.1, 0.9, 1.3), unit="V", limits=(None, 1), decision_rule="proven")
"""


@pytest.mark.parametrize(
    ("in_file", "option", "rule", "verdicts"),
    [
        ("", None, "proven", ["inconclusive", "inconclusive"]),
        ('rule = "simple"', None, "simple", ["pass", "fail"]),
        ('rule = "simple"', "guarded", "guarded", ["fail", "fail"]),
    ],
)
def test_the_option_wins_over_the_bench_file_and_neither_judges_the_racks_own_checks(
    desk, in_file, option, rule, verdicts
):
    with open_rack(desk(in_file), rule=option) as rack:
        own = [rack.record("own", found, **LIMITED) for found in (INSIDE, BEYOND)]
        checks = [rack.record("check", found, of_rack=True, **LIMITED) for found in (INSIDE, BEYOND)]
        unjudged = rack.record("unjudged", 1, unit="V", rule="FCC 15.247")
        assert (unjudged.rule, unjudged.conditions) == (rule, {"rule": "FCC 15.247"})
    assert [(m.rule, m.verdict) for m in own] == [(rule, verdict) for verdict in verdicts]
    assert [(m.rule, m.verdict) for m in checks] == [("proven", "inconclusive")] * 2


def test_a_limits_own_rule_wins_and_a_guarded_fail_has_the_path_proved_first(virtual_rack):
    rack = virtual_rack(["lola"])
    limits = {"mine": [{"max": 1}, {"when": {"state": "tx"}, "rule": "guarded"}]}
    bench = rewrite(rack, lambda bench: bench["duts"]["lola"].update(limits=limits))
    with pytest.raises(RackError, match="no packet arrives"), open_rack(bench, rule="simple") as opened:
        found = [
            opened.record("mine", INSIDE, unit="V", dut="lola", state=state, decision_rule=rule)
            for state, rule in (("rx", None), ("idle", "proven"), ("tx", "proven"))
        ]
        assert [(m.rule, m.verdict) for m in found] == [
            ("simple", "pass"),
            ("proven", "inconclusive"),
            ("guarded", "fail"),
        ]
        opened.link("lola").count_errors(10)
        rack.controls["open-switch"]()
        opened.record("mine", INSIDE, unit="V", dut="lola", state="tx")
        pytest.fail("the radio was blamed for an open switch")


def test_an_unknown_rule_is_refused_in_every_place(desk, radiorack, tmp_path, monkeypatch):
    choices = "proven'?, '?guarded'?(,| or) '?simple"
    with pytest.raises(InputError, match=rf"bench.toml, rule: .*{choices}"):
        open_rack(desk('rule = "strict"'))
    with pytest.raises(InputError, match=f"^rule: .*'strict'.*{choices}"):
        open_rack(desk(), rule="strict")
    with (
        open_rack(desk()) as rack,
        pytest.raises(InputError, match=rf"record\('a', decision_rule.*{choices}"),
    ):
        rack.record("a", 1, unit="V", decision_rule="strict")
    (problem,) = read_plan(desk('[duts.a]\nprofile = "lola"\nlimits.tx_power.rule = "strict"')).problems
    assert re.search(rf"bench.toml, duts.a.limits.tx_power.*rule: .*{choices}", problem)
    monkeypatch.chdir(tmp_path)
    night = radiorack("night", "--rule", "strict")
    assert night.returncode == 2 and re.search(f"--rule: .*{choices}", night.stderr)


def test_a_resumed_run_keeps_its_rule_and_refuses_another(desk, tmp_path):
    with open_rack(desk(), results=tmp_path, rule="guarded"):
        pass
    with open_store(tmp_path) as store:
        store.save_run(then := replace(store.find_run("last"), status="aborted", depth="smoke"))
    assert BenchSource(RunOptions(bench=desk(), results=tmp_path, resume=True)).plan.spec.rule == "guarded"
    with pytest.raises(InputError, match="its decision rule was guarded"):
        refuse_changes(then, replace(then, rule="simple"))


def test_export_import_and_compare_carry_the_rule(desk, radiorack, tmp_path):
    for rule in ("proven", "simple"):
        with open_rack(desk(), results=tmp_path / "a", rule=rule) as rack:
            rack.record("x", BEYOND, **LIMITED)
    exported = radiorack("export", "--results", tmp_path / "a", "--run", "all").stdout
    assert [json.loads(line)["rule"] for line in exported.splitlines()] == ["proven", "simple"]
    (tmp_path / "rows.jsonl").write_text(exported)
    assert radiorack("import", tmp_path / "rows.jsonl", "--results", tmp_path / "b").returncode == 0
    compared = radiorack("compare", "previous", "last", "--results", tmp_path / "b").stdout
    assert "[inconclusive → fail] [rule proven → simple]" in compared
    assert "The decision rule went from proven to simple." in compared
    (tmp_path / "rows.jsonl").write_text(exported.replace('"rule": "simple", "void"', '"rule": "x", "void"'))
    assert "line 2: rule: 'x'" in radiorack("import", tmp_path / "rows.jsonl", "--results", tmp_path).stderr


def test_the_releases_rows_are_proven_and_a_users_own_verdict_has_no_rule(radiorack, tmp_path):
    released = ROOT / "tests" / "released" / "125e413"
    table = "run,started,platform,metric,value,unit,limit_high,verdict\n"
    (tmp_path / "own.csv").write_text(f"{table}r,2026-01-01,p,a,1,V,2,pass\nr,2026-01-01,p,b,1,V,2,\n")
    for file in (released / "export.csv", tmp_path / "own.csv"):
        assert radiorack("import", file, "--results", tmp_path).returncode == 0
    with open_store(tmp_path, create=False) as store:
        assert [m.rule for m in store.measurements()] == [None, "proven"] + ["proven"] * 306


def test_the_terminal_junit_allure_and_the_report_state_each_rule(campaign, desk, tmp_path):
    options = "-c", ROOT / "pyproject.toml", "--bench", desk('rule = "guarded"'), "--rule", "simple"
    run = campaign(own_campaign(tmp_path, CAMPAIGN), *options)
    assert list(run.verdicts.values()) == ["failed", "failed", "inconclusive"], run.stdout
    assert "Decision rule: simple" in run.stdout and "1 value is beyond its limit" in run.stdout
    assert re.search(r"(?m)^BEYOND LIMIT .*, rule proven$", run.stdout)
    assert "inside its limits, by too little to prove a pass (rule guarded)" in run.stdout
    named = ET.parse(run.results / "junit.xml").findall(".//property[@name='rule']")
    assert [rule.get("value") for rule in named] == ["simple", "guarded", "proven"]
    results = [json.loads(path.read_text("utf-8")) for path in run.results.glob("allure/*-result.json")]
    facts = [fact for result in results for step in result["steps"] for fact in step["parameters"]]
    assert sorted(fact["value"] for fact in facts if fact["name"] == "rule") == [
        "guarded",
        "proven",
        "simple",
    ]
    assert "decision rule: simple" in (run.results / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("name", "is_told"), [("script", True), ("selftest", False)])
def test_a_value_beyond_its_limit_is_told_unless_it_is_the_racks_own_check(desk, tmp_path, name, is_told):
    with open_rack(desk(), results=tmp_path, campaign=name) as rack:
        assert rack.record("x", BEYOND, **LIMITED).is_beyond == is_told
    assert ("read beyond a limit" in (tmp_path / "report.html").read_text("utf-8")) == is_told
