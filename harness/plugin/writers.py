"""JUnit's and Allure's writers. They start only once the bench is held, so a refused run overwrites nothing."""

from functools import partial
from pathlib import Path

import pytest

from harness import registry
from harness.plugin import private_api
from harness.runs import events


class CiWriters:
    """A subscriber that starts both when the run begins, and passes the run's events on to Allure."""

    def __init__(self, config: pytest.Config, results: Path, *, fresh: bool) -> None:
        self._config, self._results, self._fresh = config, results, fresh
        self._allure: events.Subscriber | None = None

    def __call__(self, event: events.RunEvent) -> None:
        if isinstance(event, events.RunBegan):
            private_api.start_junit(self._config, self._results / "junit.xml")
            self._allure = self._start_allure()
        if self._allure:
            self._allure(event)

    def _start_allure(self) -> events.Subscriber:
        import allure_commons

        from harness.plugin.allure_folder import AllureFiles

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
