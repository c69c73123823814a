"""The run in progress in the terminal: its corner, its sweep and the time left."""

import time
from contextlib import suppress

import pytest

from harness.plugin import private_api
from harness.plugin.itinerary import CornerVisit, Itinerary
from harness.runs import events
from harness.runs.script_console import SIMULATED

EVERY_S = {True: 0.1, False: 5.0}  # on a terminal, and in a log


class LiveTerminal:
    """A subscriber that shows the run as it goes."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._reporter: pytest.TerminalReporter | None = config.pluginmanager.getplugin("terminalreporter")
        self._shown_at = time.monotonic()
        self._subject = ""
        self._itinerary: Itinerary | None = None
        self._visit: CornerVisit | None = None

    def __call__(self, event: events.RunEvent) -> None:
        if self._reporter is None:
            return
        match event:
            case events.RunReady(run):
                seed = "" if run.seed is None else f", seed {run.seed}"
                self._say(f"run {run.id} on the bench {run.bench}, depth {run.depth}{seed}")
                if run.simulated:
                    self._say(SIMULATED)
            case events.TestBegan(test=test):
                self._subject = test.rpartition("::")[2].removeprefix("test_")
                if self._itinerary:
                    self._itinerary.pace.begin_test(test)
            case events.Progress(text, lasting=True):
                self._say(text)
            case events.Progress(text):
                if time.monotonic() - self._shown_at >= EVERY_S[bool(self._reporter.isatty())]:
                    self._shown_at = time.monotonic()
                    left = f" ({self._itinerary.progress()})" if self._itinerary and self._visit else ""
                    self._draw(f"  {self._subject} {text}{left}")
            case events.TestEnded(outcome):
                if self._itinerary:
                    self._itinerary.pace.end_test(outcome.test, was_skipped=outcome.result == "skipped")
                if self._reporter.isatty():
                    self._draw("")

    def follow(self, itinerary: Itinerary) -> None:
        self._itinerary = itinerary
        self._config.pluginmanager.register(self)
        self._say(itinerary.summary())

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logstart(self, nodeid: str) -> None:
        """Ahead of pytest, which goes on with the file's name."""
        if self._itinerary and (visit := self._itinerary.visit_of(nodeid)) and visit != self._visit:
            self._visit = visit
            self._say(self._itinerary.heading(visit))

    def _say(self, text: str) -> None:
        if self._reporter and self._reporter.verbosity >= 0:
            with suppress(OSError), private_api.uncaptured(self._config):  # a test may be under way
                self._reporter.ensure_newline()
                if private_api.cursor_column(self._config):  # pytest does not end a line of dots after ours
                    self._reporter.write_line("")
                self._reporter.write_line(text)
                self._reporter.flush()

    def _draw(self, text: str) -> None:
        assert self._reporter
        with suppress(OSError), private_api.uncaptured(self._config):  # the terminal may have gone
            if self._reporter.isatty():  # behind the cursor, which stays where pytest left it
                room = private_api.room_on_the_line(self._config)
                print(f"\x1b7{text[:room]}\x1b[K\x1b8", end="", flush=True)
            elif self._reporter.verbosity >= 0:
                self._config.get_terminal_writer().write(f"\n{text} ", flush=True)
