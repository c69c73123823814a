"""What Radiorack adds to allure-pytest's results: steps, plots, stable history, and what it learns later."""

import hashlib
import json
import threading
import uuid
from collections import defaultdict
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import allure_commons
from allure_commons import model2
from allure_commons.model2 import Label, Parameter, Status, StatusDetails, TestResult
from allure_commons.utils import now

from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.results.run import Attachment, Outcome, Run
from harness.results.storable import text
from harness.runs import events
from reports import names, svg
from reports.allure_files import Json, ResultFolder, as_json
from reports.allure_run import CATEGORIES, RACK_ERROR, RUN_RESULT, environment_file, milliseconds, run_result
from reports.allure_steps import is_step_of, per_curve, step_of, sweep_title
from reports.verdict import test_name

SVG = "image/svg+xml"
MEDIA_TYPES = {".wav": "audio/wav", ".png": "image/png", ".csv": "text/csv", ".txt": "text/plain"}
MAX_COPIED_BYTES = 4 * 2**20
INTERRUPTED = "The test was interrupted."


@dataclass
class _OpenTest:
    """A test whose result allure-pytest has not written yet."""

    test: str
    result: TestResult
    history: str
    parameters: list[Parameter]
    outcome: Outcome | None = None
    sweeps: dict[str, list[Measurement]] = field(default_factory=lambda: defaultdict(list))  # by title
    files: list[Attachment] = field(default_factory=list)  # attached as it ends, when they have been written
    void: list[events.Voided] = field(default_factory=list)

    @property
    def stand_in(self) -> str:
        """The file that holds its result if pytest never gets to write one."""
        return f"{self.result.uuid}-result.json"


class AllureWriter:
    """A subscriber to a run's events. Any thread may end a test or the run."""

    def __init__(self, folder: Path, results: Path, running_result: Callable[[], TestResult | None]) -> None:
        """`running_result` gives Allure's record of the running test, or None if Allure is not writing."""
        self._folder, self._results, self._running_result = ResultFolder(folder), results, running_result
        self._run: Run | None = None
        self._open: _OpenTest | None = None
        self._stray_void: str | None = None  # the reason for a void figure that no result shows
        self._lock = threading.RLock()

    def __call__(self, event: events.RunEvent) -> None:
        with self._lock:
            match event:
                case events.RunBegan(run) | events.RunReady(run):
                    self._describe_run(replace(run, status="running"))
                case events.RunEnded(run):
                    self._describe_run(run)
                case events.TestBegan() if result := self._running_result():
                    self._begin_test(result, event)
                case events.Measured(measurement, metric) if self._open:
                    self._add_step(self._open, measurement, metric)
                case events.Attached(attachment) if self._open:
                    self._attach(self._open, attachment)
                case events.Voided():
                    self._void(event)
                case events.TestEnded(outcome):
                    self._end_test(outcome)
                case events.OutcomeChanged(outcome):
                    self._break_test(outcome)

    def _describe_run(self, run: Run) -> None:
        self._run = run
        if result := run_result(run, self._stray_void):
            self._folder.write(RUN_RESULT, _as_text(result))
        else:
            self._folder.remove(RUN_RESULT)
        self._folder.write("environment.properties", environment_file(run))
        self._folder.write("categories.json", json.dumps(CATEGORIES, indent=2))

    def _begin_test(self, result: TestResult, began: events.TestBegan) -> None:
        result.labels += _labels(began.platform, began.campaign, began.simulated)
        shown = {**began.parameters, **began.corner, "source": _source(began.simulated)}
        parameters = [Parameter(name, str(value)) for name, value in shown.items()]
        self._open = test = _OpenTest(began.test, result, _history(began.test, began.simulated), parameters)
        _Finisher(result, partial(self._finish, test), partial(self._close, test))

    def _add_step(self, test: _OpenTest, m: Measurement, metric: Metric) -> None:
        if title := sweep_title(m, metric):
            test.sweeps[title].append(m)
        steps, step = test.result.steps, step_of(m, metric)
        step.start, step.stop = steps[-1].stop if steps else test.result.start, now()
        steps.append(step)
        if m.void:
            test.void.append(events.Voided(m, metric, test.test))

    def _attach(self, test: _OpenTest, attachment: Attachment) -> None:
        if plot := attachment.plot:
            if Label("tag", "simulated") in test.result.labels:
                plot = replace(plot, title=f"{plot.title} (simulated)")
            self._add_file(test, attachment.name, svg.draw(plot), SVG, ".svg")
        else:
            test.files.append(attachment)

    def _add_file(self, test: _OpenTest, name: str, content: str | bytes, media: str, suffix: str) -> None:
        source = self._folder.attach(text(content).encode() if isinstance(content, str) else content, suffix)
        test.result.attachments.append(model2.Attachment(name=name, source=source, type=media))

    def _end_test(self, outcome: Outcome) -> None:
        test = self._open
        if test is None or test.test != outcome.test:
            if outcome.result == "error":
                self._amend(outcome.test, partial(_break, RACK_ERROR + outcome.message))
            return
        test.outcome = outcome
        for attachment in test.files:
            file, content = self._results / (attachment.path or ""), None
            with suppress(OSError):
                content = (
                    file.read_bytes() if file.is_file() and file.stat().st_size <= MAX_COPIED_BYTES else None
                )
            if content is None:
                where = f"In the results folder: {attachment.path}"
                self._add_file(test, attachment.name, where, "text/plain", ".txt")
            else:
                media = MEDIA_TYPES.get(file.suffix.lower(), "application/octet-stream")
                self._add_file(test, attachment.name, content, media, file.suffix)
        for title, points in test.sweeps.items():
            self._add_file(test, title, per_curve(title, points), SVG, ".svg")
        test.files.clear()
        test.sweeps.clear()
        if outcome.result == "error":
            self._write_stand_in(test)

    def _write_stand_in(self, test: _OpenTest) -> None:
        self._finish(test)
        self._folder.write(test.stand_in, _as_text(test.result))
        self._apply_voids(test)

    def _finish(self, test: _OpenTest) -> None:
        """Has the last word on a result: allure-pytest sets its own history id during teardown."""
        with self._lock:
            result, outcome = test.result, test.outcome
            message = (result.statusDetails and result.statusDetails.message) or ""
            if outcome is None and result.historyId is None:  # so no teardown came
                result.status, result.statusDetails = Status.BROKEN, StatusDetails(message=INTERRUPTED)
            elif outcome and outcome.result == "error":
                if result.status != Status.BROKEN:
                    result.status = Status.BROKEN
                    result.statusDetails = StatusDetails(message=RACK_ERROR + outcome.message)
            elif result.status == Status.BROKEN and "DutError" in message.split(":")[0]:
                result.status = Status.FAILED
            elif outcome and outcome.result == "failed" and result.status != Status.FAILED:
                result.status, result.statusDetails = Status.FAILED, StatusDetails(message=outcome.message)
            result.historyId, result.parameters = test.history, test.parameters
            _make_writable(result)

    def _close(self, test: _OpenTest) -> None:
        """allure-pytest has written the result."""
        with self._lock:
            self._folder.remove(test.stand_in)
            self._apply_voids(test)
            if self._open is test:
                self._open = None

    def _void(self, voided: events.Voided) -> None:
        if self._open and self._open.test == voided.test:
            self._open.void.append(voided)
            if self._open.outcome and self._open.outcome.result == "error":
                self._apply_voids(self._open)
        elif voided.test is None or not self._amend(voided.test, partial(self._void_steps, [voided])):
            self._stray_void = voided.measurement.void

    def _apply_voids(self, test: _OpenTest) -> None:
        if test.void:
            self._amend(test.test, partial(self._void_steps, test.void))

    def _void_steps(self, voided: list[events.Voided], result: Json) -> None:
        for each in voided:
            for step in result.get("steps", ()):
                if is_step_of(step, each.measurement, each.metric):
                    step.pop("statusDetails", None)
                    step.update(as_json(_make_writable(step_of(each.measurement, each.metric))))
        for attachment in result.pop("attachments", ()):
            if attachment.get("type") == SVG:
                self._folder.remove(attachment["source"])
            else:
                result.setdefault("attachments", []).append(attachment)
        _break(RACK_ERROR + (voided[0].measurement.void or ""), result)

    def _break_test(self, outcome: Outcome) -> None:
        message = RACK_ERROR + outcome.message
        if (test := self._open) and test.test == outcome.test:
            test.outcome = outcome
            test.result.status, test.result.statusDetails = Status.BROKEN, StatusDetails(message=message)
            self._write_stand_in(test)
        elif not self._amend(outcome.test, partial(_break, message)):
            self._write_bare_result(outcome, message)

    def _write_bare_result(self, outcome: Outcome, message: str) -> None:
        simulated = bool(self._run and self._run.simulated)
        result = TestResult(
            name=test_name(outcome.test),
            fullName=f"{outcome.test} ({_source(simulated)})",
            uuid=str(uuid.uuid4()),
            historyId=_history(outcome.test, simulated),
            status=Status.BROKEN,
            statusDetails=StatusDetails(message=message),
            labels=_labels(outcome.platform, outcome.campaign, simulated),
            start=now(),
            stop=now(),
        )
        self._folder.write(f"{result.uuid}-result.json", _as_text(result))

    def _amend(self, test: str, change: Callable[[Json], None]) -> bool:
        histories = {_history(test, simulated) for simulated in (False, True)}
        return self._folder.amend(histories, milliseconds(self._run) if self._run else 0, change)


class _Finisher:
    """Calls back just before and just after allure-pytest writes one result."""

    def __init__(self, result: TestResult, before: Callable[[], None], after: Callable[[], None]) -> None:
        self._result, self._before, self._after = result, before, after
        allure_commons.plugin_manager.register(self)

    @allure_commons.hookimpl(wrapper=True)
    def report_result(self, result: TestResult) -> Generator[None, object, object]:
        if result is not self._result:
            return (yield)
        allure_commons.plugin_manager.unregister(self)
        self._before()
        written = yield
        self._after()
        return written


def _source(simulated: bool) -> str:
    return "simulated" if simulated else "hardware"


def _history(test: str, simulated: bool) -> str:
    """Simulated and hardware results never share a history."""
    return hashlib.sha256(text(f"{test}\n{_source(simulated)}").encode()).hexdigest()[:32]


def _labels(platform: str | None, campaign: str, simulated: bool) -> list[Label]:
    suite = names.platform_name(platform) + (" (simulated)" if simulated else "")
    labels = {"parentSuite": suite, "suite": campaign, "epic": suite, "feature": campaign}
    return [Label(name, value) for name, value in {**labels, "tag": _source(simulated)}.items()]


def _break(message: str, result: Json) -> None:
    """The old message and trace go, since they may quote a figure."""
    result.update(status=Status.BROKEN, statusDetails={"message": text(message)})


def _as_text(result: TestResult) -> str:
    return json.dumps(as_json(_make_writable(result)))


def _make_writable(part: Any) -> Any:
    """One lone surrogate, as a garbled console gives, would crash allure-pytest and the run with it."""
    if isinstance(part, str):
        return text(part)
    if isinstance(part, list):
        return list(map(_make_writable, part))
    if type(part).__module__ == TestResult.__module__:
        vars(part).update({name: _make_writable(value) for name, value in vars(part).items()})
    return part
