"""Every kind of end leaves the bench safe, and an interrupted run can be finished."""

import os
import signal
import time
from collections import Counter

import pytest

from harness.results.store import open_store
from tests.campaign_runs import is_safe, rewrite, wait_until

TRANSMITS = """
import os, pathlib, time

def test_transmits(link, attenuator, record):
    record("marker", 1, unit="1")
    with link.transmitting():
        pathlib.Path(__file__).with_name("transmitting").touch()
        while not pathlib.Path(__file__).with_name("abort").exists():
            time.sleep(0.02)
        os.abort()
"""


@pytest.fixture
def transmitting(virtual_rack, started_campaign, tmp_path):
    """A rack, and a run that is transmitting on it at no attenuation."""
    rack = virtual_rack(["lola"])
    (tmp_path / "test_transmits.py").write_text(TRANSMITS)
    run = started_campaign(tmp_path / "test_transmits.py", "--bench", rack.bench_file)
    wait_until(lambda: (tmp_path / "transmitting").exists() or run.process.poll() is not None, "the run")
    assert rack.controls["transmitting"]() == ["lola"], run.finish().stdout
    return rack, run


def status(run):
    with open_store(run.results, create=False) as store:
        return store.runs()[-1].status


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_however_often_repeated_ends_the_run_safely_with_its_results(transmitting, name):
    rack, run = transmitting
    while not is_safe(rack) and run.process.poll() is None:
        run.process.send_signal(getattr(signal, name))
        time.sleep(0.005)
    run.finish()
    assert is_safe(rack), run.stdout
    assert (run.returncode, run.run.status) == (2, "aborted") and name in run.run.notes[-1]
    assert run.row("marker").value == 1 and (run.results / "report.html").exists()


@pytest.mark.parametrize("end", ["kill the process group", "abort the interpreter"])
def test_the_guard_makes_the_bench_safe_when_the_run_dies(transmitting, tmp_path, end):
    rack, run = transmitting
    if end == "kill the process group":
        os.killpg(run.process.pid, signal.SIGKILL)
    else:
        (tmp_path / "abort").touch()
    run.finish()
    wait_until(lambda: is_safe(rack), "the guard")
    wait_until(lambda: status(run) == "aborted", "the run to be marked")
    assert run.row("marker").value == 1


def test_a_second_run_is_refused_with_the_holders_name_and_the_door_ends_the_first(
    transmitting, campaign, radiorack
):
    rack, run = transmitting
    second = campaign("campaigns/test_per.py", "--bench", rack.bench_file)
    assert second.returncode == 3 and f"process {run.process.pid}" in second.stdout
    assert second.run is None and radiorack("safe", "--bench", rack.bench_file).returncode == 1
    assert rack.controls["transmitting"]() == ["lola"]
    rack.controls["open-door"]()
    run.finish()
    assert is_safe(rack) and "The chamber's door is open." in run.run.notes


def test_xdist_workers_do_not_drive_the_bench(campaign, virtual_rack):
    rack = virtual_rack(["lola"])
    run = campaign("campaigns/test_per.py", "--bench", rack.bench_file, "-n", "1", "-k", "acquisition")
    assert run.returncode == 1 and "Run campaigns without -n" in run.stdout
    assert not any(rail.set_v for rail in rack.rails.values())


def test_resume_finishes_within_a_sweep_repeats_nothing_and_refuses_a_changed_bench(
    virtual_rack, started_campaign, campaign
):
    rack = virtual_rack(["lola"])
    arguments = ("campaigns/test_per.py", "-k", "curve", "--bench")
    run = started_campaign(*arguments, rack.bench_file)

    def stop_in_second_sweep():
        """Holds the world still, so that the signal comes at a known place."""
        with rack.world.lock:
            logs = list(run.results.glob("runs/*/wire.log"))
            if logs and logs[0].read_text().partition("rssi")[2].count("burst") > 1:
                with open_store(run.results, create=False) as store:
                    if any(
                        m.metric == "per" and m.conditions["scenario"] == "plate-1"
                        for m in store.measurements()
                    ):
                        run.process.terminate()
                        return True
        return run.process.poll() is not None

    wait_until(stop_in_second_sweep, "the second sweep")
    before = run.finish()
    assert before.run.status == "aborted" and "--resume" in before.stdout

    changed = rewrite(rack, lambda bench: bench.update(false_alarms=0.01))
    refused = campaign(*arguments, changed, "--resume", results=run.results)
    assert refused.returncode == 4 and "has changed" in refused.stdout

    after = campaign(*arguments, rack.bench_file, "--resume", results=run.results)
    assert (after.returncode, after.run.id, after.run.status) == (0, before.run.id, "complete"), after.stdout
    assert list(after.verdicts.values()) == ["passed"] * 3 and "3 passed" in after.stdout
    assert all(point in after.measurements for point in before.rows("per"))
    assert max(Counter(tuple(m.conditions.values()) for m in after.rows("per")).values()) == 1
    assert not any("has changed" in note for note in after.run.notes)
    # Line of sight was measured before the interruption, and still places the last plate's model.
    assert after.row("level_offset", scenario="plate-2").value == pytest.approx(-8, abs=1)


FILLS_THE_DISK = """
import resource, signal

def test_fills(dut, record):
    record("marker", 1, unit="1")
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))  # every write now fails
    try:
        record("lost", 1, unit="1")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

def test_never_runs(record):
    record("late", 1, unit="1")
"""


def test_a_store_that_cannot_be_written_ends_the_run_safely(virtual_rack, campaign, tmp_path):
    rack = virtual_rack(["lola"])
    (tmp_path / "test_fills.py").write_text(FILLS_THE_DISK.replace("(record)", "(dut, record)"))
    run = campaign(tmp_path / "test_fills.py", "--bench", rack.bench_file)
    assert run.returncode == 3 and "The run cannot go on." in run.stdout and "Traceback" not in run.stdout
    assert is_safe(rack) and run.run.status == "aborted"
    assert run.row("marker") and not run.rows("late")


INTERRUPTED = """
import os, signal
from harness import RackError

FIRST = "FIRST" in os.environ

def test_loose_cable(link, attenuator, record):
    attenuator.set(0)
    if FIRST:
        link.dut.driver.count_packets, whole = (lambda n: type(whole(n))(n, n // 3)), link.dut.driver.count_packets
    record("lost", link.count_errors(90).errors, unit="1", first=FIRST)
    if FIRST:
        link.dut.driver.count_packets = whole
        raise RackError("the cable is loose")

def test_hang(dut):
    if FIRST:
        dut.wire.recovered("dut-hang", "its power was cycled")
        os.kill(os.getpid(), signal.SIGTERM)
"""


def test_resume_trusts_nothing_read_before_a_rack_error_and_forgives_no_hang(
    virtual_rack, campaign, tmp_path
):
    (tmp_path / "test_mine.py").write_text(INTERRUPTED)
    arguments = (tmp_path / "test_mine.py", "--bench", virtual_rack(["lola"]).bench_file)
    first = campaign(*arguments, env={"FIRST": "1"})
    assert first.row("lost").value == 30, first.stdout
    again = campaign(*arguments, "--resume", results=first.results)
    assert again.verdicts == {"test_loose_cable[lola]": "passed", "test_hang[lola]": "failed"}
    assert again.row("lost").value == 0
