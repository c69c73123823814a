"""The round trips of LOLA's nightly run on the virtual rack: ./run python benchmarks/round_trips.py

The counts come from the run's wire.log. A command is one write to a device. A round trip is a write that the device
answers before the next write to it, so a setting and the error query after it are two commands and one round trip.
The door is polled by the clock, so its count grows with the time that the run takes, and is shown apart.

Each command's cause is found from the call stack as it is sent. Further arguments go to pytest, as in `--seed 2`.
"""

import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import pytest

from harness.transport.wire_log import Wire

ROOT = Path(__file__).resolve().parent.parent
JOB = ["-m", "anechoic", "--platform", "lola", "--depth", "nightly", "--seed", "1"]
DOOR = "instruments.door"
CAUSES = {  # the first of these functions that is on the stack
    "check_briefly": "brief checks of the path",
    "check_whole_path": "proofs of the path",
    "make_ready": "checks before each test",
    "sweep_per": "curves",
    "find_sensitivity": "searches",
    "test_acquisition": "acquisition",
    "test_latency": "latency",
    "test_power": "power",
    "tx_power": "Tx power",
    "place_model": "levels in each scenario",
    "routed_link": "routes and scenarios",
    "arrange": "routes and scenarios",
    "start": "start and safe state",
    "make_safe": "start and safe state",
}


def count_log(path):
    """Commands and round trips, by device."""
    commands, trips, awaited = Counter(), Counter(), set()
    for line in path.read_text(encoding="utf-8").splitlines():
        _, device, mark = line.split(" ", 3)[:3]
        if mark == ">":
            commands[device] += 1
            awaited.add(device)
        elif mark == "<" and device in awaited:
            trips[device] += 1
            awaited.remove(device)
    return commands, trips


def note_causes(causes):
    log_sent = Wire.sent

    def sent(wire, data):
        frames = [frame for frame, _ in traceback.walk_stack(None)]
        names = {frame.f_code.co_name for frame in frames if frame.f_code.co_filename.startswith(str(ROOT))}
        if any(frame.f_code.co_filename.endswith("safe_steps.py") for frame in frames):
            names.add("make_safe")  # whose steps have threads of their own
        if wire.device != DOOR:
            causes[next((CAUSES[name] for name in CAUSES if name in names), "other"), wire.device] += 1
        log_sent(wire, data)

    Wire.sent = sent


def main():
    note_causes(causes := Counter())
    with tempfile.TemporaryDirectory() as folder:
        options = [str(ROOT / "campaigns"), *JOB, "-q", f"--results={folder}", *sys.argv[1:]]
        status = pytest.main(options)
        logs = list(Path(folder).glob("runs/*/wire.log"))
        if not logs:
            return status
        commands, trips = count_log(logs[0])
    door = commands.pop(DOOR, 0), trips.pop(DOOR, 0)
    rows = [(device, count, trips[device]) for device, count in commands.most_common()]
    rows += [("all but the door", commands.total(), trips.total()), ("the door", *door)]
    rows += [("all", commands.total() + door[0], trips.total() + door[1])]
    print(f"\n{'device':32}{'commands':>9}{'round trips':>13}")
    for name, sent, answered in rows:
        print(f"{name:32}{sent:9,}{answered:13,}")
    by_cause = Counter()
    for (cause, _), count in causes.items():
        by_cause[cause] += count
    print(f"\n{'cause':32}{'commands':>9}  most of them to")
    for cause, count in by_cause.most_common():
        most = [f"{device.split('.', 1)[1]} {n}" for (of, device), n in causes.most_common() if of == cause]
        print(f"{cause:32}{count:9,}  {', '.join(most[:4])}")
    return status


if __name__ == "__main__":
    sys.exit(main())
