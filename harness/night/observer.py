"""A pytest plugin that keeps what the night needs to know of its run."""

from collections.abc import Callable, Generator
from datetime import UTC, datetime

import pytest

from harness.plugin.stash import RUN, SOURCE
from harness.results.run import Run
from harness.runs.run import RackRun


class RunObserver:
    def __init__(self, on_first_test: Callable[[RackRun], None]) -> None:
        self.run: Run | None = None  # as it ended; None if it was refused before it had a store
        self.bench: str | None = None  # its name, if its file could be read
        self.unsafe: list[str] = []  # what could not be made safe, also after a refusal
        self.beyond = False  # an inconclusive value lies beyond its limit
        self.cause = ""  # why pytest stopped early
        self._on_first_test: Callable[[RackRun], None] | None = on_first_test
        self._began = datetime.now(UTC)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_cmdline_parse(self) -> Generator[None, object, object]:
        return (yield from self._keep_usage_error())

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_cmdline_main(self) -> Generator[None, object, object]:
        return (yield from self._keep_usage_error())

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            last_line = report.longreprtext.strip().rpartition("\n")[2].removeprefix("E ").strip()
            self.cause = self.cause or f"{report.nodeid} could not be loaded: {last_line}"

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.cause = self.cause or str(excinfo.value) or "It was interrupted."

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.cause = self.cause or excinfo.exconly()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        if self._on_first_test and (rack_run := item.config.stash.get(RUN, None)):
            self._on_first_test(rack_run)
            self._on_first_test = None
        return (yield)

    def pytest_unconfigure(self, config: pytest.Config) -> None:
        rack_run, source = config.stash.get(RUN, None), config.stash.get(SOURCE, None)
        self.bench = source.plan.spec.name if source and source.plan else None
        self.unsafe = rack_run.unsafe if rack_run else []
        run = rack_run.ledger.run if rack_run and rack_run.has_ledger else None
        # A refused --resume leaves the interrupted run as it was, and that run is not tonight's.
        if rack_run and run and run.finished and run.finished >= self._began:
            self.run = run
            self.beyond = any(m.is_beyond for m in rack_run.ledger.taken.values())

    def _keep_usage_error(self) -> Generator[None, object, object]:
        try:
            return (yield)
        except pytest.UsageError as error:
            self.cause = str(error)
            raise
