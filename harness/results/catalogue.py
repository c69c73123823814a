"""Finds a metric's declaration by its name."""

from collections.abc import Iterable, Mapping
from functools import cache

from harness import registry
from harness.results.metric import RECOVERIES, TEMPERATURE, Metric
from harness.results.run import Run

FIRST_GROUP = "measure"  # the entry point whose metrics lead in every listing


@cache
def installed_metrics() -> Mapping[str, Metric]:
    """What the group `radiorack.metrics` declares, in the order in which reports list it."""
    groups = sorted(registry.installed("metrics"), key=lambda name: (name != FIRST_GROUP, name))
    declared = [metric for group in groups for metric in registry.load("metrics", group)]
    return {metric.name: metric for metric in (*declared, TEMPERATURE, RECOVERIES)}


class Catalogue:
    """The newest run's declaration wins. The installed one stands in where no run has any, as in an import."""

    def __init__(self, runs: Iterable[Run] = ()) -> None:
        """`runs` come oldest first."""
        self._places = {name: place for place, name in enumerate(installed_metrics())}
        self._metrics = {**installed_metrics(), **{m.name: m for run in runs for m in run.metrics}}

    def __getitem__(self, name: str) -> Metric:
        """A metric that nobody has declared is shown by its name."""
        return self._metrics.get(name) or Metric(name, "")

    def order(self, name: str) -> tuple[int, str]:
        return self._places.get(name, len(self._places)), name
