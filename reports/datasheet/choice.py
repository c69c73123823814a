"""Chooses the runs, figures and tests that a data sheet rests on."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from harness.config.axis_names import SERIAL
from harness.errors import InputError, suggest
from harness.results.catalogue import Catalogue
from harness.results.measurement import RACK, Measurement, is_racks_check
from harness.results.metric import RECOVERIES, TEMPERATURE
from harness.results.run import Outcome, Run
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from reports import names

SWEPT_ALONG = "attenuation_db"  # the condition that tells the points of a curve apart


@dataclass(frozen=True)
class UnitFigure:
    measurement: Measurement
    serial: str | None  # of the unit, if the run named it
    test: str | None  # that recorded it; an import does not say


@dataclass
class Basis:
    """What one run, or several, found about the devices under test. The rack's own checks are left out."""

    runs: list[Run] = field(default_factory=list)  # oldest first
    figures: list[UnitFigure] = field(default_factory=list)
    temperatures: list[Measurement] = field(default_factory=list)  # what the bench read by itself
    outcomes: list[Outcome] = field(default_factory=list)
    replaced: list[UnitFigure] = field(default_factory=list)  # left out, because the unit was measured again
    rack_checks: set[tuple[str, str | None]] = field(default_factory=set)  # each one's run and test

    @property
    def platforms(self) -> set[str]:
        return {figure.measurement.platform for figure in self.figures}


def gather(store: Store, wanted: Sequence[str], platform: str | None) -> Basis:
    """All that the `wanted` runs measured. With none, the last run, and the other units of its platforms."""
    if not wanted:
        return _latest(store, platform)
    runs = sorted(
        {run.id: run for run in map(store.find_run, wanted)}.values(), key=lambda r: (r.started, r.id)
    )
    parts = [_read(store, run, {platform} if platform else None) for run in runs]
    for run, part in zip(runs, parts, strict=True):
        if not part.figures and (len(runs) == 1 or not any(o.result != "passed" for o in part.outcomes)):
            raise InputError(f"Run {run.id} has no {_what_is_missing(store, [run], platform)}")
    _refuse_unrelated(parts)
    return Basis(
        runs,
        [figure for part in parts for figure in part.figures],
        [reading for part in parts for reading in part.temperatures],
        [outcome for part in parts for outcome in part.outcomes],
        rack_checks={check for part in parts for check in part.rack_checks},
    )


def serial_text(value: object) -> str:
    """An import reads the serial number 17 as 17.0."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def unit_named_in(test: str, serials: Iterable[str]) -> str | None:
    """A test's id holds its corner's values between dashes: test_sensitivity[lola-los-SN-17-35C]."""
    values = f"-{test.partition('[')[2].removesuffix(']')}-"
    return max((serial for serial in serials if f"-{serial}-" in values), key=len, default=None)


def _read(store: Store, run: Run, platforms: set[str] | None) -> Basis:
    found, tests = Basis([run]), store.recorded_by(run.id)
    measurements = store.by_series(run.id)
    serials = _serials(run, list(measurements.values()))
    for series, m in measurements.items():
        if platforms and m.platform not in (*platforms, RACK):
            continue
        if (m.metric, m.campaign) == (TEMPERATURE.name, "bench"):
            found.temperatures.append(m)
        elif is_racks_check(m.platform, m.campaign):
            found.rack_checks.add((run.id, tests[series]))
        elif _describes_a_device(m):
            serial = m.conditions.get(SERIAL, serials[0] if len(serials) == 1 else None)
            found.figures.append(
                UnitFigure(m, None if serial is None else serial_text(serial), tests[series])
            )
    found.outcomes = [o for o in store.outcomes(run.id) if not platforms or o.platform in (*platforms, None)]
    return found


def _serials(run: Run, measurements: Sequence[Measurement]) -> list[str]:
    named = [
        *run.varied.get(SERIAL, ()),
        *(m.conditions[SERIAL] for m in measurements if SERIAL in m.conditions),
    ]
    return list(dict.fromkeys(map(serial_text, named)))


def _describes_a_device(m: Measurement) -> bool:
    """A paper's figure is not measured, and a count of recoveries matters only if the board hung or rebooted."""
    is_published_only = m.published is not None and (m.value, m.low, m.high, m.verdict, m.void) == (None,) * 5
    return not (m.platform == RACK or is_published_only or (m.metric == RECOVERIES.name and not m.verdict))


def _what_is_missing(store: Store, runs: Sequence[Run], platform: str | None) -> str:
    """Ends a sentence that says what was not found."""
    known = {name for run in runs for name in _read(store, run, None).platforms}
    if platform and known:
        return f"figure of the platform {platform!r}. {suggest(platform, known)}"
    return "figure of a device under test, so there is nothing to put in a data sheet."


def _refuse_unrelated(parts: Sequence[Basis]) -> None:
    if len({part.runs[0].simulated for part in parts}) > 1:
        one, other = (
            next(p.runs[0].id for p in parts if p.runs[0].simulated is kind) for kind in (True, False)
        )
        raise InputError(
            f"Run {one} is simulated, and run {other} is from hardware. "
            "A data sheet never mixes the two. Leave one of them out."
        )
    measured = [part for part in parts if part.figures]
    for part in measured if len(measured) > 1 else ():
        others = {name for other in measured if other is not part for name in other.platforms}
        if part.platforms.isdisjoint(others):
            raise InputError(
                f"These runs have nothing in common: run {part.runs[0].id} measured {_listed(part.platforms)}, "
                f"and the rest measured {_listed(others)}. Make a data sheet for each platform."
            )


def _listed(platforms: set[str]) -> str:
    return ", ".join(sorted(platforms, key=names.platform_order))


def _latest(store: Store, platform: str | None) -> Basis:
    runs = store.runs()
    parts = (_read(store, run, {platform} if platform else None) for run in reversed(runs))
    last = next((part for part in parts if part.figures or _blames_a_device(part)), None)
    if last is None:
        raise InputError(f"{store.name}: no run has a {_what_is_missing(store, runs, platform)}")
    [run] = last.runs
    if not (SERIAL in run.varied or any(figure.serial for figure in last.figures)):
        return last
    platforms = last.platforms | {o.platform for o in last.outcomes if o.platform and o.platform != RACK}
    histories = store.histories(RunFilter(run.bench, until=run.started))
    named = {int(place) for h in histories.series if SERIAL in h.series.conditions for place in h.run}
    earlier = [
        each
        for place, each in enumerate(histories.runs)
        if (place in named or SERIAL in each.varied) and each.simulated == run.simulated and each.id != run.id
    ]
    return _newest_of_each([last, *(_read(store, each, platforms) for each in reversed(earlier))])


def _blames_a_device(part: Basis) -> bool:
    """A board that never answered has no figure, and must not be passed over for that."""
    return any(o.result == "failed" and o.platform not in (None, RACK) for o in part.outcomes)


def _newest_of_each(parts: Sequence[Basis]) -> Basis:
    """Keeps each unit's newest figures. `parts` are single runs, newest first.

    A void figure replaces nothing. A unit's figures from other firmware than its newest are all replaced.
    """
    metrics = Catalogue(part.runs[0] for part in reversed(parts))
    kept: dict[Hashable, list[UnitFigure]] = {}
    firmware: dict[Hashable, set[str | None]] = {}
    tests: dict[Hashable, Outcome] = {}
    found = Basis()
    for part in parts:
        groups: dict[Hashable, list[UnitFigure]] = defaultdict(list)
        versions: dict[Hashable, set[str | None]] = defaultdict(set)
        for figure in part.figures:
            m = figure.measurement
            unit = m.platform, m.dut, figure.serial
            if m.firmware and not m.void:
                versions[unit].add(m.firmware)
            if m.firmware and m.firmware not in firmware.get(unit, {m.firmware}):
                found.replaced.append(figure)
                continue
            # A curve is replaced whole, because another run visits other points of it.
            identifying = [n for n in m.conditions if n != SWEPT_ALONG or not metrics[m.metric].display.swept]
            groups[unit, m.campaign, m.metric, frozenset((n, m.conditions[n]) for n in identifying)].append(
                figure
            )
        firmware = versions | firmware
        for key, group in groups.items():
            if key not in kept or (_all_void(kept[key]) and not _all_void(group)):
                kept[key] = group
            else:
                found.replaced += group
        serials = tuple(_serials(part.runs[0], [figure.measurement for figure in part.figures]))
        for outcome in part.outcomes:
            tests.setdefault((unit_named_in(outcome.test, serials) or serials, outcome.test), outcome)
    found.figures = [figure for group in kept.values() for figure in group]
    used = {figure.measurement.run for figure in found.figures}
    used |= {parts[0].runs[0].id, *(o.run for o in tests.values() if o.result == "failed")}
    found.outcomes = [outcome for outcome in tests.values() if outcome.run in used]
    for part in reversed(parts):
        if part.runs[0].id in used:
            found.runs += part.runs
            found.temperatures += part.temperatures
            found.rack_checks |= part.rack_checks
    return found


def _all_void(figures: Sequence[UnitFigure]) -> bool:
    return all(figure.measurement.void for figure in figures)
