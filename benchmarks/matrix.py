"""Collecting and planning a matrix of 10,000 corners, against one of 1,000: ./run python benchmarks/matrix.py

Each is `radiorack plan` on LOLA's sensitivity. Its time is the process's CPU time, and the least of three turns.
Start-up is the time of a plan with one corner.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.virtual.serve import virtual_rack

ROOT = Path(__file__).resolve().parent.parent
TURNS = 3
OTHERS = ["--vary=temperature_c=10..55:5", "--vary=supply_v=1.7..1.88:0.02"]  # 100 corners
SHAPES = {
    "three axes": {
        1_000: [*OTHERS, "--vary=frequency_hz=5.2e9..5.74e9:60e6"],
        10_000: [*OTHERS, "--vary=frequency_hz=5.2e9..5.794e9:6e6"],
    },
    "frequency alone": {  # each is a tuning of its own, checked against the profile, the route and the calibration
        1_000: ["--vary=frequency_hz=5.2e9..5.6995e9:0.5e6"],
        10_000: ["--vary=frequency_hz=5.2e9..5.69995e9:0.05e6"],
    },
}


def cpu_s(bench, corners, options):
    command = [sys.executable, "-m", "harness.cli.main", "plan", "--json", f"--bench={bench}"]
    command += ["campaigns/test_per.py::test_sensitivity", "--vary=scenario=los", *options]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    plan = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert (plan["corners"], plan["tests"]) == (corners, corners), plan["corners"]
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    with virtual_rack(platforms=["lola"]) as rack, tempfile.TemporaryDirectory() as folder:
        rack.write_bench(bench := Path(folder, "bench.toml"))
        start_s = min(cpu_s(bench, 1, []) for _ in range(TURNS))
        print(f"start-up: {start_s:.2f} s")
        for shape, sizes in SHAPES.items():
            small_s, large_s = (min(cpu_s(bench, *size) for _ in range(TURNS)) for size in sizes.items())
            print(
                f"{shape}: 1,000 corners {small_s:.2f} s, 10,000 corners {large_s:.2f} s: {large_s / small_s:.1f} "
                f"times as long, and {(large_s - start_s) / (small_s - start_s):.1f} times with start-up taken off"
            )


if __name__ == "__main__":
    main()
