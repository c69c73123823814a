"""Whether the level budgets cover the truth: ./run python benchmarks/budgets.py [TRIALS]

Each trial is a new bench, with its own errors, and one search on a simulated Bluetooth LE receiver. It is seeded,
and nothing is timed. "Without" is the same interval with that term left out of its budget.
"""

import cmath
import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.measure.link import Link
from harness.stats.estimates import estimate
from harness.stats.sensitivity import Sensitivity, find_sensitivity

TARGET, BITS = 0.308, 368
LEVELS_DB = np.arange(0, 32, 0.25)
WEIGHTS_DB = 0.25 * 2.0 ** np.arange(7)  # of the attenuator's bits
TX_DBM, LOSS_DB, LOSS_U_DB, STEPS_U_DB = 0.0, 80.0, 0.1, 0.05
BENCH = """name = "lab"
[duts.a]
profile = "ble-dtm"
tx.address = "/nonexistent/tx"
rx.address = "/nonexistent/rx"
route = {{ path = "cable", tx_peak_power = 0, rx_max_input = 0, {keys} }}
"""
CALIBRATION = f"""format = 1
id = "c"
bench = "lab"
[routes.a]
tx_power = {TX_DBM}
loss = {LOSS_DB}
uncertainty = {LOSS_U_DB}
steps = {{ nominal = [0, 32], actual = [0, 32], uncertainty = {STEPS_U_DB} }}
"""
# Takes the true crossing and each setting's true attenuation.
Search = Callable[[np.random.Generator, float, np.ndarray], Sensitivity]


def real_search(random: np.random.Generator, crossing_db: float, true_db: np.ndarray) -> Sensitivity:
    """On non-coherent FSK."""
    snr_at_target = -2 * math.log(2 * (1 - (1 - TARGET) ** (1 / BITS)))

    def send_at(level_db: float, packets: int) -> int:
        snr = snr_at_target * 10 ** ((crossing_db - true_db[round(level_db / 0.25)]) / 10)
        return int(random.binomial(packets, 1 - (1 - math.exp(-snr / 2) / 2) ** BITS))

    return find_sensitivity(send_at, LEVELS_DB.tolist(), target=TARGET, packet_rate_hz=1600, call_s=0.05)


def link_of(route_vswr: float | None = None, *, is_calibrated: bool = True) -> Link:
    """It has no devices, and serves only for its budget."""
    keys = 'parts = [{ name = "pad", loss = 80 }]' + (f", vswr = {route_vswr}" if route_vswr else "")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.toml").write_text(BENCH.format(keys=keys), encoding="utf-8")
        if is_calibrated:
            Path(folder, "calibration.toml").write_text(CALIBRATION, encoding="utf-8")
        plan = read_plan(Path(folder, "bench.toml"))
    plan.refuse_problems()
    return Link(Bench(plan).duts["a"])


def summary(intervals: list[tuple[float, float, float]]) -> tuple[float, float]:
    """The share of (low, truth, high) that cover, and their mean half-width."""
    low, truth, high = np.transpose(intervals)
    return float(np.mean((low <= truth) & (truth <= high))), float(np.mean(high - low) / 2)


def with_mismatch(
    reflection: float, stated_vswr: float | None, trials: int, search: Search = real_search
) -> tuple[float, float]:
    """`sensitivity_dbm` of a receiver whose VSWR is 2, on a route with that reflection and any phase."""
    random, link, intervals = np.random.default_rng(24), link_of(stated_vswr), []
    for _ in range(trials):
        truth_dbm = random.uniform(-100, -90)
        bounce = reflection / 3 * cmath.exp(2j * math.pi * random.random())
        gain_db = -20 * math.log10(abs(1 - bounce)) + random.normal(0, math.hypot(LOSS_U_DB, STEPS_U_DB))
        found = link.in_dbm(search(random, TX_DBM - LOSS_DB + gain_db - truth_dbm, LEVELS_DB))
        assert found and found.low and found.high
        intervals.append((found.low, truth_dbm, found.high))
    return summary(intervals)


def with_bit_errors(
    most_db: float, is_counted: bool, trials: int, search: Search = real_search
) -> tuple[float, float]:
    """`sensitivity` through an attenuator that is not calibrated, with each bit off by up to so much."""
    random, levels, intervals = np.random.default_rng(24), link_of(is_calibrated=False).levels, []
    bits = (np.arange(len(LEVELS_DB))[:, None] >> np.arange(len(WEIGHTS_DB))) & 1
    for _ in range(trials):
        truth_db = random.uniform(5, 27)
        found = search(random, truth_db, bits @ (WEIGHTS_DB + random.uniform(-most_db, most_db, 7)))
        assert found.value is not None
        u_db = levels.attenuator_uncertainty_db(found.value) * is_counted
        whole = estimate(replace(found, u_systematic=u_db), 0.95)
        intervals.append((whole.low or 0.0, truth_db, whole.high or 0.0))
    return summary(intervals)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 400
    rows = {}
    for reflection in 0.1, 0.2:
        true_vswr = (1 + reflection) / (1 - reflection)
        for name, stated in ("without", 1), ("stated", true_vswr), ("by default", None):
            rows[f"Route's reflection {reflection}, {name}"] = with_mismatch(reflection, stated, trials)
    for name, is_counted in ("without", False), ("by default", True):
        rows[f"Bits off by up to 0.15 dB, {name}"] = with_bit_errors(0.15, is_counted, trials)
    for name, (covers, half_db) in rows.items():
        print(f"{name}: covers {covers:.1%}, +-{half_db:.2f} dB")
