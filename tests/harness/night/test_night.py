import signal
import subprocess
import sys
import xml.etree.ElementTree as ET
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from harness.bench.lock import BenchLock
from harness.night.delivery import Webhook
from harness.night.job import Night, conclude_night
from harness.night.site import prune
from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.store import open_store
from reports.allure_run import RUN_RESULT
from tests.campaign_runs import is_safe, outside_pytest, rewrite, wait_until

CAMPAIGN = """
import os, pytest, time
from harness import RackError, Reading

def test_minor(record):
    record("minor", 1.0, unit="V")

@pytest.mark.headline
def test_headline(record):
    if os.environ["TONIGHT"] == "killed":
        os.kill(os.getpid(), 9)
    while os.environ["TONIGHT"] == "stubborn":
        try:
            time.sleep(600)
        except:
            pass
    if os.environ["TONIGHT"] == "rack":
        raise RackError("the cable fell out")
    record("volts", 2.0 if os.environ["TONIGHT"] == "dut" else 1.0, unit="V", limits=(0, 1.5))
    volts = 1.6 if os.environ["TONIGHT"] == "beyond" else 1.0
    record("ripple", Reading(volts, 0.1), unit="V", limits=(0, 1.5))
    record.file("capture", "capture.txt").write_text("samples")

def test_board(dut, record):
    record("boards", len(dut.boards), unit="1")
"""


@pytest.fixture
def night(tmp_path):
    (tmp_path / "pyproject.toml").write_text("[tool.radiorack]\n[tool.pytest.ini_options]\n")
    (tmp_path / "test_mine.py").write_text(CAMPAIGN)
    (tmp_path / "bench.toml").write_text('name = "<desk>"\n')

    def run(*arguments, tonight="fine"):
        command = [sys.executable, "-m", "harness.cli.main", "night", *map(str, arguments)]
        env = outside_pytest(TONIGHT=tonight, no_proxy="127.0.0.1")
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
        return done

    return run


def test_nights_tell_the_dut_from_the_rack_publish_and_speak_up_only_when_they_should(
    night, webhook, tmp_path
):
    nights = [night("--webhook", webhook.url, tonight=kind) for kind in ("dut", "rack", "fine", "fine")]
    assert [done.returncode for done in nights] == [1, 3, 0, 0]
    assert [message["status"] for message in webhook.messages] == [1, 3, 0]  # the last night sends nothing
    assert "volts" in webhook.messages[0]["text"] and "secret-token" not in nights[0].stdout

    site = tmp_path / "results" / "site"
    listing = (site / "runs" / "index.html").read_text()
    assert listing.count("&lt;desk&gt;") == len(list(site.glob("runs/2*.html"))) == 4
    assert (site / "index.html").stat().st_size > 10_000 and not list(site.rglob("*.part"))
    logs = [path.read_text("utf-8") for path in sorted(site.glob("runs/*/wire.html"))]
    assert ["the cable fell out" in log for log in logs] == [False, True, False, False]
    assert logs[1].count("test begins: test_mine.py::test_headline") == 2  # under the error, and at the end
    assert [path.read_text() for path in site.glob("runs/*/*/capture.txt")] == ["samples"] * 3


def test_a_value_beyond_its_limit_is_told_though_the_night_is_green_and_fails_by_the_rule_simple(
    night, webhook, tmp_path
):
    nights = [night("--webhook", webhook.url, tonight=kind) for kind in ("beyond", "fine")]
    nights.append(night("--rule", "simple", tonight="beyond"))
    assert [done.returncode for done in nights] == [0, 0, 1]
    assert "Night: nothing failed, but a value is beyond its limit (exit 0)." in nights[0].stdout
    assert [(message["status"], message["beyond"]) for message in webhook.messages] == [(0, 1), (0, 0)]
    assert "read beyond a limit" in webhook.messages[0]["text"].splitlines()[0]
    page = (tmp_path / "results" / "site" / "index.html").read_text("utf-8")
    assert "See all that moved" in page and "results/site" not in page  # no command looks for a store there


def test_a_night_that_has_no_time_measures_nothing_is_not_green_and_lists_what_it_left_out(night, tmp_path):
    (tmp_path / "test_levels.py").write_text(
        "import pytest\n@pytest.mark.order_in_run('first')\ndef test_rack(record):\n    record('x', 1, unit='1')\n"
    )
    done = night("--budget", "0 s")
    assert done.returncode == 3 and "time budget: headline, minor." in done.stdout


def test_a_simulated_bench_is_refused_unless_allowed_and_boards_are_flashed_first(
    night, virtual_rack, tmp_path
):
    rack, flashed = virtual_rack(["lola"]), []
    rack.controls["flash"] = flashed.append
    (rack.folder / "new; image.bin").touch()
    keys = {"flash": rack.control_command("flash", "{firmware}"), "firmware": "new; image.bin"}
    bench = rewrite(rack, lambda bench: bench["duts"]["lola"]["rx"].update(keys))
    assert night("--bench", bench, "--flash").returncode == 3 and flashed == []
    assert night("--bench", bench, "--flash", "--allow-simulated").returncode == 0
    assert flashed == [str(rack.folder / "new; image.bin")] and rack.controls["outputs"]() == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--budget", "soon"], "not a length of time"),
        (["--webhook", "file:///secret-token"], "not an http or https address"),
        (["--reserve", "rack=a", "--labgrid-client", "no-such-client"], "environment of its own"),
    ],
)
def test_bad_options_are_refused_before_the_bench_is_touched(radiorack, arguments, message, tmp_path):
    done = radiorack("night", "--results", tmp_path, *arguments)
    for said in (done.stderr, (tmp_path / "site" / "summary.md").read_text("utf-8")):
        assert done.returncode == 2 and message in said and "secret-token" not in said


def test_pruning_takes_old_captures_but_no_baselines_no_measurement_and_no_other_folder(tmp_path):
    now, names = (
        datetime.now(UTC),
        ["20200101-000000-aaaa", "20200102-000000-bbbb", "..", "20200104-000000-dddd"],
    )
    runs = [
        Run(id=name, started=now - timedelta(days=age), bench="b", simulated=False)
        for name, age in zip(names, (40, 39, 38, 0), strict=True)
    ]
    with open_store(tmp_path) as store:
        for run in runs:
            store.save_run(run)
            (tmp_path / "runs" / run.id).mkdir(parents=True, exist_ok=True)
            about = {
                "bench": "b",
                "simulated": False,
                "platform": "p",
                "dut": "p",
                "campaign": "c",
                "metric": "m",
            }
            store.add(Measurement(run=run.id, started=run.started, value=1, unit="1", **about))
        store.pin(names[1], "known good")
        assert [path.name for path in prune(store, runs[-1], tmp_path, tmp_path, 30)] == names[:1]
        assert len(store.measurements()) == 4 and len(list(tmp_path.glob("runs/*/"))) == 2


def published(tmp_path):
    files = ["summary.md", "site/summary.md", "site/index.html"]
    return [(tmp_path / "results" / name).read_text("utf-8") for name in files]


def test_a_killed_or_refused_night_never_leaves_the_last_nights_pass(night, webhook, tmp_path):
    assert night().returncode == 0 and all("Passed" in text for text in published(tmp_path))
    assert night(tonight="killed").returncode == -9
    assert all("has not finished" in text and "Passed" not in text for text in published(tmp_path))
    assert night("--reserve", "rack=a", "--labgrid-client", "no-such-client").returncode == 2
    for name in ("report.html", "junit.xml", f"allure/{RUN_RESULT}", "site/summary.md"):
        assert "no program no-such-client" in (tmp_path / "results" / name).read_text("utf-8")
    assert ET.parse(tmp_path / "results" / "junit.xml").find(".//testcase/error") is not None
    (tmp_path / "bench.toml").write_text('name = "<desk>"\n"<b>" =\n')
    assert night("--webhook", webhook.url).returncode == 2
    for text in (*published(tmp_path), webhook.messages[0]["text"]):
        assert "did not start" in text and "bench.toml" in text and "Passed" not in text and "<b>" not in text
    assert "Passed" in (tmp_path / "results" / "site" / "earlier.html").read_text("utf-8")


def test_a_night_on_a_busy_bench_names_the_bench_and_the_holder_and_an_all_clear_follows(
    night, webhook, tmp_path
):
    desk = (tmp_path / "bench.toml").read_text()
    pad = f'[instruments.pad]\ndriver = "hmc624"\naddress = "{tmp_path / "port"}"\n'
    (tmp_path / "bench.toml").write_text(desk + pad)
    with BenchLock([str(tmp_path / "port")]) as lock:
        lock.acquire("a colleague", 0)
        assert night("--webhook", webhook.url).returncode == 3
    for name in ("summary.md", "junit.xml", "report.html", "site/index.html", "site/runs/index.html"):
        assert "a colleague" in (tmp_path / "results" / name).read_text("utf-8")
    (tmp_path / "bench.toml").write_text(desk)
    assert night("--webhook", webhook.url).returncode == 0
    refusal, all_clear = webhook.messages
    assert (refusal["bench"], refusal["status"]) == ("<desk>", 3)
    assert "Bench &lt;desk>" in refusal["text"] and "a colleague" in refusal["text"]
    assert all_clear["status"] == 0 and "All clear" in all_clear["text"]


def test_a_job_that_github_cancels_leaves_the_rack_safe_and_no_pass(night, virtual_rack, tmp_path):
    """The runner sends SIGINT, SIGTERM and SIGKILL, and then kills every process that carries the job's mark.

    Here it leaves no time between them, which is the worst case.
    """
    rack = virtual_rack(["lola"])
    (tmp_path / "test_mine.py").write_text(
        "import pathlib, time\ndef test_it(link):\n    with link.transmitting():\n"
        "        pathlib.Path('transmitting').touch()\n        time.sleep(600)\n"
    )
    command = [
        sys.executable,
        "-m",
        "harness.cli.main",
        "night",
        "--allow-simulated",
        "--bench",
        rack.bench_file,
    ]
    job = psutil.Popen(command, cwd=tmp_path, env=outside_pytest(RUNNER_TRACKING_ID="this job"))
    try:
        wait_until(lambda: (tmp_path / "transmitting").exists() or job.poll() is not None, "the night")
        assert rack.controls["transmitting"]() == ["lola"]
        started = job.children(recursive=True)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
            job.send_signal(number)
        for process in started:
            with suppress(psutil.Error):
                if "RUNNER_TRACKING_ID" in process.environ():
                    process.kill()
    finally:
        with suppress(psutil.NoSuchProcess):
            job.kill()
        job.wait()
    wait_until(lambda: is_safe(rack), "the guard")
    listing = (tmp_path / "results" / "site" / "runs" / "index.html").read_text("utf-8")
    assert all("has not finished" in text for text in (*published(tmp_path), listing))


@pytest.fixture
def concluded(tmp_path, webhook):
    """Ends a night whose run is in the store already, and gives its exit status."""
    results = tmp_path / "results"
    unused = dict.fromkeys(("bench", "store", "budget_s", "lab"))
    job = Night(
        pytest_arguments=[],
        results=results,
        site=results / "site",
        keep_days=1,
        wait_s=0,
        webhook=Webhook(webhook.url),
        **unused,
    )

    def conclude(*, result="passed", ended=0, void=None, **facts):
        run = Run(
            **{
                "id": "r",
                "started": datetime.now(UTC),
                "bench": "b",
                "simulated": False,
                "status": "complete",
            }
            | facts
        )
        where = {"run": run.id, "platform": "lola", "campaign": "c"}
        figure = Measurement(
            **where, started=run.started, bench="b", simulated=False, dut="d", metric="m", value=1, unit="1"
        )
        with open_store(results) as store:
            store.save_run(run)
            store.add_all([figure, replace(figure, metric="n").voided(void)] if void else [figure])
            store.save_outcome(Outcome(**where, test="t", result=result))
        return conclude_night(job, run, ended)

    return conclude


@pytest.mark.parametrize(
    ("facts", "status", "headline"),
    [
        ({"unsafe": ["instruments.supply does not answer."]}, 3, "Outputs may be on"),
        ({"void": "The switch is open."}, 3, "The rack had errors"),
        ({"status": "aborted", "result": "failed", "ended": 1}, 1, "LOLA failed"),
    ],
    ids=["unsafe", "void", "-x"],
)
def test_the_exit_status_the_site_and_the_webhook_agree(
    concluded, webhook, tmp_path, facts, status, headline
):
    assert concluded(**facts) == status
    [message] = webhook.messages
    assert message["status"] == status and headline in message["text"].splitlines()[0]
    assert all(headline in text for text in published(tmp_path))


@pytest.mark.parametrize("blocked", ["site", "summary.md/folder"])
def test_the_webhook_says_that_outputs_may_be_on_even_if_nothing_can_be_published(
    concluded, webhook, tmp_path, blocked
):
    (tmp_path / "results" / blocked).parent.mkdir(parents=True)
    (tmp_path / "results" / blocked).touch()
    assert concluded(unsafe=["instruments.supply does not answer."]) == 3
    [message] = webhook.messages
    assert "Outputs may be on" in message["text"].splitlines()[0] and "not be published" in message["text"]


def test_a_campaign_that_never_returns_ends_with_the_budget_and_the_night_is_published(night, tmp_path):
    (tmp_path / "conftest.py").write_text(
        "import pytest, time\n"
        "@pytest.fixture(autouse=True)\n"
        "def budget_nearly_spent(_rack_run):\n"
        "    assert 3600 < _rack_run.deadline.latest - time.monotonic() < 1.1 * 3600\n"
        "    _rack_run.deadline.latest = time.monotonic() + 2\n"
    )
    done = night("--budget", "1 h", tonight="stubborn")
    summary = (tmp_path / "results" / "site" / "summary.md").read_text("utf-8")
    assert done.returncode == 3 and "deadline" in summary and "aborted" in summary, done.stdout + summary
