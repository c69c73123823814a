"""What Radiorack adds to allure-pytest's results: steps, plots, categories and stable history."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import allure
import allure_commons
from allure_commons.model2 import Label, Parameter, Status, StatusDetails, TestResult, TestStepResult
from allure_commons.utils import now

from harness.results import units
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.results.run import Attachment, Curve, Plot, Run
from harness.results.storable import text
from harness.runs import events
from reports import names, svg
from reports.atomic import write_text
from reports.sentences import measured_sentence

# Allure 2 lists a test under every category that matches, so these exclude one another.
CATEGORIES = [
    {"name": "Radio failures", "matchedStatuses": ["failed"]},
    {"name": "Rack errors", "matchedStatuses": ["broken"], "messageRegex": "(?s).*RackError.*"},
    {"name": "Other errors", "matchedStatuses": ["broken"], "messageRegex": "(?s)(?!.*RackError).*"},
    {"name": "Inconclusive", "matchedStatuses": ["skipped"], "messageRegex": "(?is).*inconclusive.*"},
    {"name": "Not measured", "matchedStatuses": ["skipped"], "messageRegex": "(?is)(?!.*inconclusive).*"},
]
STEP_STATUS = {"fail": Status.FAILED, "inconclusive": Status.SKIPPED}
MEDIA_TYPES = {".wav": "audio/wav", ".png": "image/png", ".csv": "text/csv", ".txt": "text/plain"}
MAX_COPIED_BYTES = 4 * 2**20
OF_A_TEST = (events.TestBegan, events.Measured, events.Attached, events.TestEnded)


class AllureWriter:
    """A subscriber to a run's events."""

    def __init__(self, folder: Path, results: Path, running_result: Callable[[], TestResult | None]) -> None:
        """`running_result` gives Allure's record of the running test, or None if Allure is not writing."""
        self._folder, self._results, self._running_result = folder, results, running_result
        self._sweeps: dict[str, list[Measurement]] = defaultdict(list)  # the running test's, by title
        self._files: list[Attachment] = []  # attached as the test ends, when they have been written

    def __call__(self, event: events.RunEvent) -> None:
        if isinstance(event, events.RunEnded):
            self._describe_run(event.run)
        elif isinstance(event, OF_A_TEST) and (result := self._running_result()):
            match event:
                case events.TestBegan():
                    self._begin_test(result, event)
                case events.Measured(measurement, metric):
                    self._add_step(result, measurement, metric)
                case events.Attached(attachment):
                    self._attach(result, attachment)
                case events.TestEnded():
                    self._end_test()

    def _begin_test(self, result: TestResult, began: events.TestBegan) -> None:
        test, platform, campaign, simulated = began.test, began.platform, began.campaign, began.simulated
        source = "simulated" if simulated else "hardware"
        suite = names.platform_name(platform) + (" (simulated)" if simulated else "")
        labels = {"parentSuite": suite, "suite": campaign, "epic": suite, "feature": campaign, "tag": source}
        result.labels += [Label(name, value) for name, value in labels.items()]
        shown = {**began.parameters, "source": source}
        # Simulated and hardware results never share a history.
        history = hashlib.sha256(text(f"{test}\n{source}").encode()).hexdigest()[:32]
        _Finisher(result, history, [Parameter(name, str(value)) for name, value in shown.items()])

    def _add_step(self, result: TestResult, m: Measurement, metric: Metric) -> None:
        if metric.display.swept and isinstance(m.conditions.get("attenuation_db"), int | float):
            rest = {key: value for key, value in m.conditions.items() if key != "attenuation_db"}
            title = f"{names.platform_name(m.platform, m.dut)}: {names.figure_name(metric, rest)}"
            self._sweeps[title + (" (simulated)" if m.simulated else "")].append(m)
        facts = {
            "limits": units.span(m.limit_low, m.limit_high, m.unit),
            f"expected ({m.origin or 'given'})": m.expected is not None
            and units.quantity(m.expected, m.unit),
            "published": m.published is not None and units.quantity(m.published, m.unit),
            "verdict": m.verdict or "not judged",
            "note": m.note,
            **{key: str(value) for key, value in m.details.items()},
        }
        step = TestStepResult(
            name=measured_sentence(m, metric, limits=False) + (" (simulated)" if m.simulated else ""),
            status=STEP_STATUS.get(m.verdict or "", Status.PASSED),
            parameters=[Parameter(name, value) for name, value in facts.items() if value],
            start=result.steps[-1].stop if result.steps else result.start,
            stop=now(),
        )
        if m.verdict in STEP_STATUS:
            step.statusDetails = StatusDetails(message=f"{m.verdict}: {measured_sentence(m, metric)}")
        result.steps.append(step)

    def _attach(self, result: TestResult, attachment: Attachment) -> None:
        if plot := attachment.plot:
            if Label("tag", "simulated") in result.labels:
                plot = replace(plot, title=f"{plot.title} (simulated)")
            allure.attach(svg.draw(plot), attachment.name, allure.attachment_type.SVG)
        else:
            self._files.append(attachment)

    def _end_test(self) -> None:
        for attachment in self._files:
            file = self._results / (attachment.path or "")
            if file.is_file() and file.stat().st_size <= MAX_COPIED_BYTES:
                media = MEDIA_TYPES.get(file.suffix.lower(), "application/octet-stream")
                allure.attach.file(file, attachment.name, media, file.suffix.lstrip("."))
            else:
                where = f"In the results folder: {attachment.path}"
                allure.attach(where, attachment.name, allure.attachment_type.TEXT)
        for title, points in self._sweeps.items():
            allure.attach(_per_curve(title, points), title, allure.attachment_type.SVG)
        self._files.clear()
        self._sweeps.clear()

    def _describe_run(self, run: Run) -> None:
        environment = {
            "Run": run.id,
            "Bench": run.bench,
            "Source": "SIMULATED: the virtual rack, not hardware" if run.simulated else "hardware",
            "Status": run.status,
            "Depth": run.depth,
            "Seed": run.seed,
            "Planted faults": ", ".join(run.faults) or None,
            "Calibration": run.calibration or "none",
            "Notes": " ".join(run.notes) or None,
            **{d.name: d.identity + (f", firmware {d.firmware}" if d.firmware else "") for d in run.devices},
        }
        lines = [f"{_escaped(k)}={_escaped(str(v))}\n" for k, v in environment.items() if v is not None]
        write_text(self._folder / "environment.properties", "".join(lines))
        write_text(self._folder / "categories.json", json.dumps(CATEGORIES, indent=2))


class _Finisher:
    """Has the last word on one result: allure-pytest sets its own history id during teardown."""

    def __init__(self, result: TestResult, history: str, parameters: list[Parameter]) -> None:
        self.result, self.history, self.parameters = result, history, parameters
        allure_commons.plugin_manager.register(self)

    @allure_commons.hookimpl(tryfirst=True)
    def report_result(self, result: TestResult) -> None:
        if result is not self.result:
            return
        allure_commons.plugin_manager.unregister(self)
        result.historyId, result.parameters = self.history, self.parameters
        details = result.statusDetails
        if result.status == Status.BROKEN and details and "DutError" in (details.message or "").split(":")[0]:
            result.status = Status.FAILED
        _make_writable(result)


def _make_writable(part: Any) -> Any:
    """One lone surrogate, as a garbled console gives, would crash allure-pytest and the run with it."""
    if isinstance(part, str):
        return text(part)
    if isinstance(part, list):
        return list(map(_make_writable, part))
    if type(part).__module__ == TestResult.__module__:
        vars(part).update({name: _make_writable(value) for name, value in vars(part).items()})
    return part


def _per_curve(title: str, points: Sequence[Measurement]) -> str:
    placed = sorted(((float(m.conditions["attenuation_db"]), m) for m in points), key=lambda pair: pair[0])
    bars = [
        svg.ErrorBar(x, None if m.value == 0 else m.low or 0.0, m.high)
        for x, m in placed
        if m.high is not None
    ]
    floor = min((end for _, m in placed for end in (m.value, m.high) if end), default=0) / 100
    curves = []
    for kind, field in (("measured", "value"), ("model", "expected"), ("published", "published")):
        if pairs := [(x, y) for x, m in placed if (y := getattr(m, field)) and y >= floor]:
            name = "measured, with intervals (▽ no errors: an upper bound)" if kind == "measured" else kind
            curves.append(Curve(name, [x for x, _ in pairs], [y for _, y in pairs], kind))  # type: ignore[arg-type]
    plot = Plot(
        title=title, x_label="Attenuation (dB)", y_label="Packet error rate", curves=curves, log_y=True
    )
    return svg.draw(plot, bars)


def _escaped(words: str) -> str:
    """For a Java properties file, which is Latin-1 and gives a meaning to spaces, = and :."""
    coded = words.encode("utf-16-be", errors="replace")
    codes = (int.from_bytes(coded[at : at + 2]) for at in range(0, len(coded), 2))
    return "".join(
        f"\\{chr(code)}" if chr(code) in " =:#!\\" else chr(code) if 32 < code < 127 else f"\\u{code:04x}"
        for code in codes
    )
