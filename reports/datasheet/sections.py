"""The parts of a data sheet around its main table: what was tested, what did not pass, with what, and how."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

from harness.config.axis_names import FREQUENCY, SCENARIO, SERIAL
from harness.results import units
from harness.results.run import Run
from harness.stats.verdict import Rule
from reports import names, sentences
from reports.datasheet import axes, spread
from reports.datasheet.choice import SWEPT_ALONG, UnitFigure
from reports.datasheet.parameters import Parameter, tally
from reports.datasheet.printed import VARIES
from reports.datasheet.sheet import DataSheet, Product

SIMULATED = (
    "These figures come from the virtual rack, not from hardware. They say nothing about a real product."
)
RESULT = "Result"  # a column with this heading holds verdicts
MAX_MESSAGE = 300
_ENDS = {"failed": "fail", "inconclusive": "inconclusive", "error": "no result", "skipped": "not run"}
_STATUS = {"running": "not finished", "aborted": "interrupted"}
_RULES: dict[Rule, str] = {
    "proven": "A figure passes if its whole uncertainty interval is inside the limits, and fails if all of it is "
    "outside. Otherwise it is inconclusive.",
    "guarded": "A figure passes if its whole uncertainty interval is inside the limits. Otherwise it fails.",
    "simple": "A figure passes if its value is inside the limits. The uncertainty is not taken into account.",
}


@dataclass(frozen=True)
class Listing:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | int]]
    note: str = ""
    # By heading: a cell that says nothing. A printed listing leaves out a column that holds only this.
    blanks: Mapping[str, str | int] = field(default_factory=dict)


def facts(sheet: DataSheet) -> dict[str, str]:
    runs = sheet.basis.runs
    days = (runs[0].started, max(run.finished or run.started for run in runs))
    return {
        "Scope": sheet.scope,
        "Tested": " to ".join(dict.fromkeys(map(names.day, days))),
        "Bench": _joined(names.bench_name(run.bench, run.simulated) for run in runs),
        "Calibration": _joined(_calibration(sheet, run) for run in runs),
        "Decision rule": ", ".join(rules(sheet)) or "not needed: no figure has a limit",
        "Software": f"Radiorack {version('radiorack')}",
    }


def rules(sheet: DataSheet) -> list[str]:
    """The commonest first."""
    used = Counter(rule for product in sheet.products for p in product.parameters for rule in p.rules)
    return [rule for rule, _ in used.most_common()]


def before_the_results(sheet: DataSheet) -> list[Listing]:
    return [listing for part in (_units, _conditions) if (listing := part(sheet)).rows]


def after_the_results(sheet: DataSheet) -> list[Listing]:
    parts = (_not_passed, _void, _tests, _instruments, _runs, _notes)
    return [listing for part in parts if (listing := part(sheet)).rows]


def method(sheet: DataSheet) -> dict[str, str]:
    rows = [parameter for product in sheet.products for parameter in product.parameters]
    said = {
        "Min, typical, max": "The lowest, the median and the highest value over all corners and units. A corner is "
        "one combination of the test conditions. These figures hold for the units that were tested, and are no "
        "guarantee for others. A figure that was measured only once is given as typical.",
        "Worst corner": "The figure with the worst verdict, and of those the least margin. Where there is no "
        "limit, the worst value. “All alike” means that the values do not differ in the digits shown.",
        "Limits": "Those that were set for the test when it ran. They come from a standard only where a note "
        "says so.",
        "Margin": "How far the value at the worst corner is inside its nearest limit. It is negative beyond the "
        "limit. The uncertainty is not subtracted. For a level in dBm, margin and uncertainty are in dB.",
        "Uncertainty": "The interval around the value at the worst corner, or with no such corner, the widest. "
        "Radiorack's intervals combine random and systematic parts as in the GUM (JCGM 100), for a confidence of "
        "at least 95 %. An interval that was imported, or that a test gave by itself, is shown as it was given.",
    }
    if any(row.bounds for row in rows):
        said["≥ and ≤ before a value"] = (
            "Only a bound is known, as when no packet was lost, or the bench could not reach the level."
        )
    if any(row.limits_vary for row in rows):
        said[VARIES] = "The limits differ between corners. Those of the worst corner are shown."
    for rule, meaning in _RULES.items():
        if rule in rules(sheet):
            said[f"Rule {rule}"] = f"{meaning} This rule follows ILAC G8."
    if "imported" in rules(sheet):
        said["Rule imported"] = "The verdict came from an imported file, and its rule is not known."
    if any(figure.measurement.verdict == "inconclusive" for figure in sheet.basis.figures):
        said["Inconclusive"] = "The measurement proves neither a pass nor a fail."
    if any(figure.measurement.void for figure in sheet.basis.figures):
        said["Void"] = (
            "The bench was found faulty. Such a figure has no number, and is in no min, typical or max."
        )
    return said


def _units(sheet: DataSheet) -> Listing:
    rows: list[Sequence[str | int]] = []
    for product in sheet.products:
        for serial, figures in sheet.units(product).items():
            counts = tally(figures)
            firmware = _joined(f.measurement.firmware for f in figures) or units.MISSING
            verdicts = [counts[name] for name in ("pass", "fail", "inconclusive", "void", "not judged")]
            result = sheet.result_of_unit(product, serial)
            rows.append([product.name, serial or _told_serial(sheet, figures), firmware, *verdicts, result])
    header = ["Product", "Serial", "Firmware", "Pass", "Fail", "Inconclusive", "Void", "No limit", RESULT]
    note = "The numbers count each unit's figures."
    if any(outcome.result != "skipped" for outcome in sheet.unexplained):
        note += " The result also counts the other tests that did not pass, which are listed below."
    blanks: dict[str, str | int] = {"Firmware": units.MISSING, "Inconclusive": 0, "Void": 0, "No limit": 0}
    return Listing("Units tested", header, rows, note, blanks)


def _told_serial(sheet: DataSheet, figures: Sequence[UnitFigure]) -> str:
    """What the boards told by themselves, where no run named the unit."""
    runs, place = {f.measurement.run for f in figures}, f"duts.{figures[0].measurement.dut}."
    devices = (device for run in sheet.basis.runs if run.id in runs for device in run.devices)
    return _joined(device.serial for device in devices if f"{device.name}.".startswith(place)) or "not named"


def _conditions(sheet: DataSheet) -> Listing:
    rows = []
    for product in sheet.products:
        whose = _whose(sheet, product)
        covered = dict(axes.coverage(product.figures, sheet.all_axes))
        carriers = (figure.measurement.details.get(FREQUENCY) for figure in product.figures)
        covered.setdefault(FREQUENCY, sorted({hz for hz in carriers if isinstance(hz, int | float)}))
        for axis, values in covered.items():
            if values and axis != SERIAL and (axis != SCENARIO or product.has_scenarios):
                rows.append([whose + axes.TITLES.get(axis, axis), axes.values_text(axis, values, bare=True)])
    sensors = defaultdict(list)
    for m in sheet.basis.temperatures:
        if m.value is not None:
            sensor = str(m.conditions.get("sensor", ""))
            whose = "" if sensor == "air" else names.platform_name(m.platform, m.dut)
            sensors[f"{whose} {sensor}".strip()].append(round(m.value, 1))
    if read := [f"{sensor}: {units.span(min(seen), max(seen), '°C')}" for sensor, seen in sensors.items()]:
        rows.append(["Temperatures read", "; ".join(read)])
    return Listing("Test conditions", ["Condition", "Values"], rows, "Other conditions were not varied.")


def _not_passed(sheet: DataSheet) -> Listing:
    rows = [row for product in sheet.products for row in _not_passed_rows(sheet, product)]
    rows.sort(key=lambda row: row[-1] != "fail")
    header = ["Parameter", "Corner", "Measured", "Limits", RESULT]
    return Listing("Figures that did not pass", header, rows, blanks={"Corner": units.MISSING})


def _not_passed_rows(sheet: DataSheet, product: Product) -> Iterator[list[str]]:
    """A curve has one row, for its worst point."""
    groups: dict[Hashable, list[tuple[Parameter, UnitFigure]]] = defaultdict(list)
    for parameter in product.parameters:
        for figure in parameter.figures:
            m = figure.measurement
            if m.verdict in ("fail", "inconclusive"):
                along = SWEPT_ALONG if parameter.metric.display.swept else None
                curve = frozenset(item for item in m.conditions.items() if item[0] != along)
                groups[m.run, m.campaign, m.metric, curve].append((parameter, figure))
    whose = _whose(sheet, product)
    for group in groups.values():
        worst = spread.worst([figure.measurement for _, figure in group], None)
        parameter, figure = next(each for each in group if each[1].measurement is worst)
        m, more = figure.measurement, f" (the worst of {len(group)} points)" if len(group) > 1 else ""
        yield [
            whose + names.figure_name(parameter.metric, product.worth_printing(parameter.conditions)) + more,
            axes.corner_text(axes.corner_of(figure, sheet.spanned)) or units.MISSING,
            sentences.value_text(m) + (f". {m.note}" if m.value is None and m.note else ""),
            units.span(m.limit_low, m.limit_high, m.unit) or units.MISSING,
            m.verdict or "",
        ]


def _void(sheet: DataSheet) -> Listing:
    reasons = defaultdict(list)
    for figure in sheet.basis.figures:
        if figure.measurement.void:
            reasons[figure.measurement.void].append(figure)
    rows: list[Sequence[str | int]] = [
        [
            reason,
            _joined(sheet.metrics[f.measurement.metric].title for f in figures),
            axes.coverage_text(axes.coverage(figures, sheet.spanned)) or units.MISSING,
            len(figures),
        ]
        for reason, figures in reasons.items()
    ]
    return Listing(
        "Void figures", ["Reason", "Parameters", "Where", "Figures"], rows, blanks={"Where": units.MISSING}
    )


def _tests(sheet: DataSheet) -> Listing:
    """Tests that ended alike, for one reason, share a row."""
    alike = defaultdict(list)
    for outcome in sorted(sheet.unexplained, key=lambda o: list(_ENDS).index(o.result)):
        message = " ".join(outcome.message.removeprefix("inconclusive: ").split())
        message = message if len(message) <= MAX_MESSAGE else f"{message[:MAX_MESSAGE]}…"
        alike[outcome.result, message].append(outcome.test.rpartition("::")[2].removeprefix("test_"))
    rows = [[_some(tests), message, _ENDS[end]] for (end, message), tests in alike.items()]
    return Listing("Other tests that did not pass", ["Test", "Reason", RESULT], rows)


def _some(tests: Sequence[str], most: int = 3) -> str:
    return ", ".join(tests[:most]) + (f" and {len(tests) - most:,} more" if len(tests) > most else "")


def _instruments(sheet: DataSheet) -> Listing:
    runs = sheet.basis.runs
    used: dict[tuple[str, str], list[str]] = defaultdict(list)
    for number, run in enumerate(runs, 1):
        for device in run.devices:
            if device.name.startswith("instruments."):
                used[device.name.removeprefix("instruments."), device.identity].append(str(number))
    rows = [
        [
            role,
            ", ".join(part.strip() for part in identity.split(",")),
            "all" if len(n) == len(runs) else _joined(n),
        ]
        for (role, identity), n in sorted(used.items())
    ]
    note = "As each instrument identified itself. Most give their maker, model, serial number and firmware."
    if not rows:
        return Listing("Instruments", ["Role", "Identity"], [[units.MISSING, "No instrument was recorded."]])
    return Listing("Instruments", ["Role", "Identity", "In runs"], rows, note, {"In runs": "all"})


def _runs(sheet: DataSheet) -> Listing:
    serials = defaultdict(list)
    for figure in sheet.basis.figures:
        serials[figure.measurement.run].append(figure.serial)
    rows: list[Sequence[str | int]] = [
        [
            number,
            run.id,
            names.moment(run.started),
            names.bench_name(run.bench, run.simulated),
            _joined([*serials[run.id], *map(str, run.varied.get(SERIAL, ()))]) or units.MISSING,
            _calibration(sheet, run),
            _joined([_STATUS.get(run.status, run.status), run.depth and f"depth {run.depth}"]),
        ]
        for number, run in enumerate(sheet.basis.runs, 1)
    ]
    note = "The calibration holds the bench's measured losses and delays."
    if any(row[5] == "none" for row in rows):
        note += " With none, levels rest on the losses that were stated for the bench's parts."
    header = ["No.", "Run", "Started", "Bench", "Units", "Calibration", "State"]
    return Listing("Runs and calibration", header, rows, note, {"Units": units.MISSING})


def _calibration(sheet: DataSheet, run: Run) -> str:
    """An imported run has its calibration only in its rows."""
    if run.calibration or run.status != "imported":
        return run.calibration or "none"
    rows = (figure.measurement for figure in sheet.basis.figures)
    return _joined(m.calibration for m in rows if m.run == run.id) or "not stated"


def _notes(sheet: DataSheet) -> Listing:
    about: dict[str, list[str]] = defaultdict(list)
    for number, run in enumerate(sheet.basis.runs, 1):
        for note in _run_notes(run):
            about[note].append(f"Run {number}")
    for product in sheet.products:
        whose = _whose(sheet, product)
        said: dict[str, set[str]] = defaultdict(set)  # by metric. Its corners' notes repeat whole sentences
        for parameter in product.parameters:
            title = parameter.metric.title
            for note in filter(None, dict.fromkeys(m.note for m in parameter.valid)):
                if new := [each for each in sentences.split_sentences(note) if each not in said[title]]:
                    about[" ".join(new)].append(whose + title)
                    said[title].update(new)
    return Listing("Notes", ["About", "Note"], [[_joined(where), note] for note, where in about.items()])


def _run_notes(run: Run) -> Iterator[str]:
    yield from run.notes
    if run.faults:
        yield f"Faults were planted in the simulation: {', '.join(run.faults)}."


def _whose(sheet: DataSheet, product: Product) -> str:
    """What a row begins with: the product's name, if the sheet has several."""
    return f"{product.name}: " if len(sheet.products) > 1 else ""


def _joined(texts: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, texts)))
