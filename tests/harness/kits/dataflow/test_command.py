import json
import shutil

import pandas as pd
import pytest
from lxml import etree


def test_schedule_lists_firings_and_sizes_and_draws_every_part(radiorack, shipped, tmp_path):
    done = radiorack(
        "dataflow", "schedule", shipped / "multirate.xml", "--json", "-o", tmp_path / "graph.svg"
    )
    document = json.loads(done.stdout)
    assert [converter["firings"] for converter in document["converters"]] == [2, 2, 2, 2, 6, 3, 3, 3, 3, 3, 3]
    labels = {text.text for text in etree.parse(tmp_path / "graph.svg").iter("{*}text")}
    assert {part["name"] for part in document["converters"] + document["queues"]} <= labels
    assert "One period: low, high, sum" in radiorack("dataflow", "schedule", shipped / "multirate.xml").stdout


def test_run_saves_samples_that_agree_with_the_snr_that_it_prints(radiorack, shipped, tmp_path):
    values = {}
    for mode in ("fixed", "float"):
        output = tmp_path / f"{mode}.csv"
        done = radiorack(
            "dataflow", "run", shipped / "am.xml", f"--{mode}", "--samples", 900, "-o", output, "--json"
        )
        values[mode] = pd.read_csv(output).value
    audio = json.loads(done.stdout)["queues"][-1]
    ratio = (values["float"] ** 2).sum() / ((values["fixed"] - values["float"]) ** 2).sum()
    assert len(values["fixed"]) == 900
    assert ratio == pytest.approx(10 ** (audio["snr_db"] / 10))
    assert (audio["high"], audio["suggested_scale"]) == (pytest.approx(values["float"].max()), 0)


def test_a_division_by_zero_in_floating_point_is_a_dash_and_never_a_nan(radiorack, chain):
    define = '<define type="over"><input name="x"/><output name="y"/><process>y = x / x;</process></define>'
    path = chain('type="over"', [0.5, 0], define=define).graph.path
    assert "A dash means" in radiorack("dataflow", "run", path).stdout
    out = json.loads(radiorack("dataflow", "run", path, "--float", "--json").stdout)["queues"][1]
    assert (out["low"], out["snr_db"], out["saturations"]) == (None, None, 10_000)


def test_emit_c_takes_the_word_length_and_the_fit(radiorack, shipped):
    source = radiorack("dataflow", "emit-c", shipped / "am.xml", "--bits", 48, "--fit", "best").stdout
    assert "#define DF_BITS 48\n" in source
    assert "#define DF_FIT DF_BEST_FIT\n" in source


@pytest.mark.parametrize("command", ["schedule", "run", "emit-c"])
def test_no_command_writes_over_its_graph(radiorack, shipped, tmp_path, command):
    graph = shutil.copy(shipped / "am.xml", tmp_path)
    done = radiorack("dataflow", command, graph, "-o", graph)
    assert (done.returncode, done.stdout) == (2, "")
    assert (tmp_path / "am.xml").read_text() == (shipped / "am.xml").read_text()
