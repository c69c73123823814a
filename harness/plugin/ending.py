"""The end of pytest's session: the run is finished, and JUnit, the counts and the exit status agree with it."""

import sys
from contextlib import suppress

import pytest

from harness.plugin import private_api
from harness.plugin.options import results_folder
from harness.plugin.outcomes import correct_counts
from harness.plugin.refusal import publish_refusal
from harness.plugin.stash import RUN, SOURCE
from harness.plugin.writers import CiWriters
from harness.runs.closing import NOT_RUN
from harness.runs.run import RackRun

RACK_ERROR = 3  # the exit status of a run that the rack refused or cut short


class Ending:
    def __init__(self, session: pytest.Session) -> None:
        self._session, self._config = session, session.config
        fresh = not self._config.stash[SOURCE].options.resume
        self.writers = CiWriters(self._config, results_folder(self._config), fresh=fresh)
        self.refusal: str | None = None

    def cut_short(self, error: Exception) -> None:
        if run := self._config.stash.get(RUN, None):
            run.cut_short(error)

    def end(self) -> None:
        run, session = self._config.stash.get(RUN, None), self._session
        if run:
            run.finish()
        if not (run and run.has_ledger):
            publish_refusal(
                self._config, self.writers, self.refusal or "The run was stopped before it began."
            )
            return
        self._end_junit(run)
        outcomes = run.ledger.outcomes
        if reporter := self._config.pluginmanager.getplugin("terminalreporter"):
            correct_counts(reporter, outcomes)
        # --resume may have left out a test that failed, and a figure may have become void after its test.
        has_failed = any(outcome.result in ("failed", "error") for outcome in outcomes.values())
        if session.exitstatus == pytest.ExitCode.OK and run.ledger.run.status != "complete":
            session.exitstatus = RACK_ERROR
        elif session.exitstatus == pytest.ExitCode.OK and has_failed:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
        if run.troubles and session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            session.exitstatus = RACK_ERROR

    def end_by_force(self) -> None:
        """From the watchdog's thread, once the run is finished. pytest will say nothing more."""
        run = self._config.stash[RUN]
        state = "OUTPUTS MAY BE ON." if run.unsafe else "The bench is safe."
        if run.has_ledger:
            self._end_junit(run)
        with suppress(OSError), private_api.uncaptured(self._config):
            lines = [*run.troubles, f"The campaign did not stop, so its process is being ended. {state}"]
            print("", *lines, sep="\n", file=sys.__stderr__, flush=True)

    def _end_junit(self, run: RackRun) -> None:
        unfinished = [note for note in run.ledger.run.notes if note.startswith(NOT_RUN)]
        troubles = [self.refusal] if self.refusal else [*run.troubles, *unfinished]
        outcomes = [] if self.refusal else list(run.ledger.outcomes.values())
        run.troubles += self.writers.end_junit(outcomes, troubles)
