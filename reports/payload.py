"""What the page's script knows about the store, besides the numbers in points.py."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC
from itertools import count
from typing import Any

import numpy as np

from harness.results.catalogue import Catalogue
from harness.results.history import History
from harness.results.measurement import REPEAT
from harness.results.metric import RECOVERIES, Metric
from harness.results.series import Series
from reports import names
from reports.archive import Archive, Bench, anchor, bench_of
from reports.attachments import AttachmentPacker
from reports.changes import describe
from reports.points import pack_points
from reports.svg import COLOURS
from reports.verdict import GLYPHS, LABELS, test_name

WHOLE_RUNS = 30  # the newest, which come with their plots, notes and passed tests; so does each bench's last
WHOLE_FIGURES = 12_000  # of large runs fewer are whole: as many as hold this many figures, and at least two
EXTRAS = ("note", "details", "u_systematic", "calibration")
MAX_MESSAGE = 2000


def platform_styles(archive: Archive) -> dict[str, int]:
    """Ours keep their colours from one report to the next; users' take those that are free."""
    present = {trend.history.series.platform for trend in archive.trends}
    fixed = {name: place for place, name in enumerate(names.installed_platforms()) if name in present}
    free = (place for place in count() if place not in fixed.values())
    return {
        name: fixed[name] if name in fixed else next(free)
        for name in sorted(present, key=names.platform_order)
    }


def payload(
    archive: Archive, overviews: Mapping[Bench, str], packer: AttachmentPacker
) -> tuple[dict[str, Any], bytes]:
    benches = {bench: place for place, bench in enumerate(archive.benches)}
    histories = sorted(archive.histories, key=lambda history: _order(history.series, archive.metrics))
    trends = {trend.history.series: trend for trend in archive.trends}
    starts = np.cumsum([0, *(len(history.run) for history in histories)]).tolist()
    points, firmware = pack_points(histories)
    off_nominal = _off_nominal(archive)
    runs = _runs(archive, benches, packer)
    return {
        **runs,
        "benches": [
            {
                "bench": bench[0],
                "simulated": bench[1],
                "name": names.bench_name(*bench),
                "overview": overviews[bench],
            }
            for bench in benches
        ],
        "platforms": [
            {"id": name, "name": names.platform_name(name), "style": style}
            for name, style in platform_styles(archive).items()
        ],
        "series": [
            _series(history, archive.metrics[history.series.metric])
            | {"bench": benches[bench_of(history.series)], "start": start, "end": end}
            | {"off_nominal": off_nominal[history.series]}
            for history, start, end in zip(histories, starts, starts[1:], strict=False)
        ],
        "changes": [
            vars(move) | {"series": place}
            for place, history in enumerate(histories)
            for move in describe(archive, trends[history.series])
        ],
        "extras": _extras(archive, histories, starts),
        "void": _void_points(histories, starts),
        "points": starts[-1],
        "firmware": firmware,
        "options": archive.command().removeprefix("radiorack"),
        "colours": COLOURS,
        "glyphs": GLYPHS,
        "labels": LABELS,
    }, points


def _order(series: Series, metrics: Catalogue) -> tuple[object, ...]:
    where = names.conditions_order(series.conditions), series.dut, series.simulated, series.bench
    return metrics.order(series.metric), names.platform_order(series.platform), *where


def _off_nominal(archive: Archive) -> dict[Series, int]:
    """How many of each series' axes are away from their nominal values."""
    corners = {h.series: archive.nominal.corner(h.series.conditions) for h in archive.histories}
    values = defaultdict(list)
    for series, corner in corners.items():
        for axis, value in corner.items():
            values[series.dut, axis].append(value)
    middle = {key: archive.nominal.value(*key, among) for key, among in values.items()}
    return {s: sum(value != middle[s.dut, axis] for axis, value in c.items()) for s, c in corners.items()}


def _series(history: History, metric: Metric) -> dict[str, Any]:
    series = history.series
    conditions = dict(series.conditions)
    repeated = conditions.pop(REPEAT, None)  # a level that was measured again is a point of the same curve
    swept = metric.display.swept and isinstance(conditions.pop("attenuation_db", None), int | float)
    usual = {"scenario": "los", "state": "rx", "rail": "total", "stage": "total"}
    return vars(series) | {
        "id": anchor(series),
        "unit": history.unit,
        "device": names.platform_name(series.platform, series.dut),
        "metric_name": metric.title,
        "better": metric.better,
        "campaign_name": names.campaign_name(series.campaign),
        "group": "PER at each level" if swept else names.campaign_name(series.campaign),
        "group_place": names.campaign_order(series.campaign)[0] + swept / 2,
        "conditions_text": names.conditions_text(series.conditions),
        "sweep": names.conditions_text(conditions) if swept else None,
        "logarithmic": metric.display.swept,
        "recoveries": metric.name == RECOVERIES.name,
        "key": (metric.headline if metric.display.charted is None else metric.display.charted)
        and all(conditions.get(key, value) == value for key, value in usual.items())
        and not repeated
        and bool(np.isfinite(history.value[-1]) or history.run[-1] in history.void),
    }


def _runs(archive: Archive, benches: Mapping[Bench, int], packer: AttachmentPacker) -> dict[str, Any]:
    tests: dict[tuple[str, str | None, str], int] = defaultdict(count().__next__)  # each is spelt out once
    devices: dict[Any, int] = defaultdict(count().__next__)
    whole = _whole_runs(archive)
    runs = []
    for place, run in reversed(list(enumerate(archive.runs))):
        verdict = archive.verdicts[place]
        attachments = archive.store.attachments(run.id) if place in whole else []
        packed = packer.pack(attachments, _void_tests(archive, place) if attachments else set())
        if place in whole:
            archive.measurements(place)
        fields = (
            "id",
            "status",
            "depth",
            "faults",
            "calibration",
            "air_time_s",
            "bench_time_s",
            "time_is_counted",
            "notes",
            "unsafe",
        )
        runs.append(
            {name: getattr(run, name) for name in fields}
            | {
                "started": run.started.astimezone(UTC).isoformat().replace("+00:00", "Z"),
                "seed": None if run.seed is None else str(run.seed),  # it may need 64 bits
                "bench": benches[bench_of(run)],
                "pins": [
                    f"Accepted on {names.day(pin.accepted)} as the baseline for {pin.scope}: {pin.reason}"
                    for pin in archive.pins
                    if pin.run == run.id
                ],
                "state": verdict.state,
                "headline": verdict.headline,
                "sentence": verdict.sentence,
                "rule": verdict.rule,
                "counts": verdict.counts,
                "firmware": archive.firmware[place],
                "measured": archive.tallies[place].measured,
                "void": archive.tallies[place].void,
                "devices": devices[tuple(run.devices)],
                "tests": [
                    [
                        tests[o.test, o.platform, o.campaign],
                        o.result,
                        o.message[:MAX_MESSAGE],
                        round(o.duration_s or 0, 3),
                    ]
                    for o in archive.outcomes[run.id]
                    if place in whole or o.result != "passed"
                ],
                "attachments": packed,
                "wire_log": packer.wire_log(run.id),
                "whole": place in whole and len(packed) == len(attachments),
            }
        )
    return {
        "runs": runs[::-1],
        "tests": [{"name": test_name(t), "platform": p, "campaign": c} for t, p, c in tests],
        "devices": [[vars(d) | {"label": archive.device_name(d.name)} for d in listed] for listed in devices],
    }


def _whole_runs(archive: Archive) -> set[int]:
    newest = range(len(archive.runs))[::-1][:WHOLE_RUNS]
    figures = np.cumsum([archive.tallies[place].measured for place in newest])
    kept = max(2, int(np.searchsorted(figures, WHOLE_FIGURES, "right")))
    return {places[-1] for places in archive.benches.values()} | set(newest[:kept])


def _void_tests(archive: Archive, place: int) -> set[str]:
    if not archive.tallies[place].void:
        return set()
    tests = archive.store.recorded_by(archive.runs[place].id)
    return {tests[series] or "" for series, m in archive.measurements(place).items() if m.void}


def _void_points(histories: Sequence[History], starts: Sequence[int]) -> list[tuple[str, list[int]]]:
    """Each reason once, with the places among the points of the figures that it voids."""
    points = defaultdict(list)
    for history, start in zip(histories, starts, strict=False):
        for place, reason in history.void.items():
            points[reason].append(start + int(np.searchsorted(history.run, place)))
    return list(points.items())


def _extras(
    archive: Archive, histories: Sequence[History], starts: Sequence[int]
) -> dict[int, dict[str, Any]]:
    """The rest of each measurement that has been read in full, by its place among the points."""
    found = {history.series.id: (history, start) for history, start in zip(histories, starts, strict=False)}
    extras = {}
    for place, measurements in archive.loaded.items():
        for series, m in measurements.items():
            history, start = found[series]
            rest = {name: value for name in EXTRAS if (value := getattr(m, name)) not in (None, {})}
            if rest and not m.void and m.unit == history.unit:
                extras[start + int(np.searchsorted(history.run, place))] = rest
    return extras
