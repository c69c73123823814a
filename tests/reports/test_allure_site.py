"""`radiorack allure` with the real Allure 2 and Allure 3, which ALLURE_2 and ALLURE_3 name."""

import base64
import json
import os
import re
import sys

import pytest

from harness.night import notice
from harness.night.stand_ins import post_in_results
from reports.allure_run import CATEGORIES

ENDS = {
    "radio": ("failed", "Too weak."),
    "rack": ("broken", "The first line.\nRackError: no supply"),
    "bug": ("broken", "KeyError: 'x'"),
    "unsure": ("skipped", "Skipped: inconclusive"),
    "lacking": ("skipped", "Skipped: add a scope"),
}


def a_night(results, day, ends):
    (folder := results / "allure").mkdir(exist_ok=True)
    (folder / "categories.json").write_text(json.dumps(CATEGORIES))
    for name, (status, message) in ends.items():
        result = {"uuid": f"{name}{day}", "name": name, "fullName": name, "historyId": name, "status": status}
        times = dict.fromkeys(("start", "stop"), 1_772_000_000_000 + day * 86_400_000)
        text = json.dumps(result | times | {"statusDetails": {"message": message}})
        (folder / f"{name}-result.json").write_text(text)


def embedded(page, pattern):
    """The JSON files within the page."""
    found = re.findall(r"""\bd\(['"]([^'"]+\.json)['"],\s*['"]([\w+/=]+)['"]\)""", page)
    return [json.loads(base64.b64decode(content)) for name, content in found if re.match(pattern, name)]


@pytest.mark.parametrize("version", "23")
def test_the_page_builds_every_night_with_history_and_categories_and_without_analytics(
    version, radiorack, tmp_path
):
    if not (program := os.environ.get(f"ALLURE_{version}")):
        pytest.skip(f"needs ALLURE_{version}")
    a_night(tmp_path, 0, dict.fromkeys(ENDS, ("passed", "")))
    for build in range(3):  # the second night is built twice
        done = radiorack("allure", "--results", tmp_path, "--allure", program)
        assert done.returncode == 0, (build, done.stderr)
        a_night(tmp_path, 1, ENDS)
    page = (tmp_path / "allure-site" / "index.html").read_text("utf-8")
    assert not re.search("googletagmanager|gtag", page) and "Content-Security-Policy" in page[:500]
    tests = embedded(page, "data/test-(cases|results)/")
    extras = {test["name"]: test["extra"] if version == "2" else test for test in tests}
    assert {name: [each["name"] for each in extra["categories"]] for name, extra in extras.items()} == {
        **{"radio": ["Radio failures"], "rack": ["Rack errors"], "bug": ["Other errors"]},
        **{"unsure": ["Inconclusive"], "lacking": ["Not measured"]},
    }
    history = extras["radio"]["history"]
    assert [night["status"] for night in (history["items"] if version == "2" else history)] == ["passed"]


@pytest.fixture
def stand_in_for_allure(tmp_path):
    """It calls itself Allure 3, lists its input as its page, and fails once a file `broken` is beside it."""
    program = tmp_path / "stand-in"
    program.write_text(
        f"#!{sys.executable} -S\n"
        "import os, sys\n"
        "if sys.argv[1] == '--version': print('3.0.0'); sys.exit()\n"
        "if os.path.exists(os.path.dirname(__file__) + '/broken'): sys.exit('out of memory')\n"
        "os.mkdir('site'); open('site/index.html', 'w').write(' '.join(os.listdir('results')))\n"
    )
    program.chmod(0o755)
    return program


def test_a_night_that_did_not_start_shows_none_of_the_last_nights_tests(
    radiorack, tmp_path, stand_in_for_allure
):
    a_night(tmp_path, 0, ENDS)
    post_in_results(notice.refused("The bench is busy."), tmp_path)
    assert radiorack("allure", "--results", tmp_path, "--allure", stand_in_for_allure).returncode == 0
    assert (tmp_path / "allure-site" / "index.html").read_text() == "run-result.json"


def test_a_build_that_cannot_be_made_says_why_and_changes_nothing(radiorack, tmp_path, stand_in_for_allure):
    def build(program=stand_in_for_allure):
        done = radiorack("allure", "--results", tmp_path, "--allure", program)
        return done.returncode, done.stderr

    assert build()[0] == 2 and "no results here" in build()[1]
    a_night(tmp_path, 0, ENDS)
    assert "npm install" in build("no-such-allure")[1] and "neither Allure 2" in build(sys.executable)[1]
    assert build() == (0, "")
    before = sorted(tmp_path.glob("allure-*/**/*"))
    a_night(tmp_path, 1, ENDS)
    (tmp_path / "broken").touch()
    code, said = build()
    assert code == 1 and "out of memory" in said and sorted(tmp_path.glob("allure-*/**/*")) == before
