"""Changes, comparisons and baselines as the commands print them: in lines of text, or as JSON."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from harness.formats.terminal_text import printable
from harness.results import units
from harness.results.compare import RunComparison
from harness.results.export import iso
from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.series import Series
from harness.results.store import Pin
from harness.results.trends import Change, Drift

Json = dict[str, Any]


def change_json(change: Change, *, is_new: bool = False) -> Json:
    names = ["run", "before", "after", "unit", "direction", "confirmed", "points_at_rack", "also_changed"]
    names += ["ongoing", "per_run", "limit", "runs_to_limit"] if isinstance(change, Drift) else []
    kind = "drift" if isinstance(change, Drift) else "step"
    return (
        _series_json(change.series)
        | {"kind": kind, "new": is_new}
        | {name: getattr(change, name) for name in names}
    )


def change_lines(changes: Sequence[Change], news: Sequence[Change] = ()) -> Iterator[str]:
    new = set(map(id, news))
    if not changes:
        yield "No series has stepped or drifted."
    for run, found in groupby(changes, lambda change: change.run):
        group = list(found)
        yield printable(f"From run {run}, on {_bench(group[0].series)}:")
        for change in group:
            step = units.difference(change.before, change.after, change.unit)
            text = f"{change.series.label}: {step}, {change.direction}, {levels_text(change)}"
            remarks = {
                "new": id(change) in new,
                "drift": isinstance(change, Drift),
                "to be confirmed": not change.confirmed,
                "every platform at once: suspect the rack": change.points_at_rack,
            }
            yield printable(f"  {text}" + "".join(f" [{remark}]" for remark in remarks if remarks[remark]))
        for sentence in dict.fromkeys(text for change in group for text in change.also_changed):
            yield printable(f"  At the same time: {sentence}")


def levels_text(change: Change) -> str:
    """From what to what, and for a drift, when it meets its limit."""
    size = abs(change.after - change.before)
    fine = size if 0 < size < abs(change.before) / 100 else None
    levels = " → ".join(units.quantity(level, change.unit, fine) for level in (change.before, change.after))
    if not isinstance(change, Drift) or change.runs_to_limit is None:
        return levels
    limit, runs = f"its limit of {units.quantity(change.limit, change.unit)}", change.runs_to_limit
    if not runs:
        return f"{levels}; it has reached {limit}"
    return f"{levels}; at this pace it reaches {limit} in about {runs:,} run{'s' * (runs > 1)}"


def comparison_json(found: RunComparison) -> Json:
    moved = [
        _series_json(Series.of(new))
        | {
            "unit": new.unit,
            "before": old.value,
            "after": new.value,
            "direction": found.direction_of(old, new),
        }
        | {"verdict_before": old.verdict, "verdict_after": new.verdict}
        | {"rule_before": old.rule, "rule_after": new.rule}
        for old, new in found.moved
    ]
    return {
        "before": found.before.id,
        "after": found.after.id,
        "moved": moved,
        "steady": found.steady,
        "only_before": [_series_json(Series.of(m)) for m in found.only_before],
        "only_after": [_series_json(Series.of(m)) for m in found.only_after],
        "also_changed": found.also_changed,
        "void": [_series_json(Series.of(m)) | {"run": m.run, "reason": m.void} for m in found.void],
    }


def comparison_lines(found: RunComparison) -> Iterator[str]:
    yield printable(
        f"From {found.before.id} on {_bench(found.before)} to {found.after.id} on {_bench(found.after)}:"
    )
    for old, new in found.moved:
        text = f"  {Series.of(new).label}: {_reading(old)} → {_reading(new)}"
        if old.value is not None and new.value is not None:
            text += f", {units.difference(old.value, new.value, new.unit)}"
        if word := found.direction_of(old, new):
            text += f", {word}"
        if old.verdict != new.verdict:
            text += f" [{old.verdict or 'not judged'} → {new.verdict or 'not judged'}]"
        if old.rule and new.rule and old.rule != new.rule:
            text += f" [rule {old.rule} → {new.rule}]"
        yield printable(text)
    for (run, reason), count in Counter((m.run, m.void) for m in found.void).items():
        yield printable(f"  {count} void in {run}, and not compared: {reason}")
    yield from (printable(f"  Also: {sentence}") for sentence in found.also_changed)
    yield (
        f"{len(found.moved)} moved, {found.steady} stayed within their uncertainty, "
        f"{len(found.only_before)} only in the first run, {len(found.only_after)} only in the second."
    )


def pin_json(pin: Pin) -> Json:
    return vars(pin) | {"accepted": iso(pin.accepted)}


def pin_lines(pins: Sequence[Pin]) -> Iterator[str]:
    if not pins:
        yield 'No baseline yet. Pin the last run with: radiorack baseline accept --reason "..."'
    for pin in pins:
        yield printable(f"{pin.accepted:%Y-%m-%d %H:%M}  run {pin.run}, for {pin.scope}: {pin.reason}")


def _series_json(series: Series) -> Json:
    return {name: value for name, value in vars(series).items() if name != "id"}


def _bench(thing: Run | Series) -> str:
    return f"{thing.bench} (simulated)" if thing.simulated else thing.bench


def _reading(m: Measurement) -> str:
    return units.reading(m.value, m.low, m.high, m.unit)
