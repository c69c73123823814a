"""The work of `radiorack safe`."""

from pathlib import Path

from harness.bench.held import HeldBench
from harness.config.plan import read_plan


def make_bench_safe(path: Path) -> list[str]:
    """Does all that it can even for a faulty bench file, and returns what it could not."""
    plan = read_plan(path, calibrated=False)
    held = HeldBench(plan)
    held.interrupts.hold_off()
    try:
        return plan.problems + held.bench.make_safe(blind=True)
    finally:
        held.bench.close()
        held.release()
