"""Converts runs, measurements, outcomes and attachments to the rows of the tables, and back."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from datetime import datetime
from functools import lru_cache
from typing import Any, TypeVar

from harness.results import damage, schema
from harness.results.measurement import Measurement
from harness.results.metric import Display, Metric
from harness.results.run import Attachment, Curve, Device, Outcome, Plot, Run
from harness.results.schema import NUMBERS, TEXTS, in_utc
from harness.results.series import Series
from harness.results.storable import number, optional_text, plain, text, to_json
from harness.stats.verdict import PROVEN, parse_rule

Row = dict[str, Any]
T = TypeVar("T")
_RUN_COLUMNS = ("id", "started", "finished", "bench", "simulated", "status")
_SERIES_COLUMNS = tuple(schema.series.c.keys())
_BARE_METRIC = Metric("", "")
RUN_FACTS = tuple(field.name for field in fields(Run) if field.name not in _RUN_COLUMNS)


def facts_of(run: Run) -> Row:
    facts = {name: getattr(run, name) for name in RUN_FACTS}
    facts["devices"] = [vars(device) for device in run.devices]
    facts["metrics"] = [
        _changed(metric, _BARE_METRIC)
        | {
            "name": metric.name,
            "unit": metric.unit,
            "display": _changed(metric.display, _BARE_METRIC.display),
        }
        for metric in run.metrics
    ]
    return dict(plain(facts))


def _changed(value: object, bare: object) -> Row:
    """The fields that differ from their defaults. Every run repeats its declarations, so they are kept short."""
    return {name: field for name, field in vars(value).items() if field != getattr(bare, name)}


@lru_cache(maxsize=64)
def _to_metrics(stored: str) -> tuple[Metric, ...]:
    """Years of nights repeat the same few lists, so each is built once."""
    return tuple(
        _build(Metric, metric | {"display": _build(Display, metric.get("display", {}))})
        for metric in json.loads(stored)
    )


def from_facts(facts: Row) -> Row:
    """Arguments for Run. Facts that a later version added are passed over."""
    known = {name: facts[name] for name in RUN_FACTS if facts.get(name) is not None}
    parse_rule(known.get("rule", PROVEN), "rule")
    known["devices"] = [_build(Device, device) for device in known.get("devices", ())]
    known["metrics"] = _to_metrics(json.dumps(known.get("metrics", [])))
    return {name: tuple(value) if isinstance(value, list) else value for name, value in known.items()}


def run_row(run: Run) -> Row:
    return {
        "id": text(run.id),
        "started": run.started,
        "finished": run.finished,
        "bench": text(run.bench),
        "simulated": bool(run.simulated),
        "status": run.status,
        "facts": to_json(facts_of(run)),
    }


def to_run(row: Any) -> Run:
    facts = damage.decoded(row.facts, from_facts)
    if facts is None:
        lost = "Its figures are read, but its devices, calibration and notes are not known."
        facts = {"notes": (damage.report(f"run {row.id}", "facts", lost),)}
    return Run(**{name: getattr(row, name) for name in _RUN_COLUMNS}, **facts)


def to_series(row: Any) -> Series:
    given = dict(zip(_SERIES_COLUMNS, row, strict=True))
    conditions = damage.decoded(given["conditions"], dict)
    if conditions is None:  # it must not be taken for another series, so it keeps a condition of its own
        which = f"series {given['id']} ({given['platform']} {given['metric']} on bench {given['bench']})"
        damage.report(which, "conditions", "Its figures are shown with the condition 'damaged'.")
        conditions = {"damaged": f"series {given['id']}"}
    given["conditions"] = conditions
    return Series(**given)


def measurement_row(measurement: Measurement, series: int, test: str | None) -> Row:
    given = vars(measurement)
    row = {
        "run": text(measurement.run),
        "series": series,
        "unit": text(measurement.unit),
        "details": to_json(measurement.details) if measurement.details else None,
        "test": optional_text(test),
        "taken": in_utc(measurement.taken).isoformat(timespec="microseconds") if measurement.taken else None,
        "rests_on": _places_json(tuple(measurement.rests_on)) if measurement.rests_on else None,
    }
    for name in NUMBERS:
        row[name] = None if given[name] is None else number(given[name])
    for name in TEXTS:
        row[name] = None if given[name] is None else text(given[name])
    return row


_places_json = lru_cache(maxsize=64)(to_json)  # a run's figures rest on the same few lists
MEASURED = ("run", "unit", *NUMBERS, *TEXTS)
ENCODED = ("details", "taken", "rests_on")


def to_measurement(row: Any, series: Series) -> Measurement:
    """`row` holds the MEASURED columns, then the ENCODED ones and the run's start."""
    details, taken, rests_on, started = row[len(MEASURED) : len(MEASURED) + len(ENCODED) + 1]

    def read(field: str, stored: str | None, build: Callable[[Any], T]) -> T | None:
        found = damage.decoded(stored, build) if stored else None
        if stored and found is None:
            damage.report(f"{series.label} in run {row[0]}", field, "The figure is read without it.")
        return found

    return Measurement(
        **dict(zip(MEASURED, row, strict=False)),
        started=started,
        bench=series.bench,
        simulated=series.simulated,
        platform=series.platform,
        dut=series.dut,
        campaign=series.campaign,
        metric=series.metric,
        conditions=dict(series.conditions),
        details=read("details", details, dict) or {},
        taken=read("taken", taken and f'"{taken}"', datetime.fromisoformat),
        rests_on=read("rests_on", rests_on, tuple) or (),
    )


def outcome_row(outcome: Outcome) -> Row:
    row: Row = plain(vars(outcome))
    return row


OUTCOME = tuple(field.name for field in fields(Outcome))


def to_outcome(row: Any) -> Outcome:
    """`row` holds the OUTCOME columns. It is unpacked by position, for speed with years of outcomes."""
    run, test, platform, campaign, result, message, duration_s = row
    return Outcome(
        run=run,
        test=test,
        platform=platform,
        campaign=campaign,
        result=result,
        message=message,
        duration_s=duration_s or 0.0,
    )


def attachment_row(attachment: Attachment) -> Row:
    row: Row = plain({**vars(attachment), "plot": None})
    if plot := attachment.plot:
        row["plot"] = to_json({**vars(plot), "curves": [vars(curve) for curve in plot.curves]})
    return row


def to_attachment(row: Any) -> Attachment:
    plot = damage.decoded(row.plot, to_plot) if row.plot else None
    if row.plot and plot is None:
        damage.report(f"the attachment {row.name!r} of run {row.run}", "plot", "The plot is left out.")
    return _build(Attachment, {**row._asdict(), "plot": plot})


def to_plot(plot: Row) -> Plot:
    """A point that was not finite comes back as NaN, which is a gap in the curve."""
    curves = [
        _build(Curve, curve | {axis: [math.nan if v is None else v for v in curve[axis]] for axis in "xy"})
        for curve in plot["curves"]
    ]
    return _build(Plot, plot | {"curves": curves})


def to_batches(run: str, sweep: str, stored: Iterable[str]) -> list[Row]:
    """Those before the first damaged one. A resumed run measures the rest again."""
    batches = []
    for each in stored:
        if (batch := damage.decoded(each, dict)) is None:
            damage.report(f"the progress of {sweep} in run {run}", "batch", "That part is measured again.")
            break
        batches.append(batch)
    return batches


def _build(kind: type[T], given: Row) -> T:
    return kind(**{name: value for name, value in given.items() if name in kind.__annotations__})
