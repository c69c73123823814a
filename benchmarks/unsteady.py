"""Links that are not steady, with and without each guard: ./run python benchmarks/unsteady.py [TRIALS]

Links are simulated and time is counted, so the figures are the same on any machine.
"""

import sys

from benchmarks import unsteady_study as study
from benchmarks.unsteady_links import Trouble
from benchmarks.unsteady_study import BITS, BLE, FADING, HUMP, IEEE802154, JAMMED, WIFI
from harness.formats.terminal_text import spell_out_missing_symbols

WANDERS_DB = (0.1, 0.2, 0.3)
TIMES = (0, 1, 5, 10)  # the least time, as a multiple of the trouble's own
TROUBLES = {  # with the trouble's own time: its correlation time, its period, or the mean time between fades
    "BLE, wander of 0.1 dB": (BLE, Trouble(wander_db=0.1), 60),
    "BLE, wander of 0.3 dB": (BLE, Trouble(wander_db=0.3), 60),
    "Wi-Fi, interferer": (WIFI, JAMMED, JAMMED.jam_period_s),
    "802.15.4, fades": (IEEE802154, FADING, FADING.clear_s),
}
KNOWN_NIGHTS = 30


def show(name: str, found: study.Searches, widened: float | None = None) -> None:
    learnt = "" if widened is None else f", {widened:.1%} widened"
    print(
        f"  {name}: covers {found.covers:.1%} at ±{found.half_width_db:.2f} dB, {found.far_off:.1%} over 1 dB off, "
        f"{found.with_hump:.1%} with a hump, {found.seconds:.1f} s{learnt}",
        flush=True,
    )


def wander(trials: int) -> None:
    print("A sensitivity on BLE with wander (target: covers 90 % when it is declared or learnt)")
    for wander_db in (0, *WANDERS_DB):
        trouble = Trouble(wander_db=wander_db)
        show(f"{wander_db} dB, no guard", study.searches(BLE, trouble, trials))
        if wander_db:
            show(f"{wander_db} dB, declared", study.searches(BLE, trouble, trials, wander=wander_db))
        show(f"{wander_db} dB, from the reference point", *study.learning_from_readings(BLE, trouble, trials))
        nights = study.learning_from_nights(BLE, trouble, max(1, trials // 20), 20, KNOWN_NIGHTS)
        show(f"{wander_db} dB, from {KNOWN_NIGHTS} nights", *nights)
    stepped = study.learning_from_nights(BLE, Trouble(), max(1, trials // 20), 20, KNOWN_NIGHTS, step_db=0.5)
    show("no wander, and a step of 0.5 dB among those nights", *stepped)


def least_time(trials: int) -> None:
    print("An error rate at its limit (target: at most 10 % false passes with a least time)")
    for name, (kind, trouble, own_s) in TROUBLES.items():
        for times in TIMES:
            tests = study.tests_at_limit(kind, trouble, trials, min_seconds=times * own_s)
            good = study.tests_at_limit(kind, trouble, trials // 4, 1.0, min_seconds=times * own_s)
            print(
                f"  {name}, at least {times * own_s:g} s: {tests.passes:.1%} pass, {tests.fails:.1%} fail. "
                f"With 1 dB more signal {good.passes:.0%} pass, in {good.seconds:.0f} s",
                flush=True,
            )


def least_time_of_a_search(trials: int) -> None:
    print("A sensitivity with a least time")
    for name, (kind, trouble, own_s) in TROUBLES.items():
        least_s = TIMES[-1] * own_s
        show(f"{name}, at least {least_s:g} s", study.searches(kind, trouble, trials, min_seconds=least_s))
        if not trouble.wander_db:
            show(f"{name}, no guard", study.searches(kind, trouble, trials))
            show(f"{name}, learnt", study.learning_a_least_time(kind, trouble, max(1, trials // 20), 20))


def bits(trials: int) -> None:
    print("A sensitivity on BLE, with each of the attenuator's bits off by up to 0.15 dB")
    show("no guard", study.searches(BLE, BITS, trials))
    show("calibrated steps", study.calibrated_searches(BLE, BITS, trials))


def hump(trials: int) -> None:
    print("Wi-Fi with an AGC hump (targets with a scan: found in 95 %, and never given as the sensitivity)")
    show("no guard", study.searches(WIFI, HUMP, trials))
    show("scan", study.searches(WIFI, HUMP, trials, scan=True))
    show("scan, with a hint on the hump", study.misled_scans(WIFI, HUMP, trials))
    show("scan of a link with no hump", study.searches(WIFI, Trouble(), trials, scan=True))


if __name__ == "__main__":
    spell_out_missing_symbols()
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for part, share in (
        (wander, 1),
        (least_time, 2),
        (least_time_of_a_search, 4),
        (bits, 1),
        (hump, 2),
    ):  # the long trials are fewer
        part(count // share)
