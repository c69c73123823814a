"""How well `radiorack plan` predicts the bench time that the virtual rack counts. All is simulated.

    ./run python benchmarks/plan.py [WORD ...]

Each case is planned with no past run, run, planned again, and run with another seed. With words, only the
cases whose names hold one of them are taken. The forecast's constants were fitted on `smoke` runs, which are
none of these but for the first. That one was fitted with another seed.
"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.results.store import open_store

ROOT = Path(__file__).resolve().parent.parent
RADIORACK = [sys.executable, "-m", "harness.cli.main"]
SEEDS = (101, 102)
OWN_LINKS = {  # the starter's own profile, with these lines
    "own-1Hz": {"packet_rate": '"1 Hz"'},
    "own-1Hz-low-target": {"packet_rate": '"1 Hz"', "target_per": "0.002"},
    "own-20Hz-9600baud": {"packet_rate": '"20 Hz"', "target_per": "0.05", "baud": "9600"},
}
CASES = {
    "all, smoke": "-m anechoic --depth smoke",
    "all, nightly": "-m anechoic --depth nightly",
    "lola, nightly": "-m anechoic --depth nightly --platform lola",
    "lola, full, sensitivity": "-k test_sensitivity --depth full --platform lola",
    "lola, nightly, transmitter and survey": "-m 'rf_tx or survey' --depth nightly --platform lola",
    "lola, 6 corners": "-m per --depth smoke --platform lola --vary scenario=los "
    "--vary frequency_hz=5.2e9,5.8e9 --vary supply_v=1.7,1.8,1.9",
    "lola, 3 temperatures": "-m power --depth nightly --platform lola --vary temperature_c=-20,25,70",
    "e310, 2 units": "-m power --depth smoke --platform e310 --vary serial=A,B",
    "pluto, nightly, spectrum": "-m spectrum --depth nightly --platform pluto",
    "stm32, nightly": "--depth nightly --platform stm32",
    "dsp, nightly": "-m dataflow --depth nightly --platform dsp",
    "coin-cell, nightly": "-m anechoic --depth nightly --platform coin-cell",
    "ble-hci, nightly": "-m per --depth nightly --platform ble-hci",
    "railtest, full": "-m per --depth full --platform railtest",
    "nrf-radio-test, nightly": "-m per --depth nightly --platform nrf-radio-test",
    "openthread-diag, nightly": "-m per --depth nightly --platform openthread-diag",
    "esp-cert-test, nightly": "-m per --depth nightly --platform esp-cert-test",
    "st-lora-at, SF10": "-m anechoic --depth smoke --platform st-lora-at --vary phy=SF10",
    "zephyr-lora, nightly, 2 PHYs": "-m per --depth nightly --platform zephyr-lora --vary phy=SF7,SF11",
    "own-1Hz, nightly": "-m anechoic --depth nightly --platform my-board",
    "own-1Hz-low-target, smoke": "-m anechoic --depth smoke --platform my-board",
    "own-20Hz-9600baud, full": "-m per --depth full --platform my-board",
}


def folder_for(name: str, scratch: Path) -> Path:
    """This checkout, or a new Radiorack folder with a profile of the user's own."""
    if not (keys := OWN_LINKS.get(name.partition(",")[0])):
        return ROOT
    subprocess.run([*RADIORACK, "init", scratch / "lab"], check=True, capture_output=True)
    profile = scratch / "lab/profiles/my-board.toml"
    text = profile.read_text("utf-8")
    for key, value in keys.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    profile.write_text(text, "utf-8")
    return scratch / "lab"


def planned_s(folder: Path, options: list[str]) -> float:
    done = subprocess.run(
        [*RADIORACK, "plan", "--json", *options], cwd=folder, check=True, capture_output=True
    )
    return float(json.loads(done.stdout)["seconds"])


def counted_s(folder: Path, options: list[str], results: Path, seed: int) -> float:
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"--seed={seed}", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    with open_store(results, create=False) as store:
        run = store.runs()[-1]
    if run.status != "complete" or not run.bench_time_s:
        sys.exit(done.stdout)
    return run.bench_time_s


def main(words: list[str]) -> None:
    print("| Case | Counted | Plan with no past run | Plan after one run |\n|---|---|---|---|")
    for name, line in CASES.items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder, results = folder_for(name, Path(scratch)), Path(scratch, "results")
            options = [*shlex.split(line), f"--results={results}"]
            pairs = [
                (planned_s(folder, options), counted_s(folder, options, results, seed)) for seed in SEEDS
            ]
        errors = " | ".join(f"{100 * (plan_s / run_s - 1):+.0f} %" for plan_s, run_s in pairs)
        print(f"| {name} | {pairs[0][1]:,.0f} s | {errors} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
