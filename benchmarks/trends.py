"""Change points beside Apache Otava, on the same series.

    python -m venv /tmp/otava && /tmp/otava/bin/pip install apache-otava
    ./run python benchmarks/trends.py --otava /tmp/otava/bin/python

A step is found if a change is reported within a night of it. Any report on a healthy series is a false alarm,
a drift included. Radiorack is told an uncertainty that explains half of the variance, or none of it. Otava is
run at several thresholds. Radiorack's constants were tuned on other seeds than the default.
"""

import argparse
import json
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from benchmarks.trends_rooms import SERIES, Room, announced
from harness.formats.terminal_text import spell_out_missing_symbols
from harness.stats.change_points import Findings, find_changes
from harness.stats.crowd import crowd_of

OTAVA = """
import json, sys, time
from otava.analysis import compute_change_points
(series, threshold), started = json.load(sys.stdin), time.process_time()
found = [[int(p.index) for p in compute_change_points(values, max_pvalue=threshold)[0]] for values in series]
print(json.dumps([found, time.process_time() - started]))
"""
# Otava's default, its best on white noise, a middle one, and the loosest that stays quiet in the room.
THRESHOLDS = (1e-3, 1e-4, 1e-8, 1e-15)
SAME_NIGHTS = 5  # Otava's change is not new if it has reported one this near before
ROOM = Room(0.8, season=1.5, noise=0.3)
# Each with the nights that are lived through, and how many times.
ROOMS = {
    "white noise": (Room(0.0), range(40, 96), 1),
    "correlation 0.5": (Room(0.5), range(40, 96), 1),
    "the room": (ROOM, range(40, 96), 1),
    "the room, in the first weeks": (ROOM, range(5, 40), 1),
    "the room, after a year": (ROOM, range(365, 379), 1),
    "a strong season, and noisy series": (Room(0.8, season=3.0, noise=1.0), range(90, 118), 1),
    "one room for all series": (Room(0.8, season=1.5, noise=0.3, is_shared=True), range(60, 74), 6),
}
Found = tuple[list[list[int]], float]  # each series' changes, and the CPU time


def findings(series: np.ndarray, u: float = 0.0) -> list[Findings]:
    """Judged in benches of 300."""
    benches = [series[first : first + SERIES] for first in range(0, len(series), SERIES)]
    return [
        find_changes(v, u, crowd=crowd) for bench in benches for crowd in [crowd_of(bench)] for v in bench
    ]


def radiorack(series: np.ndarray, u: float = 0.0, *, confirmed: bool = False) -> Found:
    started = time.process_time()
    found = [
        [c.index for c in (*f.steps, *f.slopes) if c.confirmed or not confirmed] for f in findings(series, u)
    ]
    return found, time.process_time() - started


def otava(series: Sequence[np.ndarray], python: str, threshold: float) -> Found:
    given = json.dumps([[values.tolist() for values in series], threshold])
    done = subprocess.run(
        [python, "-c", OTAVA], input=given, stdout=subprocess.PIPE, encoding="utf-8", check=True
    )
    return json.loads(done.stdout)


def cases(count: int, nights: int, seed: int) -> dict[str, tuple[np.ndarray, int | None]]:
    """Each case's series, and the first night after its step."""
    random = np.random.default_rng(seed)

    def flat() -> np.ndarray:
        return 100 + random.standard_normal((count, nights))

    found: dict[str, tuple[np.ndarray, int | None]] = {}
    for after in (3, 10, nights // 2):
        series = flat()
        series[:, -after:] += random.choice([-3, 3], (count, 1))
        found[f"3σ step, {after} nights after: found"] = series, nights - after
    found["flat: false alarms"] = flat(), None
    odd = flat()
    odd[np.arange(count), random.integers(nights, size=count)] += 8
    found["one 8σ outlier: false alarms"] = odd, None
    for sigmas, after in ((4, 10), (6, 3), (6, 10)):
        series = ROOM.draw(random, nights, SERIES)
        series[:, -after:] += random.choice([-sigmas, sigmas], (SERIES, 1))
        found[f"room, {sigmas}σ, {after} nights after: found"] = series, nights - after
    found["room: false alarms"] = ROOM.draw(random, nights, count), None
    return found


def per_hundred(found: list[list[int]], step: int | None) -> float:
    return 100 * np.mean([any(step is None or abs(index - step) <= 1 for index in each) for each in found])


def show_detection(options: argparse.Namespace) -> None:
    detectors: dict[str, Callable[[np.ndarray], Found]] = {
        "half stated": partial(radiorack, u=0.5**0.5),
        "none stated": radiorack,
        "confirmed": partial(radiorack, confirmed=True),
    }
    for threshold in THRESHOLDS if options.otava else ():
        detectors[f"Otava {threshold:.0e}"] = partial(otava, python=options.otava, threshold=threshold)
    print(f"{f'of 100 series of {options.nights} nights':36}", *(f"{name:>12}" for name in detectors))
    each_s = []
    for name, (series, step) in cases(options.series, options.nights, options.seed).items():
        results = [detect(series) for detect in detectors.values()]
        each_s.append([spent / len(series) for _, spent in results])
        print(f"{name:36}", *(f"{per_hundred(found, step):12.1f}" for found, _ in results), flush=True)
    print(f"{'CPU for one series, ms':36}", *(f"{1000 * s:12.1f}" for s in np.mean(each_s, 0)))
    random = np.random.default_rng(options.seed)
    for sigmas in (4, 6, 10):
        ramp = np.linspace(-sigmas, sigmas, options.nights).clip(0)
        drifting = ramp + random.standard_normal((options.series, options.nights))
        crowd = crowd_of(random.standard_normal((SERIES, options.nights)))  # the rest of the bench is steady
        found = [find_changes(values, crowd=crowd) for values in drifting]
        noticed, named, confirmed = 100 * np.mean(
            [
                (bool(f.steps or f.slopes), bool(f.slopes), any(c.confirmed for c in f.steps + f.slopes))
                for f in found
            ],
            axis=0,
        )
        print(
            f"{sigmas}σ of drift: noticed in {noticed:.1f}, as a drift in {named:.1f}, confirmed in {confirmed:.1f}"
        )


def otava_announced(table: np.ndarray, nights: range, python: str, threshold: float) -> int:
    """Otava is also run on the night before the first, so that what it knew by then is not counted."""
    lengths, count = range(nights.start, nights.stop + 1), 0
    found = iter(otava([values[:length] for values in table for length in lengths], python, threshold)[0])
    for _ in table:
        told = set(next(found))
        for _ in nights:
            tonight = next(found)
            count += sum(all(abs(index - old) > SAME_NIGHTS for old in told) for index in tonight)
            told.update(tonight)
    return count


def show_rooms(options: argparse.Namespace) -> None:
    print(f"\nFalse changes announced in {SERIES} healthy series")
    random = np.random.default_rng(options.seed)
    for name, (room, nights, times) in ROOMS.items():
        tables, weeks = [room.draw(random, nights.stop) for _ in range(times)], times * len(nights) / 7
        count = sum(len(news) for table in tables for news in announced(table, nights))
        print(f"{name:36} {count} in {weeks:.0f} weeks: {count / weeks:.2f} a week", flush=True)
        for threshold in THRESHOLDS[1:] if options.otava and name == "the room" else ():
            count = otava_announced(tables[0], nights, options.otava, threshold)
            print(
                f"{f'  Otava at {threshold:.0e}':36} {count} in {weeks:.0f} weeks: {count / weeks:.2f} a week"
            )


def show_repeats(options: argparse.Namespace) -> None:
    print("\nOf 100 series with one change at night 40, those announced 0, 1, 2... times by night 70")
    random, since = np.random.default_rng(options.seed), np.arange(70) - 39
    for name, (room, change) in {
        "3σ step, white noise": (Room(0.0), 3 * (since > 0)),
        "10σ drift, white noise": (Room(0.0), since.clip(0) / 3),
        "6σ step, the room": (ROOM, 6 * (since > 0)),
    }.items():
        nights = announced(room.draw(random, 70, 100) + change, range(40, 70))
        times = Counter(change.series.id for news in nights for change in news)
        print(f"{name:36}", np.bincount([times[series] for series in range(100)]).tolist(), flush=True)


def main() -> None:
    parts = {"detection": show_detection, "rooms": show_rooms, "repeats": show_repeats}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--otava", metavar="PYTHON", help="a Python that has apache-otava")
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--series", type=int, default=600)
    parser.add_argument("--nights", type=int, default=60)
    parser.add_argument("--seed", type=int, default=70101)
    options = parser.parse_args()
    for name, show in parts.items():
        if options.only in (None, name):
            show(options)


if __name__ == "__main__":
    spell_out_missing_symbols()
    main()
