"""The work of `radiorack safe`."""

from pathlib import Path

from harness.bench.held import HeldBench
from harness.bench.safe_state import SafeState, make_safe
from harness.config.plan import read_plan


def make_bench_safe(path: Path) -> SafeState:
    """Makes the bench safe as far as it can, even with a faulty bench file. The file's faults are reported too."""
    plan = read_plan(path, calibrated=False)
    held = HeldBench(plan)
    held.interrupts.hold_off()
    try:
        state = make_safe(held.bench, blind=True)
        state.problems[:0] = plan.problems
        return state
    finally:
        held.bench.close()
        held.release()


def describe(state: SafeState) -> str:
    """The state in words. It calls the bench safe only as far as the devices confirmed it."""
    claims = {
        "transmitters off": state.unverified_transmitters,
        "attenuation at maximum": state.unverified_attenuators,
        "outputs off": state.unverified_outputs,
    }
    unverified = sorted(line for lines in claims.values() for line in lines)
    verified = ", ".join(claim for claim, lines in claims.items() if not lines)
    if state.problems:
        headline = "\n".join(["The bench may not be safe:", *state.problems])
    elif state.unverified_transmitters or state.unverified_outputs:
        headline = "Every device was told to go safe, but not all can confirm it."
        headline += f" Verified: {verified}." if verified else ""
    else:
        headline = f"The bench is safe: {verified}."
    return "\n".join([headline, *(f"Not verified: {line}" for line in unverified)])
