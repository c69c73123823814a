"""What the live report costs, in CPU time, as a share of the run's time: ./run python benchmarks/live.py

Each case is a real pytest run, with this file as a plugin. It counts the CPU time of all that the live report
does: its start, the forecast, each beat, and the processes that build the full report. The slow runs record 200
figures, of which 20 fail, and otherwise wait, as a run on real instruments does. They run side by side.
The report's modules are not counted: a run loads them for its final report in any case.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.results.store import open_store
from harness.runs.live import LiveReport
from harness.runs.live_page import LivePage

ROOT = Path(__file__).resolve().parent.parent
SLOW = """
import pytest, time

@pytest.mark.parametrize("n", range(200))
def test_volts(record, n):
    time.sleep({seconds} / 200)
    record(f"volts{{n}}", 2.0 if n % 10 == 0 else 1.0, unit="V", limits=(0, 1.5))
"""
COUNTED = Counter[str]()


def cpu_s() -> float:
    """Of this thread, and of the child processes that have ended."""
    return time.thread_time() + os.times().children_user + os.times().children_system


def metered(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        before_s = cpu_s()
        try:
            return function(*arguments)
        finally:
            COUNTED["cpu_s"] += cpu_s() - before_s

    return call


def pytest_sessionstart() -> None:
    for name in ("start", "__call__", "_keep_writing", "close"):
        setattr(LiveReport, name, metered(getattr(LiveReport, name)))
    take_draft = LivePage.take_draft

    def count_build(page: LivePage, edition: str) -> None:
        COUNTED["builds"] += 1
        take_draft(page, edition)

    LivePage.take_draft, COUNTED["run_s"] = count_build, -time.monotonic()


def pytest_unconfigure(config: Any) -> None:
    COUNTED["run_s"] += time.monotonic()
    (Path(config.option.results) / "cost.json").write_text(json.dumps(COUNTED), encoding="utf-8")


def start(results: Path, *arguments: object) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "pytest", "-p", "benchmarks.live", "-p", "no:cacheprovider"]
    return subprocess.Popen(
        [*command, f"--results={results}", *map(str, arguments)], cwd=ROOT, stdout=subprocess.DEVNULL
    )


def show(name: str, results: Path, run: "subprocess.Popen[bytes]") -> None:
    run.wait()
    cost = Counter(json.loads((results / "cost.json").read_text(encoding="utf-8")))
    share = f"{100 * cost['cpu_s'] / cost['run_s']:.2f} %"
    print(
        f"{name:28} {cost['cpu_s']:6.2f} s of {cost['run_s']:5.0f} s: {share}, {cost['builds']} full reports",
        flush=True,
    )


def main() -> None:
    from benchmarks.report import fill

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30, help="how long each slow run takes")
    parser.add_argument(
        "--nights", type=int, nargs="*", default=[0, 365, 1825], help="of history, with 200 series"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder, slow = Path(temporary), {}
        show(
            "LOLA, virtual rack",
            folder,
            start(folder, "--bench=virtual", "--platform=lola", "-m", "anechoic"),
        )
        (folder / "bench.toml").write_text('name = "b"\n', encoding="utf-8")
        (folder / "test_slow.py").write_text(SLOW.format(seconds=60 * options.minutes), encoding="utf-8")
        for nights in options.nights:
            with open_store(results := folder / str(nights)) as store:
                fill(store, 200, nights)
            run = start(results, folder / "test_slow.py", f"--bench={folder / 'bench.toml'}")
            slow[f"slow, after {nights} nights"] = results, run
        for name, (results, run) in slow.items():
            show(name, results, run)


if __name__ == "__main__":
    main()
