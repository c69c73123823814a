"""Rewrites the report while a run goes on.

The subscriber only takes notes. A thread does all the writing, so a slow or broken disk never holds up the
run. That thread also beats while a test is waiting, which is how a page tells a long soak from a dead run.
"""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from harness import registry
from harness.runs import events
from harness.runs.deadline import Deadline
from harness.runs.ledger import Ledger
from harness.runs.live_build import FullBuilds
from harness.runs.live_page import LivePage
from harness.runs.pace import Pace
from harness.runs.so_far import SILENT_S, RunSoFar, Stage

FIRST_S = 3.0  # a shorter run writes only its final report
BEAT_S = 2.0
BEAT_SHARE = 0.005  # of the run's time, in CPU time; dearer beats come less often
FORECAST_AFTER_S = 15.0  # a forecast takes time too, so a shorter run goes by its count of tests
PATIENCE_S = 2.0  # for the thread, at the run's end


class LiveReport:
    """A subscriber that never raises. Close it once the final report is written."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._words: Any = None
        self._ledger: Ledger | None = None
        self._pages: list[LivePage] = []
        self._stage: Stage = "measuring"
        self._test: tuple[events.TestBegan, float] | None = None  # and when it began
        self._doing = ""
        self._planned: Collection[str] = ()
        self._done: set[str] = set()
        self._pace: Pace | None = None
        self._forecast: Callable[[Collection[str]], Pace] | None = None
        self._began = time.monotonic()
        self._wake = threading.Event()
        self._thread: threading.Thread | None = None

    def load(self) -> None:
        """Loads what the final report needs too. Not in the thread: two that import at once can see half a module."""
        with suppress(Exception):
            self._words = registry.load("reports", "live").LiveWords()

    def start(self, ledger: Ledger, report: Path, url: str | None) -> None:
        """`url` is that of a shared store."""
        with suppress(Exception):
            self._ledger, self._builds = ledger, FullBuilds(report.parent, url, ledger.run)
            self.show_at(report)
            thread = threading.Thread(target=self._keep_writing, name="live report", daemon=True)
            thread.start()
            self._thread = thread

    def show_at(self, path: Path, links: Mapping[str, str] | None = None) -> None:
        """Keeps this page up to date too. `links` are the addresses of other pages, by their labels."""
        if self._ledger and all(page.path.absolute() != path.absolute() for page in self._pages):
            self._pages = [*self._pages, LivePage(path, self._ledger.run.id, links or {})]

    def expect(
        self, tests: Collection[str], done: Collection[str], forecast: Callable[[Collection[str]], Pace]
    ) -> None:
        """`forecast` is given the tests done by then. It is called at most once, from the run's own thread."""
        self._planned, self._done, self._forecast = {*tests, *done}, set(done), forecast

    def follow(self, pace: Pace) -> None:
        """For a run that has made its forecast already."""
        self._pace, self._forecast = pace, None

    def __call__(self, event: events.RunEvent) -> None:
        match event:
            case events.TestBegan(test=test):
                self._test, self._doing = (event, time.monotonic()), ""
                if self._pace:
                    self._pace.begin_test(test)
                self._forecast_when_due()
            case events.Progress(text):
                self._doing = text
                self._forecast_when_due()
            case events.TestEnded(outcome):
                self._test, self._doing = None, ""
                self._done.add(outcome.test)
                if self._pace:
                    self._pace.end_test(outcome.test, was_skipped=outcome.result == "skipped")
            case events.RunEnded():
                self._leave_the_pages("ending")

    def close(self) -> None:
        self._leave_the_pages("ended")
        self._wake.set()
        if self._thread:
            self._thread.join(PATIENCE_S)

    def _leave_the_pages(self, stage: Stage) -> None:
        self._stage = stage
        for page in self._pages:
            page.leave(PATIENCE_S)
        if self._thread:
            self._builds.stop()

    def _forecast_when_due(self) -> None:
        if self._forecast and self._thread and time.monotonic() - self._began >= FORECAST_AFTER_S:
            forecast, self._forecast = self._forecast, None
            with suppress(Exception):
                self._pace = forecast(self._done)
                if self._test:
                    self._pace.begin_test(self._test[0].test)

    def _keep_writing(self) -> None:
        wait_s = FIRST_S
        while not self._wake.wait(wait_s):
            began_s = time.thread_time()
            self._beat(self._pages)
            wait_s = min(max(BEAT_S, (time.thread_time() - began_s) / BEAT_SHARE), SILENT_S / 4)
        self._beat([page for page in self._pages if page.has_begun])
        with suppress(OSError):
            self._builds.clear_away()

    def _beat(self, pages: list[LivePage]) -> None:
        """Whatever goes wrong here, the next beat tries again. If none succeeds, the page shows as silent."""
        if not pages:
            return
        with suppress(Exception):
            so_far = self._so_far()
            panel = self._words.panel(so_far)
            for page in pages:
                with suppress(Exception):
                    page.write(self._words, panel)
            if so_far.stage == "measuring":
                news = len(so_far.outcomes), len(so_far.measurements)
                self._builds.tend(pages, news, lambda page, edition: page.dress(self._words, panel, edition))

    def _so_far(self) -> RunSoFar:
        assert self._ledger
        ledger, test, pace, now = self._ledger, self._test, self._pace, time.monotonic()
        outcomes = [o for o in ledger.outcomes.copy().values() if o.test in self._done]
        by_count = len(outcomes) / len(self._planned) if self._planned else None
        return RunSoFar(
            run=ledger.run,
            now=datetime.now(UTC),
            stage=self._stage,
            outcomes=outcomes,
            measurements=list(ledger.taken.copy().values()),
            planned=len(self._planned),
            test=test[0] if test else None,
            test_s=now - test[1] if test else 0.0,
            doing=self._doing,
            share=pace.share if pace else by_count,
            left_s=max(0.0, min(pace.left_s, self._deadline.latest - now)) if pace else None,
        )
