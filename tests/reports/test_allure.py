import json
import re
import subprocess
import sys

import pytest
from lxml import etree

from harness.runs.events import RunEnded
from reports.allure import CATEGORIES, AllureWriter
from tests.reports.records import a_run

CAMPAIGN = """
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
import pytest
from harness.errors import DutError, RackError
from harness.results.measurement import Measurement
from harness.plugin.private_api import running_allure_result
from harness.results.catalogue import Catalogue
from harness.results.run import Outcome
from harness.runs import events
from reports.allure import AllureWriter

ENDS = {"rack": RackError("no supply"), "dut": DutError("hung"), "bug": KeyError("x"),
        "unsure": pytest.skip.Exception("inconclusive: too few"), "lacking": pytest.skip.Exception("add a scope")}

@pytest.mark.parametrize("end", [*ENDS, "simulated", "hardware"])
def test_it(end, request):
    writer = AllureWriter(Path("allure"), Path(), running_allure_result)
    writer(events.TestBegan(test="one::test", platform="lola", campaign="per", parameters={"end": end},
                            simulated=end != "hardware"))
    point = Measurement(run="r", started=datetime.now(UTC), bench="b", simulated=True, platform="lola", dut="<é\\udc80",
                        campaign="per", metric="per", conditions={"attenuation_db": 20}, value=0.0, unit="1", high=1e-4)
    writer(events.Measured(point, Catalogue()["per"], "one::test"))
    result = {"rack": "error", "dut": "failed", "bug": "error", "unsure": "inconclusive", "lacking": "skipped"}
    report = partial(Outcome, run="r", test="one::test", platform="lola", campaign="per")
    request.addfinalizer(lambda: writer(events.TestEnded(report(result=result.get(end, "passed")))))
    if end in ENDS:
        raise ENDS[end]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("allure")
    (root / "test_it.py").write_text(CAMPAIGN, encoding="utf-8")
    options = ["--disable-plugin-autoload", "-p", "allure_pytest.plugin", "--alluredir=allure"]
    subprocess.run([sys.executable, "-m", "pytest", *options], cwd=root, capture_output=True)
    return root / "allure"


@pytest.fixture(scope="module")
def results(folder):
    found = [json.loads(path.read_bytes()) for path in folder.glob("*-result.json")]
    return {result["parameters"][0]["value"]: result for result in found}


def test_each_kind_of_trouble_falls_in_one_category(results):
    def categories(result):
        message = result.get("statusDetails", {}).get("message", "")
        fitting = [each for each in CATEGORIES if result["status"] in each["matchedStatuses"]]
        return [each["name"] for each in fitting if re.fullmatch(each.get("messageRegex", "(?s).*"), message)]

    assert {end: categories(result) for end, result in results.items()} == {
        **{"rack": ["Rack errors"], "dut": ["Radio failures"], "bug": ["Other errors"]},
        **{"unsure": ["Inconclusive"], "lacking": ["Not measured"], "simulated": [], "hardware": []},
    }


def test_history_follows_the_test_and_keeps_simulation_apart(results):
    assert (
        results["simulated"]["historyId"] == results["rack"]["historyId"] != results["hardware"]["historyId"]
    )


def test_a_measurement_is_a_step_and_a_sweep_a_plot(results, folder):
    result = results["simulated"]
    assert [step["name"] for step in result["steps"]] == [
        "Packet error rate, at 20 dB: < 1.0×10⁻⁴ (simulated)"
    ]
    picture = etree.parse(folder / result["attachments"][0]["source"])
    assert len(picture.xpath('//*[@class="upper-bound"]')) == 1


def test_the_environment_names_the_source(tmp_path):
    AllureWriter(tmp_path, tmp_path, lambda: None)(RunEnded(a_run(bench="µ=1", simulated=True)))
    lines = (tmp_path / "environment.properties").read_text("ascii").splitlines()
    assert lines[1] == r"Bench=\u00b5\=1" and lines[2].startswith("Source=SIMULATED")
