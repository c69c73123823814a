"""The trials behind benchmarks/unsteady.py. Each is seeded, and returns shares of its trials."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.search_links import REPORTED, LinkKind
from benchmarks.unsteady_links import Trouble, UnsteadyLink, costs
from harness import find_sensitivity, measure_error_rate
from harness.measure.foreknowledge import RECENT
from harness.stats.fades import learnt_least_s, met_fades
from harness.stats.sensitivity import Sensitivity
from harness.stats.wander import wander_in_nights, wander_in_readings, widened_end

BLE, IEEE802154, WIFI = REPORTED[:3]
JAMMED = Trouble(jam_s=0.1, jam_period_s=2)
FADING = Trouble(fade_db=6, fade_s=0.025, clear_s=5)
BITS = Trouble(bit_error_db=0.15)
HUMP = Trouble(hump_db=12)
READING_DB = 0.05  # the standard uncertainty of one reading of the reference point
READINGS, READING_PAUSE_S = 8, 60.0
CALIBRATION_DB = 0.02  # of each measured step of the attenuator
DAY_S = 86_400.0


class Searches(NamedTuple):
    covers: float
    half_width_db: float  # the median
    far_off: float  # by over 1 dB, or with no value
    with_hump: float
    seconds: float  # the mean


class Tests(NamedTuple):
    passes: float
    fails: float
    seconds: float


def searches(kind: LinkKind, trouble: Trouble, trials: int, **guards: Any) -> Searches:
    links = [UnsteadyLink(kind, trouble, seed) for seed in range(trials)]
    return _summary([(link, _search(link, **guards)) for link in links])


def learning_a_least_time(kind: LinkKind, trouble: Trouble, links: int, nights: int) -> Searches:
    """As a run does, each search takes its least time from the five before it. The first five are not counted."""
    found = []
    for seed in range(links):
        link, fades = UnsteadyLink(kind, trouble, seed), [0.0]
        for night in range(RECENT + nights):
            link.pause(10 * trouble.clear_s + 0.7 * trouble.jam_period_s)
            result = _search(
                link, min_seconds=learnt_least_s(max(fades[-RECENT:]), kind.target, kind.packet_rate_hz)
            )
            fades.append(result.burst * met_fades(result.burst, 1))
            found += [(link, result)] * (night >= RECENT)
    return _summary(found)


def misled_scans(kind: LinkKind, trouble: Trouble, trials: int) -> Searches:
    """The hint is the hump's strong edge, where the error rate crosses the target as it does at the sensitivity."""
    links, edge_db = (
        [UnsteadyLink(kind, trouble, seed) for seed in range(trials)],
        trouble.hump_db + trouble.hump_width_db / 2,
    )
    return _summary([(link, _search(link, scan=True, near=link.crossing_db - edge_db)) for link in links])


def calibrated_searches(kind: LinkKind, trouble: Trouble, trials: int) -> Searches:
    """Each of the attenuator's steps has been measured, and the search is given those levels, as in a run."""
    found = []
    for seed in range(trials):
        link = UnsteadyLink(kind, trouble, seed)
        errors_db = np.random.default_rng(seed).normal(0, CALIBRATION_DB, len(kind.levels))
        settings_db = {link.true_db(db) + error: db for db, error in zip(kind.levels, errors_db, strict=True)}
        send_at = partial(_send_calibrated, link, settings_db)
        found.append((link, find_sensitivity(send_at, settings_db, target=kind.target, **costs(kind))))
    return _summary(found)


def tests_at_limit(
    kind: LinkKind, trouble: Trouble, trials: int, margin_db: float = 0, **guards: Any
) -> Tests:
    """The link's long-run error rate is exactly its limit, or that of `margin_db` more signal."""
    rows = []
    for seed in range(trials):
        link = UnsteadyLink(kind, trouble, seed)
        result = measure_error_rate(
            partial(link.send, margin_db=margin_db), limit=kind.target, **costs(kind), **guards
        )
        rows.append((result.verdict == "pass", result.verdict == "fail", link.seconds))
    return Tests(*np.mean(rows, axis=0))


def learnt_from_readings(link: UnsteadyLink) -> float:
    levels_db = []
    for _ in range(READINGS):
        levels_db.append(link.read_level(READING_DB))
        link.pause(READING_PAUSE_S)
    return wander_in_readings(levels_db, [READING_DB] * READINGS)


def learning_from_readings(kind: LinkKind, trouble: Trouble, trials: int) -> tuple[Searches, float]:
    """The run has read its reference point a few times before the search. Also gives the share that was widened."""
    links = [UnsteadyLink(kind, trouble, seed) for seed in range(trials)]
    found = [(link, _search(link, wander=learnt_from_readings(link))) for link in links]
    return _summary(found), float(np.mean([result.wander > 0 for _, result in found]))


def learning_from_nights(
    kind: LinkKind, trouble: Trouble, links: int, nights: int, known: int, step_db: float = 0
) -> tuple[Searches, float]:
    """Each link is searched nightly, and each search is widened by what the `known` before it show.

    The crossing steps by `step_db` halfway through those. Also gives the share that was widened.
    """
    found = []
    for seed in range(links):
        link, results = UnsteadyLink(kind, trouble, seed), list[Sensitivity]()
        for _ in range(known + nights):
            link.pause(DAY_S)
            results.append(_search(link, near=results[-1].value if results else None))
        for night in range(known, known + nights):
            past, result = results[night - known : night], results[night]
            values_db = [(each.value or 0) + step_db * (2 * at < known) for at, each in enumerate(past)]
            wander_db = wander_in_nights(values_db, [each.u_random or 0 for each in past])
            low, high = (
                widened_end(end, result.value, sign, wander_db, 0.95)
                for end, sign in ((result.low, -1), (result.high, 1))
            )
            found.append((link, replace(result, low=low, high=high, wander=wander_db)))
    return _summary(found), float(np.mean([result.wander > 0 for _, result in found]))


def _send_calibrated(
    link: UnsteadyLink, settings_db: dict[float, float], level_db: float, packets: int
) -> int:
    return link.send_at(settings_db[level_db], packets)


def _search(link: UnsteadyLink, **guards: Any) -> Sensitivity:
    kind = link.kind
    return find_sensitivity(link.send_at, kind.levels, target=kind.target, **costs(kind), **guards)


def _summary(trials: list[tuple[UnsteadyLink, Sensitivity]]) -> Searches:
    """An open end counts as a miss."""
    rows = []
    for link, found in trials:
        low, value, high = (np.nan if db is None else db for db in (found.low, found.value, found.high))
        hump_db, reach_db = link.crossing_db - link.trouble.hump_db, link.trouble.hump_width_db / 2
        has_hump = any(
            not link.trouble.hump_db or abs(point.level - hump_db) <= reach_db for point in found.humps
        )
        is_far = not abs(value - link.crossing_db) <= 1
        rows.append((low <= link.crossing_db <= high, (high - low) / 2, is_far, has_hump, found.seconds))
    covers, widths_db, far_off, with_hump, seconds = np.array(rows, float).T
    return Searches(
        covers.mean(), float(np.nanmedian(widths_db)), far_off.mean(), with_hump.mean(), seconds.mean()
    )
