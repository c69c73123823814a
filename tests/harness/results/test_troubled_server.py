"""A real PostgreSQL server that is frozen or refuses a write costs neither the night nor the safe state."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext

import pytest

import harness
from harness.errors import InputError
from harness.results.fallback import PENDING, open_holder_of, open_with_fallback
from harness.results.run import Outcome
from harness.results.store import Store, open_store
from harness.runs.resume import interrupted_run
from tests.campaign_runs import PATIENCE_S, is_safe, outside_pytest, own_campaign, wait_until

RECORDS_WHEN_TOLD = """
import pathlib, time

here = pathlib.Path(__file__).parent

def test_it({fixtures}):
    record("early", 1, unit="1")
    with {state}:
        (here / "waiting").touch()
        while not (here / "go").exists():
            time.sleep(0.02)
        (here / "recording").touch()
        record("late", 2, unit="1")
"""


def reach(run, file):
    wait_until(lambda: file.exists() or run.process.poll() is not None, file.name)
    assert file.exists(), run.finish().stdout


def test_a_night_whose_server_freezes_goes_on_locally_says_why_and_is_merged(
    postgres_server, postgres_url, tmp_path
):
    (tmp_path / "pyproject.toml").write_text("[tool.radiorack]\n")
    (tmp_path / "bench.toml").write_text('name = "desk"\n')
    own_campaign(tmp_path, RECORDS_WHEN_TOLD.format(fixtures="record", state="open(__file__)"))
    url, results = f"{postgres_url}?answer_timeout=2&connect_timeout=2", tmp_path / "results"
    command = [sys.executable, "-m", "harness.cli.main", "night", "--store", url]
    night = subprocess.Popen(command, cwd=tmp_path, env=outside_pytest(), stdout=subprocess.PIPE, text=True)
    try:
        wait_until(lambda: (tmp_path / "waiting").exists() or night.poll() is not None, "the night")
        with postgres_server.frozen():
            (tmp_path / "go").touch()
            terminal = night.communicate(timeout=PATIENCE_S)[0]
    finally:
        night.kill()
    assert night.returncode == 0, terminal
    for said in (terminal, (results / "site" / "summary.md").read_text("utf-8")):
        assert "cannot be reached" in said and "This run is kept in" in said
        assert postgres_server.password not in said
    with open_with_fallback(results, postgres_url) as store:
        assert not store.database.is_file and [run.status for run in store.runs()] == ["complete"]
        assert [m.metric for m in store.measurements()] == ["early", "late"]


@pytest.mark.parametrize("trouble", ["frozen server", "locked file"])
def test_a_stop_makes_the_bench_safe_while_the_store_does_not_answer(
    trouble, request, virtual_rack, started_campaign, tmp_path
):
    rack, options, frozen = virtual_rack(["lola"]), [], nullcontext()
    if trouble == "frozen server":  # with timeouts that outlast the test, so that none can come to its aid
        url = f"{request.getfixturevalue('postgres_url')}?answer_timeout=900&connect_timeout=900"
        options, frozen = ["--store", url], request.getfixturevalue("postgres_server").frozen()
    text = RECORDS_WHEN_TOLD.format(fixtures="link, record", state="link.transmitting()")
    run = started_campaign(own_campaign(tmp_path, text), "--bench", rack.bench_file, *options)
    reach(run, tmp_path / "waiting")
    assert rack.controls["transmitting"]() == ["lola"]
    with frozen, closing(sqlite3.connect(":memory:" if options else run.results / "results.db")) as browser:
        browser.execute("BEGIN IMMEDIATE")
        if options:  # the signal comes within a write. With the file, it comes before the test's outcome
            (tmp_path / "go").touch()
            reach(run, tmp_path / "recording")
        run.process.send_signal(signal.SIGTERM)
        wait_until(lambda: is_safe(rack), "the safe state")
        assert run.process.poll() is None
    run.finish()
    assert run.returncode == 2 and "Traceback" not in run.stdout, run.stdout
    with open_with_fallback(run.results, options[1] if options else None) as store:
        [stored] = store.runs()
        assert stored.status == "aborted" and not stored.unsafe
        assert [outcome.was_interrupted for outcome in store.outcomes()] == [True]


def test_a_hiccup_in_the_safe_state_is_stored_only_once_the_bench_is_safe(
    virtual_rack, tmp_path, monkeypatch
):
    served, was_safe = virtual_rack(["lola"]), []
    with harness.open_rack(served.bench_file, results=tmp_path) as rack:
        rack.link("lola")
        pad, add = rack.instrument("attenuator"), Store.add
        set_level, log = pad.set, rack.link("lola").dut.bench.plan.log

        def set_after_a_hiccup(level):
            if not was_safe and level == pad.levels[-1]:
                log.on_recovery("timeout", "instruments.attenuator: no reply.")
            return set_level(level)

        def add_and_look(store, measurement, **options):
            if measurement.metric == "recoveries":
                was_safe.append(is_safe(served))
            add(store, measurement, **options)

        monkeypatch.setattr(pad, "set", set_after_a_hiccup)
        monkeypatch.setattr(Store, "add", add_and_look)
    assert was_safe and all(was_safe)


@pytest.fixture
def write_a_night(measured, make_run):
    def write(results, url, number=0):
        with open_with_fallback(results, url) as store:
            store.save_run(make_run(number))
            store.add(measured(number))
            where = {"run": f"r{number}", "test": "t", "platform": "lola", "campaign": "power"}
            store.save_outcome(Outcome(**where, result="failed", message="limits ≤ 3 dB"))
            store.save_run(make_run(number, status="complete"))
            return store.database.is_file, " ".join(store.run(f"r{number}").notes)

    return write


@pytest.mark.parametrize("has_tables", [False, True], ids=["without CREATE", "without INSERT"])
def test_a_role_that_lacks_a_right_is_named_and_loses_no_night(
    postgres_server, postgres_url, tmp_path, write_a_night, has_tables
):
    role = f"guest_{postgres_url.rpartition('/')[2]}"
    if has_tables:
        open_store(tmp_path, postgres_url).close()
    postgres_server.execute(
        postgres_url,
        f"CREATE ROLE {role} LOGIN PASSWORD '{postgres_server.password}'; "
        f"REVOKE CREATE ON SCHEMA public FROM PUBLIC; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
    )
    for night in range(2):
        is_local, note = write_a_night(tmp_path, postgres_url.replace("//rack:", f"//{role}:"), night)
        assert is_local and "lacks a right" in note and postgres_server.password not in note
    assert write_a_night(tmp_path, postgres_url, 2) == (False, "")
    with open_store(tmp_path, postgres_url) as store:
        assert len(store.measurements()) == 3 and not (tmp_path / PENDING).exists()


def test_a_latin1_database_is_named_by_the_night_and_by_merge(
    postgres_server, tmp_path, write_a_night, radiorack
):
    url = postgres_server.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    for night in range(2):
        is_local, note = write_a_night(tmp_path, url, night)
        assert is_local and "encoding is LATIN1" in note
    done = radiorack("merge", tmp_path, "--store", url)
    assert done.returncode and "encoding is LATIN1" in done.stderr and "UTF8" in done.stderr
    with open_store(tmp_path) as local:
        assert [outcome.message for outcome in local.outcomes()] == ["limits ≤ 3 dB"] * 2


def test_the_guard_and_resume_find_a_run_that_fell_back(postgres_server, tmp_path, make_run):
    url = postgres_server.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with open_with_fallback(tmp_path, url) as store:
        store.save_run(make_run(bench="virtual"))
        store.save_outcome(Outcome(run="r0", test="≤", platform=None, campaign="c", result="passed"))
        store.save_run(make_run(bench="virtual", status="aborted", depth="smoke", fingerprint="f"))
    with open_holder_of("r0", tmp_path, url) as store:
        assert store.run("r0").status == "aborted"
    assert interrupted_run(tmp_path, url, None).id == "r0"


@pytest.mark.parametrize("seconds", ["soon", "0", "nan"])
def test_an_answer_timeout_must_be_a_number_above_zero(postgres_url, tmp_path, seconds):
    with pytest.raises(InputError, match="option after the"):
        open_store(tmp_path, f"{postgres_url}?answer_timeout={seconds}")
