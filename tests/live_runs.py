"""A run on a bench with no devices, whose live report is written without delay."""

from contextlib import contextmanager, suppress

from harness.results.run import Outcome
from harness.runs import live
from harness.runs.pace import Pace
from harness.runs.run import RackRun
from harness.runs.source import BenchSource, RunOptions
from tests.campaign_runs import wait_until

TESTS = [f"test_mine.py::test_{name}" for name in ("first", "second", "third", "fourth")]


def hurry(monkeypatch):
    for name, value in {"FIRST_S": 0.0, "BEAT_S": 0.05, "BEAT_SHARE": 1.0, "PATIENCE_S": 120.0}.items():
        monkeypatch.setattr(live, name, value)


@contextmanager
def desk_run(results):
    """Its forecast is an hour for each of four tests."""
    results.mkdir(exist_ok=True)
    (bench := results / "bench.toml").write_text('name = "desk"\n')
    with RackRun(BenchSource(RunOptions(bench=bench, results=results))) as run:
        run.live.expect(TESTS, (), None)
        run.live.follow(Pace(dict.fromkeys(TESTS, 3600.0)))
        yield run


def begin(run, number):
    return run.begin_test(TESTS[number], "mine", None, {}, tests=len(TESTS))


def end(run, number, result="passed", message=""):
    about = {"run": run.ledger.run.id, "test": TESTS[number], "platform": None, "campaign": "mine"}
    run.end_test(Outcome(result=result, message=message, **about))


def shown(path, *words):
    """Waits until the file has all these words, and returns its text."""
    texts = [""]

    def has_them():
        with suppress(FileNotFoundError):
            texts[0] = path.read_text("utf-8")
        return all(word in texts[0] for word in words)

    wait_until(has_them, words)
    return texts[0]
