"""The sensitivity search's bench time beside a tuned staircase and psi: ./run python benchmarks/search.py

Links are simulated and seconds are counted, so the figures do not depend on the machine's speed.
"""

import argparse
import math
from statistics import fmean, geometric_mean
from typing import NamedTuple

from benchmarks import search_study as study
from benchmarks.search_links import CALL_S, MOVE_S, SETS, TOLERANCE_DB, LinkKind
from benchmarks.search_rivals import SLOPE_ERROR
from benchmarks.search_study import LEAST_COVERAGE, MODES, OurFigures, RivalFigures
from benchmarks.search_tuning import tune_and_store
from harness.formats.terminal_text import spell_out_missing_symbols

# The most that our time may be over the better rival's with no hint: the geometric mean, and the worst link.
TARGETS = {"none": (1.2, 1.7), "near": (0.75, None), "shape": (0.75, None)}
LONGEST_TAIL = 3  # the 95th percentile over the median, with no hint
RIVAL_TRIALS = 600  # enough to tell a coverage of 95 % from one of 93 %

LEGEND = f"""\
Simulated seconds to find the crossing to ±{TOLERANCE_DB} dB. A call costs {CALL_S} s, and a change of level {MOVE_S} s.
covers: our interval holds the truth. within: our value is within ±{TOLERANCE_DB} dB, as is a rival's percentage.
The rivals are tuned to each link, and know its slope to a factor of {SLOPE_ERROR}. One marked * is under \
{LEAST_COVERAGE:.0%}, and does not count.
limit: Cramér-Rao, for one batch exactly at the crossing of a curve whose shape is unknown.
ratio: our mean over that of the better rival with no hint. same: over the better rival with the same hint."""


class Row(NamedTuple):
    kind: LinkKind
    ours: OurFigures
    ratio: float
    same_hint_ratio: float


def rival_cells(figures: tuple[RivalFigures, ...]) -> str:
    return "".join(
        f"{rival.mean_s:9.2f} {rival.coverage:6.1%}{' ' if rival.counts else '*'}" for rival in figures
    )


def report(mode_name: str, kinds: list[LinkKind], trials: int, rival_trials: int) -> None:
    mode = MODES[mode_name]
    hinted, rows = mode.wrong_db is not None, []
    print(f"\n{mode.title}: {trials} trials a link, and {rival_trials} for the rivals")
    print(
        f"{'':14}{'mean':>8}{'median':>8}{'95th':>8}{'covers':>8}{'within':>8}{'converged':>10} "
        f"{'staircase' + '+hint' * hinted:>16} {'psi' + '+hint' * hinted:>16} {'limit':>7}{'ratio':>7}"
        + "   same"
        * hinted
    )
    for kind in kinds:
        ours = study.ours(kind, mode, trials)
        unhinted, same = (study.rivals(kind, wrong_db, rival_trials) for wrong_db in (None, mode.wrong_db))
        row = Row(kind, ours, *(study.ratio_to_better(ours.mean_s, rivals) for rivals in (unhinted, same)))
        rows.append(row)
        print(
            f"{kind.name:14}{ours.mean_s:8.2f}{ours.median_s:8.2f}{ours.tail_s:8.2f}{ours.coverage:8.1%}"
            f"{ours.within:8.1%}{ours.converged:10.0%} {rival_cells(same)}{kind.limit_s:7.2f}{row.ratio:7.2f}"
            + f"{row.same_hint_ratio:7.2f}"
            * hinted,
            flush=True,
        )
    print(*summary(mode_name, rows), sep="\n")


def summary(mode_name: str, rows: list[Row]) -> list[str]:
    ratios = {row.kind.name: row.ratio for row in rows}
    lines = [_ratios("Over the better rival with no hint", ratios, *TARGETS.get(mode_name, (None, None)))]
    if MODES[mode_name].wrong_db is not None:
        ratios = {row.kind.name: row.same_hint_ratio for row in rows}
        lines.append(_ratios("Over the better rival with the same hint", ratios, None, None))
    lowest = min(rows, key=lambda row: row.ours.coverage)
    lines.append(
        f"Coverage: {fmean(row.ours.coverage for row in rows):.1%} in all; least {lowest.ours.coverage:.1%}, on "
        f"{lowest.kind.name} (target {LEAST_COVERAGE:.0%}: {_verdict(lowest.ours.coverage >= LEAST_COVERAGE)})"
    )
    tail, name = max((row.ours.tail_s / row.ours.median_s, row.kind.name) for row in rows)
    most = LONGEST_TAIL if mode_name == "none" else None
    return [*lines, f"95th percentile over the median: worst {_against(tail, most)}, on {name}"]


def _ratios(title: str, ratios: dict[str, float], most_mean: float | None, most: float | None) -> str:
    known = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio)}
    if not known:
        return f"{title}: no rival counts"
    worst, left_out = (
        max(known, key=known.__getitem__),
        ", ".join(name for name in ratios if name not in known),
    )
    return (
        f"{title}: geometric mean {_against(geometric_mean(known.values()), most_mean)}; "
        f"worst {_against(known[worst], most)}, on {worst}"
        + f"; no rival counts on {left_out}"
        * bool(left_out)
    )


def _against(value: float, most: float | None) -> str:
    return f"{value:.2f}" + ("" if most is None else f" (target {most}: {_verdict(value <= most)})")


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def report_rivals(mode_name: str, kinds: list[LinkKind], trials: int) -> None:
    mode = MODES[mode_name]
    print(f"\n{mode.title}: {trials} trials a link\n{'':14}{'staircase':>16} {'psi':>16} {'limit':>7}")
    for kind in kinds:
        print(
            f"{kind.name:14}{rival_cells(study.rivals(kind, mode.wrong_db, trials))}{kind.limit_s:7.2f}",
            flush=True,
        )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def main(arguments: list[str] | None = None) -> None:
    links = {kind.name: kind for kinds in SETS.values() for kind in kinds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=[*SETS, "all"], default="reported", help="default: reported")
    parser.add_argument("--link", action="append", metavar="NAME", help="repeatable, in place of a set")
    parser.add_argument("--mode", action="append", choices=MODES, help="repeatable. Default: all")
    parser.add_argument("--trials", type=_count, default=200, help="of our search, for each link and mode")
    parser.add_argument("--rival-trials", type=_count, default=RIVAL_TRIALS, help="of each rival")
    parser.add_argument("--rivals-only", action="store_true", help="leave out our search")
    parser.add_argument("--tune", action="store_true", help="tune the rivals, and rewrite search_tuned.toml")
    options = parser.parse_args(arguments)
    for name in options.link or ():
        if name not in links:
            parser.error(f"there is no link {name!r}. The links are: {', '.join(links)}")
    kinds = (
        [links[name] for name in options.link]
        if options.link
        else list(SETS.get(options.set, links.values()))
    )
    if options.tune:
        for kind in kinds:
            tune_and_store(kind)
            print(f"Tuned the rivals to {kind.name}", flush=True)
        return
    print(LEGEND)
    if options.rival_trials < RIVAL_TRIALS:
        print(f"With under {RIVAL_TRIALS} trials a sound rival may be marked * by chance, which flatters us.")
    for mode_name in options.mode or MODES:
        if options.rivals_only:
            report_rivals(mode_name, kinds, options.rival_trials)
        else:
            report(mode_name, kinds, options.trials, options.rival_trials)


if __name__ == "__main__":
    spell_out_missing_symbols()
    main()
