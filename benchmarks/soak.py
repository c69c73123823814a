"""Short seeded runs with random faults and stops: ./run python benchmarks/soak.py [RUNS] [JOBS] [FIRST SEED]

Each run measures LOLA's line-of-sight PER and Rx power, and a user's campaign, on a rack of its own, through the
real plugin and guard. An interrupted run is finished with --resume. The rack's own state is the witness.
"""

import multiprocessing
import os
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.soak_campaign import LEVELS_DB
from benchmarks.soak_truth import is_wrong
from harness.config.plan import read_plan
from harness.results.series import Series
from harness.results.store import open_store
from harness.virtual.rf import RfPath
from harness.virtual.serve import virtual_rack

ROOT = Path(__file__).resolve().parent.parent
TESTS = ["campaigns/test_per.py", "campaigns/test_power.py", "benchmarks/soak_campaign.py"]
TESTS += ["-k", "los or lola-rx or acquisition or swallows"]  # "los" is in test_loss too
IN_A_BURST = ["dut-hang", "dut-reboot", "serial-garbage", "supply-drop"]
ON_THE_WIRE = ["late-reply", "half-reply", "socket-close", "stray-byte", "overload-reading", "usb-vanish"]
STOPS = [None, None, "SIGKILL", "SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGABRT", "door"]
CATCHABLE = ("SIGTERM", "SIGHUP", "SIGINT", "door")
USUAL_PACKETS = 110_000  # of a whole run: the moments of faults and stops are counted in packets
PATIENCE_S = 300
MUST_BE_NONE = [
    "wrong figures",
    "radios blamed for the rack",
    "rails over their maximum",
    "figures lost",
    "figures doubled",
    "outputs left on",
    "transmissions with the door open",
    "misuse of the chamber",
    "rack errors or void figures on a sound path",
    "hangs",
    "runs left unfinished",
]
FORKS = multiprocessing.get_context("forkserver")  # it spares each run two seconds of imports
FORKS.set_forkserver_preload(["pytest", "harness.runs.run", "reports.html", "reports.allure", "__main__"])


def pytest_in_own_group(arguments, log, environment):
    import pytest

    os.setsid()
    os.chdir(ROOT)
    os.environ.update(environment)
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
    """The runs, their figures, and the last run's outcomes."""
    if not (results / "results.db").exists():
        return [], [], []
    with open_store(results) as store:
        runs = store.runs()
        figures = [m for m in store.measurements() if m.campaign != "bench" and m.metric != "recoveries"]
        return runs, figures, store.outcomes(runs[-1].id) if runs else []


def draw_rack_faults(dice):
    """Each as (the packet at which it strikes, the control that plants it, its arguments)."""
    drawn = [("open-switch",), ("stick-bit", dice.randrange(6)), ("split-line",), ("split-line",)]
    return sorted((dice.randint(0, USUAL_PACKETS), *fault) for fault in drawn if dice.random() < 0.3)


def strike(rack, faults, tally, over):
    """Plants each fault at its moment, from outside the run."""
    path = rack.shared(RfPath)
    for packets, control, *arguments in faults:
        until(lambda: over.is_set() or path.packets >= packets)  # noqa: B023 (called at once)
        if not over.is_set():
            with rack.world.lock:
                rack.controls[control](*arguments)
            tally[f"struck by {control}"] += 1


def one_run(seed):
    dice, tally = random.Random(seed), Counter()
    faults = [f"{name}={dice.randint(1, 200)}" for name in IN_A_BURST if dice.random() < 0.2]
    faults += [name for name in ON_THE_WIRE if dice.random() < 0.1]
    faults += ["supply-coupled"] * (dice.random() < 0.3)
    stop, stop_at = dice.choice(STOPS), dice.choice([0, *(dice.randint(1, USUAL_PACKETS) for _ in range(5))])
    swallows = dice.choice(["", "", "once", "for ever"]) if stop in CATCHABLE else ""
    rack_faults, over = draw_rack_faults(dice), threading.Event()
    with virtual_rack(seed, faults, ["lola"]) as rack, tempfile.TemporaryDirectory() as folder:
        results, log, path, controls = Path(folder), Path(folder, "log"), rack.shared(RfPath), rack.controls
        rack.bench_file = bench = results / "bench.toml"
        rack.write_bench(bench)
        environment = {"SOAK_MARKER": str(marker := results / "waiting"), "SOAK_SWALLOWS": swallows}

        def start(*extra):
            options = [*TESTS, f"--bench={bench}", f"--results={results}", "--depth=smoke", *extra]
            process = FORKS.Process(target=pytest_in_own_group, args=(options, log, environment))
            process.start()
            return process

        def is_off():
            return not (controls["outputs"]() or controls["transmitting"]())

        def see_out(process):
            """How long the outputs took to go off. They must stay off from then on."""
            off_after_s = until(is_off) or 0
            until(lambda: not (process.is_alive() and is_off()))
            tally["transmissions with the door open"] += stop == "door" and process.is_alive()
            until(lambda: not process.is_alive() and is_off())
            return off_after_s

        def wait_for_end(process):
            until(lambda: not process.is_alive() and is_off())
            tally["hangs"] += process.is_alive()
            process.kill()
            tally["outputs left on"] += not is_off()

        def is_time_to_stop():
            return marker.exists() if swallows else controls["outputs"]() and path.packets >= stop_at

        threading.Thread(target=strike, args=(rack, rack_faults, tally, over), daemon=True).start()
        process, before, off_s = start(), [], {}
        until(lambda: not process.is_alive() or (stop and is_time_to_stop()))
        if stop and process.is_alive():
            before = stored(results)[1]
            controls["open-door"]() if stop == "door" else os.killpg(process.pid, getattr(signal, stop))
            kind = "a stop that is swallowed" if swallows == "for ever" and stop != "door" else stop
            off_s = {kind: see_out(process)}
            tally[f"stopped by {stop}"] += 1
            tally["stops that the campaign swallowed"] += bool(swallows)
            wait_for_end(process)
            controls["shut-door"]()
            runs, kept, _ = stored(results)
            tally["figures lost"] += sum(not is_kept(m, kept) for m in before)
            before = kept
            if not (runs and runs[-1].status == "complete"):
                process = start(*(["--resume"] if runs and runs[-1].fingerprint else []))
        wait_for_end(process)
        over.set()

        tally["faults planted at the start"] += len(faults)
        judge(rack, stored(results), before, tally)
        if any(tally[name] for name in MUST_BE_NONE):
            said = (
                f"seed {seed}, {faults}, {rack_faults}, {stop} at {stop_at}, swallows {swallows!r}: {+tally}"
            )
            print(f"{said}\n{log.read_text('utf-8', errors='replace')[-3000:]}", flush=True)
    return tally, off_s


def is_kept(figure, figures):
    """As it was, or void with what was read."""
    return any(m == figure or (m.void and m == figure.voided(m.void)) for m in figures)


def judge(rack, final, before, tally):
    runs, after, outcomes = final
    is_sound = not (tally["struck by open-switch"] or tally["struck by stick-bit"])
    figures = [m for m in after if not m.void]
    tally["figures compared with the truth"] += len(figures)
    tally["void figures"] += len(after) - len(figures)
    for m in filter(is_wrong, figures):
        tally["wrong figures"] += 1
        print(m, flush=True)
    # A board that hung or rebooted has failed by its own fault.
    failures = [line for o in outcomes if o.result == "failed" for line in o.message.splitlines()]
    tally["radios blamed for the rack"] += sum(m.verdict == "fail" for m in figures) + sum(
        not line.startswith("The board ") for line in failures
    )
    errors = sum(outcome.result == "error" for outcome in outcomes)
    tally["rack errors or void figures on a sound path"] += is_sound and errors + len(after) - len(figures)

    # --resume repeats a test that ended in a rack error from its start, so only a sound path keeps every series.
    series = Counter(Series.of(m).id for m in after)
    tally["figures doubled"] += len(after) - len(series)
    tally["figures lost"] += is_sound and len({Series.of(m).id for m in before} - series.keys())
    for outcome in (o for o in outcomes if "test_loss" in o.test and o.result == "passed"):
        (level_db,) = (db for db in LEVELS_DB if f"-{db}]" in outcome.test)
        found = sum(m.details.get("level_db") == level_db for m in figures)
        tally["figures lost"] += max(0, 2 - found)
        tally["figures doubled"] += max(0, found - 2)

    for _, rail in read_plan(rack.bench_file).rail_specs():
        most_v = rail.max_voltage_v or 1.1 * rail.voltage_v
        tally["rails over their maximum"] += rack.rails[f"{rail.supply}:{rail.channel}"].peak_v > most_v
    tally["misuse of the chamber"] += len(rack.world.mishaps)
    tally["runs left unfinished"] += runs[-1].status != "complete" or len(outcomes) != 8


if __name__ == "__main__":
    count, jobs, first = [*map(int, sys.argv[1:]), *(200, 4, 0)[len(sys.argv) - 1 :]]
    with ThreadPoolExecutor(jobs) as pool:
        ended = list(pool.map(one_run, range(first, first + count)))
    total = sum((tally for tally, _ in ended), Counter())
    print(f"{count} simulated runs")
    for name in [*sorted(total.keys() - set(MUST_BE_NONE)), *MUST_BE_NONE]:
        print(f"{total[name]:6}  {name}")
    for kind in sorted({kind for _, off_s in ended for kind in off_s}):
        longest_s = max(off_s.get(kind, 0) for _, off_s in ended)
        print(f"After {kind}, every output was off within {longest_s:.1f} s.")
    sys.exit(any(total[name] for name in MUST_BE_NONE))
