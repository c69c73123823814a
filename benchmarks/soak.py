"""Short seeded runs with random faults and kills: ./run python benchmarks/soak.py [RUNS] [JOBS]

Each run measures LOLA's line-of-sight PER and Rx power on a rack of its own, through the real plugin and guard.
An interrupted run is finished with --resume. The rack's own state, and the model, are the witnesses.
"""

import math
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scipy.stats import binom

from harness.kits.lola.model.theory import expected_per
from harness.results.series import Series
from harness.results.store import open_store
from harness.virtual.rf import RfPath
from harness.virtual.serve import virtual_rack

ROOT = Path(__file__).resolve().parent.parent
TESTS = ["campaigns/test_per.py", "campaigns/test_power.py", "-k", "los or lola-rx"]
IN_A_BURST = ["dut-hang", "dut-reboot", "serial-garbage", "supply-drop"]
ON_THE_WIRE = ["late-reply", "half-reply", "socket-close", "stray-byte", "overload-reading", "usb-vanish"]
KILLS = [None, "SIGKILL", "SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGABRT"]
PATIENCE_S = 300
SNR_DB, SENSITIVITY_DB, RX_POWER_W = 30.73, 19.43, 0.4359  # the virtual world's truth
FORKS = multiprocessing.get_context("forkserver")  # it spares each run two seconds of imports
FORKS.set_forkserver_preload(["pytest", "harness.runs.run", "reports.html", "reports.allure", "__main__"])


def pytest_in_own_group(arguments, log):
    import pytest

    os.setsid()
    os.chdir(ROOT)
    with open(log, "ab") as output:  # noqa: PTH123
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    sys.exit(pytest.main([*arguments, "-p", "no:cacheprovider", "-W", "ignore"]))


def until(condition):
    """How long it took, or None if it never came."""
    began = time.monotonic()
    while not condition():
        if time.monotonic() - began > PATIENCE_S:
            return None
        time.sleep(0.002)
    return time.monotonic() - began


def stored(results):
    if not (results / "results.db").exists():
        return [], []
    with open_store(results) as store:
        return store.runs(), [
            m for m in store.measurements() if m.campaign != "bench" and m.metric != "recoveries"
        ]


def is_wrong(m):
    if m.metric == "per":  # beyond a one-in-a-million chance, and the model's own 0.15 dB
        snr_db, packets, errors = (
            SNR_DB - m.conditions["attenuation_db"],
            m.details["packets"],
            m.details["errors"],
        )
        least, most = (expected_per(snr_db + slack_db) for slack_db in (0.15, -0.15))
        return not binom.ppf(1e-6, packets, least) <= errors <= binom.isf(1e-6, packets, most)
    if m.metric == "sensitivity":
        return m.value is None or abs(m.value - SENSITIVITY_DB) > 0.5
    if m.metric == "power" and m.conditions["rail"] == "total":
        return not math.isclose(m.value, RX_POWER_W, rel_tol=0.01)
    return False


def one_run(seed):
    dice, tally = random.Random(seed), Counter()
    faults = [f"{name}={dice.randint(1, 120)}" for name in IN_A_BURST if dice.random() < 0.25]
    faults += [name for name in ON_THE_WIRE if dice.random() < 0.12]
    kill, kill_at = dice.choice(KILLS), dice.choice([0, dice.randint(1, 12_000), dice.randint(1, 60_000)])
    with virtual_rack(seed, faults, ["lola"]) as rack, tempfile.TemporaryDirectory() as folder:
        results, log, path, controls = Path(folder), Path(folder, "log"), rack.shared(RfPath), rack.controls
        rack.write_bench(results / "bench.toml")

        def start(*extra):
            options = [f"--bench={results / 'bench.toml'}", f"--results={results}", "--depth=smoke", *extra]
            process = FORKS.Process(target=pytest_in_own_group, args=([*TESTS, *options], log))
            process.start()
            return process

        def see_out(process):
            safe_after_s = until(lambda: not process.is_alive() and not controls["outputs"]())
            tally["hangs"] += process.is_alive()
            process.kill()
            tally["outputs left on"] += bool(controls["outputs"]() or controls["transmitting"]())
            return safe_after_s or 0

        process, before, guard_s = start(), [], 0
        until(lambda: not process.is_alive() or (controls["outputs"]() and path.packets >= kill_at))
        if kill and process.is_alive():
            before = stored(results)[1]
            os.killpg(process.pid, getattr(signal, kill))
            tally[f"ended by {kill}"] += 1
            guard_s = see_out(process) * (kill in ("SIGKILL", "SIGABRT"))
            runs, kept = stored(results)
            tally["measurements lost"] += sum(m not in kept for m in before)
            before = kept
            if not (runs and runs[-1].status == "complete"):
                process = start(*(["--resume"] if runs and runs[-1].fingerprint else []))
        see_out(process)

        runs, after = stored(results)
        tally["measurements"] += len(after)
        tally["measurements lost"] += sum(
            m not in after for m in before if m.metric in ("per", "sensitivity")
        )
        tally["measurements lost"] += len(
            {Series.of(m).id for m in before} - {Series.of(m).id for m in after}
        )
        tally["measurements doubled"] += len(after) - len({Series.of(m).id for m in after})
        tally["wrong values"] += sum(map(is_wrong, after))
        tally["misuse of the chamber"] += len(rack.world.mishaps)
        tally["runs left unfinished"] += runs[-1].status != "complete" or not any(
            m.metric == "sensitivity" for m in after
        )
        tally["faults planted"] += len(faults)
        if any(tally[name] for name in MUST_BE_NONE):
            print(
                f"seed {seed}, {faults}, {kill} at {kill_at}: {+tally}\n{log.read_text()[-3000:]}", flush=True
            )
    return tally, guard_s


MUST_BE_NONE = [
    "outputs left on",
    "measurements lost",
    "measurements doubled",
    "hangs",
    "wrong values",
    "misuse of the chamber",
    "runs left unfinished",
]

if __name__ == "__main__":
    count, jobs = [*map(int, sys.argv[1:]), *(200, 4)[len(sys.argv) - 1 :]]
    with ThreadPoolExecutor(jobs) as pool:
        ended = list(pool.map(one_run, range(count)))
    total = sum((tally for tally, _ in ended), Counter())
    print(f"{count} simulated runs")
    for name in [*sorted(total.keys() - set(MUST_BE_NONE)), *MUST_BE_NONE]:
        print(f"{total[name]:6}  {name}")
    print(f"The guard took at most {max(seconds for _, seconds in ended):.1f} s to turn every output off.")
    sys.exit(any(total[name] for name in MUST_BE_NONE))
