"""The report of a run in progress: what it shows, what it costs, and that it never harms the run."""

import json
import subprocess
import sys
import threading
from itertools import count
from types import SimpleNamespace

import pytest

from harness.night import notice
from harness.night.stand_ins import post_on_site
from harness.results.store import open_store
from harness.runs import events, live, live_build
from harness.runs.live_build import FullBuilds
from harness.runs.live_page import LivePage, is_stand_in
from harness.runs.pace import Pace
from tests.campaign_runs import outside_pytest, own_campaign, wait_until
from tests.live_runs import TESTS, begin, desk_run, end, hurry, shown

WAITS = """
import pathlib, time

def test_fails(record):
    record("volts", 2.0, unit="V", limits=(0, 1.5))

def test_waits(record):
    while not pathlib.Path(__file__).with_name("go").exists():
        time.sleep(0.05)
"""


@pytest.fixture
def hurried(monkeypatch):
    hurry(monkeypatch)


def news(run, folder):
    text = (folder / "runs" / run.ledger.run.id / "live.js").read_text()
    return json.loads(text.removeprefix("radiorackLive(").removesuffix(");\n"))


def test_a_night_shows_its_current_test_and_its_findings_on_both_pages_until_the_final_report(desk, tmp_path):
    (tmp_path / "pyproject.toml").write_text("[tool.radiorack]\n[tool.pytest.ini_options]\n")
    own_campaign(tmp_path, WAITS)
    command = [sys.executable, "-m", "harness.cli.main", "night", "--bench", desk()]
    pages = [tmp_path / "results" / name for name in ("report.html", "site/index.html")]
    with subprocess.Popen(command, cwd=tmp_path, env=outside_pytest()) as night:
        try:
            for page in pages:
                shown(page, "test_waits", " % done", "1 of 2 tests", "500 mV above its limit of 1.5 V")
        finally:
            (tmp_path / "go").touch()
    assert night.returncode == 1 and not any(map(is_stand_in, pages))


def test_the_last_report_stays_one_click_away_and_goes_when_the_next_is_written(hurried, tmp_path):
    (report := tmp_path / "report.html").write_text("Passed, last night")
    with desk_run(tmp_path) as run:
        begin(run, 0)
        end(run, 0, "error", "<b>the cable</b> fell out")
        begin(run, 1)
        run.ledger.emit(events.Progress("soaking at 85 °C"))
        text = shown(report, "test_second", "25 % done", " left", "soaking at 85 °C", 'href="earlier.html"')
        assert "&lt;b&gt;the cable" in text and "Passed" not in text
        assert (tmp_path / "earlier.html").read_text() == "Passed, last night"
    assert not is_stand_in(report) and news(run, tmp_path)["stage"] == "ended"
    assert not (tmp_path / "earlier.html").exists() and not list(tmp_path.rglob("*.part"))


def test_the_progress_is_written_again_while_a_test_says_nothing(hurried, tmp_path):
    with desk_run(tmp_path) as run:
        begin(run, 0)
        shown(tmp_path / "report.html", "test_first")
        before = news(run, tmp_path)["written"]
        wait_until(lambda: news(run, tmp_path)["written"] > before, "a beat")


def test_a_short_run_writes_no_live_page_and_makes_no_forecast(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "FIRST_S", 3600)
    monkeypatch.setattr(live, "FORECAST_AFTER_S", 3600)
    asked = []
    with desk_run(tmp_path) as run:
        run.live.expect(TESTS, (), asked.append)
        begin(run, 0)
        end(run, 0)
    assert not asked and not list(tmp_path.rglob("live.js"))


def test_a_longer_run_makes_its_forecast_once_and_keeps_to_the_nights_budget(hurried, tmp_path, monkeypatch):
    asked = []

    def forecast(done):
        asked.append(set(done))
        return Pace(dict.fromkeys(TESTS, 36_000.0), done)

    with desk_run(tmp_path) as run:
        run.live.expect(TESTS, TESTS[:2], forecast)
        monkeypatch.setattr(live, "FORECAST_AFTER_S", 0)
        begin(run, 2)
        run.ledger.emit(events.Progress("waiting"))
        shown(tmp_path / "report.html", "50 % done")
        run.deadline.latest = 0
        shown(tmp_path / "report.html", "about 1 s left")
    assert asked == [set(TESTS[:2])]


def test_the_site_shows_the_run_too_and_never_keeps_that_page_as_a_finished_report(hurried, tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "index.html").write_text("Passed, last night")
    post_on_site(notice.unfinished(), tmp_path, site)
    with desk_run(tmp_path) as run:
        run.live.show_at(site / "index.html", {"All runs": "runs/index.html"})
        begin(run, 0)
        shown(site / "index.html", "test_first", 'href="runs/index.html"', 'href="earlier.html"')
    assert news(run, site)["stage"] == "ended"
    post_on_site(notice.unfinished(), tmp_path, site)
    assert (site / "earlier.html").read_text() == "Passed, last night"


def test_a_page_that_cannot_be_written_harms_neither_the_run_nor_the_other_page(hurried, tmp_path):
    (tmp_path / "site").write_text("a file where the folder should be")
    with desk_run(tmp_path) as run:
        run.live.show_at(tmp_path / "site" / "index.html")
        begin(run, 0)
        shown(tmp_path / "report.html", "test_first")
        end(run, 0)
    assert (run.ledger.run.status, run.troubles) == ("complete", [])


def test_a_disk_that_hangs_delays_no_test_and_no_safe_state_and_spoils_no_final_report(
    hurried, tmp_path, monkeypatch
):
    is_stuck, goes_on, write = threading.Event(), threading.Event(), LivePage._write_brief

    def hang(page, text):
        is_stuck.set()
        goes_on.wait()
        write(page, text)

    monkeypatch.setattr(LivePage, "_write_brief", hang)
    monkeypatch.setattr(live, "PATIENCE_S", 0.01)
    try:
        with desk_run(tmp_path) as run:
            wait_until(is_stuck.is_set, "the first write")
            begin(run, 0)
            end(run, 0)
        assert run.ledger.run.status == "complete"
    finally:
        goes_on.set()
    run.live._thread.join()
    assert "</html>" in (tmp_path / "report.html").read_text("utf-8") and not is_stand_in(
        tmp_path / "report.html"
    )


def test_a_report_that_someone_writes_meanwhile_is_left_alone(hurried, tmp_path):
    with desk_run(tmp_path) as run:
        shown(report := tmp_path / "report.html", "in progress")
        wait_until(lambda: run.live._pages[0].has_begun, "the first write to end")
        (tmp_path / "mine.html").write_text("mine")
        with run.live._pages[0]._replacing:
            (tmp_path / "mine.html").replace(report)
        begin(run, 0)
        shown(tmp_path / "runs" / run.ledger.run.id / "live.js", "test_first")
        begin(run, 1)
        shown(tmp_path / "runs" / run.ledger.run.id / "live.js", "test_second")
        assert report.read_text() == "mine"


class Build:
    """In place of the process. It costs `cost_s`, or gives up at what it is allowed."""

    def __init__(self, cost_s, spent):
        self.stdin, self._text, self._cost_s, self._spent = self, "", cost_s, spent

    def write(self, text):
        self._text += text

    def flush(self):
        allowed_s = json.loads(self._text)["allowed_s"]
        self.returncode = int(self._cost_s > allowed_s)
        self._spent.append(min(self._cost_s, allowed_s))

    def poll(self):
        return self.returncode

    def communicate(self):
        return str(self._cost_s), ""


@pytest.mark.parametrize("cost_s", [1.0, 4.0, 40.0])
def test_full_builds_never_pass_their_share_however_long_the_history(cost_s, tmp_path, monkeypatch):
    spent, now = [], 0
    monkeypatch.setattr(live_build.subprocess, "Popen", lambda *_, **__: Build(cost_s, spent))
    run = SimpleNamespace(id="r", bench="b")
    builds = FullBuilds(tmp_path, None, run, lambda: now)
    for now in range(0, 6 * 3600, 10):
        builds.tend([], now, None)
        assert sum(spent) <= 0.015 * now + 1e-9
    assert spent.count(cost_s) >= 3
    for now in range(6 * 3600, 12 * 3600, 10):
        builds.tend([], "nothing new", None)
        if now == 9 * 3600:
            builds_so_far = len(spent)
    assert len(spent) == builds_so_far


def test_a_build_that_has_spent_its_time_gives_up_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(live_build, "FIRST_COST_S", 0.01)
    with desk_run(tmp_path):
        pass
    with open_store(tmp_path) as store:
        builds = FullBuilds(tmp_path, None, store.runs()[0], count().__next__)
    page = LivePage(tmp_path / "other.html", "r", {})
    builds.tend([page], 1, lambda *_: "panel")
    builds.clear_away()
    assert builds.spent_s == 0.015 and not page.path.exists() and not list(tmp_path.glob("*.part"))
