"""Tunes each rival to each link, with a hint and without, and keeps the constants in search_tuned.toml.

The aim is the least mean time at which the estimate is within ±TOLERANCE_DB in 95 % of trials. The tuner changes
one constant at a time, and after each change sets the rival's effort (packets, or risk) to reach that share.
"""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import astuple, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.search_links import CALL_S, MOVE_S, TOLERANCE_DB, LinkKind, TimedLink
from benchmarks.search_rivals import Psi, Rival, Staircase

TABLE = Path(__file__).with_name("search_tuned.toml")
HEADER = """\
# Written by: ./run python benchmarks/search.py --tune --set all
# staircase = [packets, short, width_db, back_db, stride, fit_db, slope]
# psi = [risk, least, growth, reach_db, slope, spread, hint_db]
"""
RIVALS = {"staircase": Staircase, "psi": Psi}

FIRST_SEED = 1_000_000  # the report's seeds count from 0
# Trials to screen a change, to confirm it, and to set the final effort on fresh seeds.
TRIALS = {Staircase: (400, 1600, 4000), Psi: (200, 600, 1600)}
PASSES = 2
LEAST_GAIN = 0.98
RISKS = np.geomspace(0.002, 0.6, 80)
# A hint alone is within the tolerance in 90 % of trials. So that a rival cannot live on that, most hints in tuning
# are stale. Every trial counts for its error, and those with a fresh hint count for the time.
STALE_DB, FRESH_EVERY = 1.0, 4

SIZES = [1, 2, 3, 5, 8, 12, 20, 32, 50, 80, 128, 200, 320, 500, 800, 1280, 2000]
SLOPES = [0.6, 0.72, 0.85, 1.0, 1.2, 1.45, 1.75, 2.1]
LADDERS: dict[type, dict[str, list]] = {
    Staircase: {
        "stride": [1, 2, 3, 4, 6, 8],
        "back_db": [index / 2 for index in range(-4, 11)],
        "width_db": [0.4, 0.8, 1.6, 3.2],
        "short": SIZES,
        "fit_db": [0, 1.2, 2.4, 5],
        "slope": SLOPES,
    },
    Psi: {
        "reach_db": [-1, -0.5, 0, 0.5, 1, 2],
        "slope": SLOPES,
        "spread": [1.1, 1.25, 1.5, 2],
        "least": SIZES,
        "growth": [0.03, 0.12, 0.3],
        "hint_db": [0.3, 0.6, 1.2],
    },
}
UNUSED = {False: {"hint_db"}, True: {"short", "width_db"}}  # by whether there is a hint


class Scored(NamedTuple):
    seconds: float  # with a penalty if the errors are too large
    rival: Rival


def tuned(kind: LinkKind, name: str, hinted: bool) -> Rival:
    return RIVALS[name](*_table()[kind.name][name + "_near" * hinted])


def tune_and_store(kind: LinkKind) -> None:
    found = {
        name + "_near" * hinted: list(astuple(tune(kind, method, hinted)))
        for name, method in RIVALS.items()
        for hinted in (False, True)
    }
    text = HEADER
    for link, rows in (_table() | {kind.name: found}).items():
        text += f'\n["{link}"]\n' + "".join(f"{name} = {row}\n" for name, row in rows.items())
    TABLE.write_text(text, "utf-8")


def _table() -> dict[str, dict[str, list]]:
    return tomllib.loads(TABLE.read_text("utf-8"))


def tune(kind: LinkKind, method: type, hinted: bool) -> Rival:
    screen, confirm, final = TRIALS[method]
    set_effort = _set_packets if method is Staircase else _set_risk

    def scored(rival: Rival, trials: int, first: int = FIRST_SEED) -> Scored:
        return set_effort(rival, kind, hinted, range(first, first + trials))

    best = scored(_first_guess(kind, method, hinted), confirm)
    tried = set()
    for _ in range(PASSES):
        before = best
        for knob, ladder in LADDERS[method].items():
            for direction in () if knob in UNUSED[hinted] else (1, -1):
                while 0 <= (rung := ladder.index(getattr(best.rival, knob)) + direction) < len(ladder):
                    tried.add(astuple(best.rival)[1:])  # all but the effort
                    rival = replace(best.rival, **{knob: ladder[rung]})
                    if astuple(rival)[1:] in tried:
                        break
                    tried.add(astuple(rival)[1:])
                    found = scored(rival, screen)
                    if found.seconds < best.seconds:
                        found = scored(found.rival, confirm)
                    if found.seconds > LEAST_GAIN * best.seconds:
                        break
                    best = found
        if best is before:
            break
    return scored(best.rival, final, FIRST_SEED + confirm).rival


def _first_guess(kind: LinkKind, method: type, hinted: bool) -> Rival:
    def nearest(ladder: list, value: float) -> float:
        return min(ladder, key=lambda rung: abs(rung - value))

    needed = (kind.limit_s - CALL_S - MOVE_S) * kind.packet_rate_hz
    short = int(nearest(SIZES, max(kind.packet_rate_hz * CALL_S / 4, needed / 60)))
    if method is Psi:
        least = int(nearest(SIZES, kind.packet_rate_hz * CALL_S / 4))
        return Psi(0.08, least, 0.12, 0.5 if kind.target > 0.02 else -0.5, 1.0, 1.25, 0.6)
    ladders = LADDERS[Staircase]
    seen = max(
        kind.target, 1 - 0.5 ** (1 / short)
    )  # the PER at which half of the short batches lose a packet
    back_db = 0.0 if hinted else min(ladders["back_db"], key=lambda past_db: abs(kind.per(past_db) - seen))
    stride = int(nearest(ladders["stride"], min(2 / kind.slope, 1.5) / kind.step_db))
    return Staircase(math.ceil(needed * 0.6) + 4, short, 1.6, back_db, stride, 2.4, 1.0)


def _trials(kind: LinkKind, hinted: bool, seeds: range) -> Iterator[tuple[TimedLink, float | None]]:
    for index, seed in enumerate(seeds):
        link = TimedLink(kind, seed)
        yield link, link.hint(link.random.normal(0, STALE_DB) * bool(index % FRESH_EVERY)) if hinted else None


def _judged(seconds: np.ndarray, errors_db: np.ndarray, hinted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The penalised mean time, and the error that 95 % of the trials (rows) keep within, in tolerances."""
    excess = np.quantile(abs(errors_db), np.linspace(0.935, 0.965, 7), axis=0).mean(axis=0) / TOLERANCE_DB
    return seconds[:: FRESH_EVERY if hinted else 1].mean(axis=0) * np.maximum(excess, 1) ** 4, excess


def _set_packets(rival: Staircase, kind: LinkKind, hinted: bool, seeds: range) -> Scored:
    scores: dict[Staircase, float] = {}
    while rival not in scores and len(scores) < 2 + len(seeds) // 1000:
        errors_db, seconds = np.transpose(
            [
                (rival.find(link, near) - link.crossing, link.seconds)
                for link, near in _trials(kind, hinted, seeds)
            ]
        )
        scores[rival], excess = map(float, _judged(seconds, errors_db, hinted))
        if not 0.985 < excess < 1.005:
            rival = replace(rival, packets=max(1, round(rival.packets * min(max(excess**2.4, 0.4), 2.5))))
    return Scored(min(scores.values()), min(scores, key=scores.__getitem__))


def _set_risk(rival: Psi, kind: LinkKind, hinted: bool, seeds: range) -> Scored:
    """Psi's batches do not depend on its risk, so one run to a low risk tells how every higher one would end."""
    risks = RISKS[rival.risk / 3 <= RISKS]
    thorough, ends = replace(rival, risk=risks[0]), []
    for link, near in _trials(kind, hinted, seeds):
        steps = np.array(
            [(link.seconds, value - link.crossing, risk) for value, risk in thorough.steps(link, near)]
        )
        steps[-1, 2] = 0
        ends.append(steps[(steps[:, 2] <= risks[:, None]).argmax(axis=1)])
    seconds, errors_db, _ = np.moveaxis(ends, 2, 0)
    scores, _ = _judged(seconds, errors_db, hinted)
    return Scored(float(scores.min()), replace(rival, risk=float(f"{risks[scores.argmin()]:.3g}")))
