"""A metric that a script or a campaign declares: its unit, its label and its baseline."""

import json

import pytest

from harness import InputError, Metric, Reading, open_rack
from tests.campaign_runs import ROOT, last_run

RIPPLE = Metric("ripple", "V", label="Supply <b>ripple</b>", better="lower", headline=True)


def test_a_declared_metric_gives_its_unit_and_is_stored_with_the_run(desk, tmp_path):
    with open_rack(desk(), results=tmp_path) as rack:
        assert rack.record(RIPPLE, Reading(0.2, 0.01), limits=(None, 0.1), rail="a").verdict == "fail"
        assert rack.record("ripple", 0.01, rail="b").unit == "V"
        assert rack.record("latency", 2, unit="ms").unit == "ms"  # as a released campaign may
        with pytest.raises(InputError, match="'riple' is not declared, so its unit is unknown"):
            rack.record("riple", 1)
    ripple, latency = last_run(tmp_path).metrics
    assert ripple == RIPPLE and (latency.label, latency.unit, latency.display.parts) == (
        "Latency",
        "s",
        "stage",
    )


def test_a_users_metric_keeps_its_label_and_its_place_through_export_and_import(
    virtual_rack, tmp_path, radiorack
):
    with open_rack(virtual_rack(["lola"]).bench_file, results=tmp_path / "a") as rack:
        rack.record(RIPPLE, 0.012, dut="lola")
    (tmp_path / "a.jsonl").write_text(radiorack("export", "--results", tmp_path / "a").stdout)
    assert radiorack("import", tmp_path / "a.jsonl", "--results", tmp_path / "b").returncode == 0
    assert last_run(tmp_path / "b").metrics == (RIPPLE,)
    for name in ("b.md", "b.html"):
        assert radiorack("report", "--results", tmp_path / "b", "-o", tmp_path / name).returncode == 0
    assert "| Supply &lt;b>ripple&lt;/b> | 12 mV |" in (tmp_path / "b.md").read_text("utf-8")
    page = (tmp_path / "b.html").read_text("utf-8")
    assert 'title="Lower is better">Supply &lt;b&gt;ripple' in page and "<b>ripple" not in page


@pytest.mark.parametrize("wrong", [{"better": "less"}, {"unit": None}, {"display": {"compare": "best"}}])
def test_an_import_with_a_damaged_declaration_is_refused(tmp_path, radiorack, wrong):
    info = {"status": "complete", "metrics": [{"name": "x", "unit": "V", **wrong}]}
    row = {"run": "r", "started": "2026-01-30", "platform": "p", "metric": "x", "value": 1, "unit": "V"}
    (tmp_path / "a.jsonl").write_text(json.dumps(row | {"run_info": info}))
    done = radiorack("import", tmp_path / "a.jsonl", "--results", tmp_path)
    assert done.returncode == 2 and "a.jsonl, line 1: run_info: metrics.0" in done.stderr


@pytest.mark.parametrize("wrong", [{"better": "less"}, {"headline": "yes"}, {"label": 3}])
def test_a_wrong_declaration_names_its_key(wrong):
    with pytest.raises(InputError, match=f"Metric 'x': (its )?{next(iter(wrong))} must be"):
        Metric("x", "V", **wrong)


def test_a_baseline_is_found_by_the_declared_unit_or_by_the_released_default(
    desk, tmp_path, radiorack, campaign
):
    (tmp_path / "test_mine.py").write_text(
        "def test_it(record):\n"
        "    found = [record.baseline(name) for name in ('latency', 'gain', 'mine')]\n"
        "    record('latency', 0.5), record('gain', 7, unit='1'), record('mine', 9, unit='1', note=str(found))\n"
    )
    arguments = (tmp_path / "test_mine.py", "-c", ROOT / "pyproject.toml", "--bench", desk())
    assert campaign(*arguments, results=tmp_path).row("mine").note == "[None, None, None]"
    assert radiorack("baseline", "accept", "--results", tmp_path, "--reason", "r").returncode == 0
    assert campaign(*arguments, results=tmp_path).row("mine").note == "[0.5, 7.0, 9.0]"
