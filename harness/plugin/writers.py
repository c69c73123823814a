"""JUnit's and Allure's writers. They start only once the results folder is known to be this run's."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import pytest

from harness import registry
from harness.plugin import junit, private_api
from harness.results.run import Outcome
from harness.runs import events

NOT_ENDED = "The run has not ended: it is still going, or it was killed."


class CiWriters:
    """A subscriber that starts both when the run begins, and passes the run's events on to Allure."""

    def __init__(self, config: pytest.Config, results: Path, *, fresh: bool) -> None:
        self._config, self._results, self._fresh = config, results, fresh
        self._allure: events.Subscriber | None = None
        self._junit: dict[Path, Callable[[], None]] = {}  # each file, and the function that writes it

    def __call__(self, event: events.RunEvent) -> None:
        if isinstance(event, events.RunBegan):
            self._start_junit()
            self._allure = self._start_allure()
        if self._allure:
            self._allure(event)

    def end_junit(self, outcomes: Iterable[Outcome], troubles: Sequence[str]) -> list[str]:
        """Writes the JUnit files, with `troubles` as an error of the run. Returns what could not be written."""
        problems = []
        for path, write in self._junit.items():
            try:
                write()
                junit.amend(path, outcomes, troubles)
            except OSError as error:
                problems.append(f"{path}: cannot be written: {error.strerror}.")
        return problems

    def _start_junit(self) -> None:
        path, given = self._results / "junit.xml", private_api.given_junit(self._config)
        if write := private_api.start_junit(self._config, path):
            self._junit = dict([(path, write), *filter(None, [given])])
        for path in self._junit:  # this stands if the run is killed
            junit.write_only_error(path, NOT_ENDED)

    def _start_allure(self) -> events.Subscriber:
        import allure_commons

        from harness.plugin.allure_files import AllureFiles

        config, given = self._config, private_api.given_allure_folder(self._config)
        folder = Path(given or self._results / "allure")
        if private_api.has_allure(config) and not given:
            for plugin in (private_api.start_allure_listener(config), AllureFiles(folder, fresh=self._fresh)):
                allure_commons.plugin_manager.register(plugin)
                config.add_cleanup(partial(allure_commons.plugin_manager.unregister, plugin))
        folder.mkdir(parents=True, exist_ok=True)
        writer: events.Subscriber = registry.load("reports", "allure")(
            folder, self._results, private_api.running_allure_result
        )
        return writer
