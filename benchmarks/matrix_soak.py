"""Matrices with random hiccups, reboots and kills: ./run python benchmarks/matrix_soak.py [RUNS] [JOBS] [FIRST SEED]

Each run measures LOLA along three axes drawn at random, on a rack of its own. A killed run is finished with --resume.
The virtual world keeps its own record of the corner in which each reading was taken. Every reading within a test, and
the last one before each stored figure, must be in that figure's corner.
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
AXES = {
    "frequency_hz": "5.2e9,5.8e9",
    "tx_setting": "23,26",
    "supply_v": "1.7,1.9",
    "temperature_c": "15,35",
    "serial": "A,B",
    "image": "{folder}/a.bin,{folder}/b.bin",
    "angle_deg": "0,10",
}
CLOSE = {"supply_v": 0.05, "temperature_c": 2.0}
TESTS = ["campaigns/test_per.py::test_sensitivity[lola-los]", "campaigns/test_power.py::test_power[lola-rx]"]
HICCUPS = ["dut-hang", "dut-reboot", "serial-garbage", "supply-drop"]
ON_THE_WIRE = ["late-reply", "half-reply", "socket-close", "usb-vanish"]
USUAL_PACKETS = 250_000  # of a whole run: the moments of kills and power cuts are counted in packets
MUST_BE_NONE = [
    "figures under a wrong corner",
    "readings in a wrong corner",
    "figures lost",
    "runs unfinished",
    "mishaps",
]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """In the measuring process: notes when each test's body ran, and the corner that it claims."""
    from harness.plugin.items import corner_of

    began = time.time()
    try:
        return (yield)
    finally:
        with Path(os.environ["SOAK_WINDOWS"]).open("a", encoding="utf-8") as file:
            print(json.dumps([began, time.time(), corner_of(item)]), file=file)


def agrees(claimed, truth):
    return all(
        Path(value).name == Path(truth[axis]).name
        if isinstance(value, str)
        else abs(value - truth[axis]) <= CLOSE.get(axis, 0)
        for axis, value in claimed.items()
        if axis in AXES
    )


def cut_power(rack, name):
    with rack.world.lock:
        rail = rack.rails[name]
        rail.on = False
        rail.changed()


def one_run(seed):
    from harness.results.store import open_store
    from harness.virtual.rf import RfPath
    from harness.virtual.serve import virtual_rack

    dice, tally = random.Random(seed), Counter()
    faults = [f"{name}={dice.randint(1, 500)}" for name in HICCUPS if dice.random() < 0.6]
    faults += [name for name in ON_THE_WIRE if dice.random() < 0.15]
    strikes = sorted((dice.randrange(USUAL_PACKETS), dice.choice(["kill", "cut"])) for _ in range(3))
    with virtual_rack(seed, faults, ["lola"]) as rack, tempfile.TemporaryDirectory() as name:
        folder, path = Path(name), rack.shared(RfPath)
        for image in ("a.bin", "b.bin"):
            (folder / image).write_text(image, encoding="utf-8")
        rack.bench["axes"]["angle_deg"] = {
            "nominal": 0,
            "command": rack.control_command("turn", "{angle_deg}"),
        }
        rack.write_bench(folder / "bench.toml")
        command = [sys.executable, "-m", "pytest", "-p", "matrix_soak", "-p", "no:cacheprovider", *TESTS]
        command += [
            f"--bench={folder}/bench.toml",
            f"--results={folder}",
            "--depth=smoke",
            "--wait-for-bench=120",
        ]
        command += [
            f"--vary={axis}={AXES[axis].format(folder=folder)}" for axis in dice.sample(sorted(AXES), 3)
        ]
        environment = os.environ | {
            "PYTHONPATH": str(ROOT / "benchmarks"),
            "SOAK_WINDOWS": str(folder / "windows"),
        }

        def start(*more):
            with (folder / "log").open("ab") as log:
                return subprocess.Popen([*command, *more], cwd=ROOT, env=environment, stdout=log, stderr=log)

        process, since = start(), 0
        for packets, strike in strikes:
            while process.poll() is None and path.packets < max(packets, since + 1):
                time.sleep(0.005)
            if process.poll() is None:
                tally[f"struck by a {strike}"] += 1
                if strike == "cut":
                    cut_power(rack, dice.choice(["supply:1", "tx-supply:3"]))
                    continue
                process.send_signal(signal.SIGKILL)
                process.wait()
                time.sleep(1)  # for the batch that was under way
                process, since = start("--resume"), path.packets
        process.wait()
        with open_store(folder) as store:
            run, figures, outcomes = (
                store.runs()[-1],
                store.measurements(),
                store.outcomes(store.runs()[-1].id),
            )
        record = rack.controls["record"]()
        windows = [json.loads(line) for line in (folder / "windows").read_text("utf-8").splitlines()]
        tally["recoveries"] = int(sum(m.value for m in figures if m.metric == "recoveries"))
        for outcome in outcomes:
            is_planted = outcome.message.startswith(("The board hung", "The board rebooted"))
            tally[f"tests {outcome.result}" + " for a hang or a reboot" * is_planted] += 1
            if outcome.result != "passed" and not is_planted:
                print(f"seed {seed}: {outcome.test}: {outcome.message[:200]}")
        for m in (
            m for m in figures if m.campaign in ("per", "power") and m.metric != "recoveries" and not m.void
        ):
            last = max((e for e in record if e["first"] <= m.taken.timestamp()), key=lambda e: e["first"])
            tally["figures"] += 1
            tally["figures under a wrong corner"] += not agrees(m.conditions, last["corner"])
        for began, ended, corner in windows:
            within = [entry for entry in record if entry["first"] <= ended and entry["last"] >= began]
            tally["stretches of readings"] += len(within)
            tally["readings in a wrong corner"] += sum(
                not agrees(corner, entry["corner"]) for entry in within
            )
        tally["figures lost"] += 8 - sum(m.metric == "sensitivity" for m in figures)
        tally["runs unfinished"] += run.status != "complete"
        tally["mishaps"] += len(rack.world.mishaps)
        if any(tally[name] for name in MUST_BE_NONE):
            print(
                f"seed {seed}: {dict(tally)} {rack.world.mishaps}",
                (folder / "log").read_text("utf-8")[-3000:],
            )
    return tally


def main(runs=20, jobs=2, first=0):
    with ThreadPoolExecutor(jobs) as pool:
        total = sum(pool.map(one_run, range(first, first + runs)), Counter())
    for name in [*sorted(total.keys() - set(MUST_BE_NONE)), *MUST_BE_NONE]:
        print(f"{total[name]:7,} {name}")
    return any(total[name] for name in MUST_BE_NONE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
