"""The marker `checked_by`: a campaign's own check of the bench file, made before anything is switched on."""

from collections.abc import Callable, Iterable
from functools import cache

import pytest

from harness.bench.bench import Bench
from harness.bench.dut import Dut
from harness.config.axis_names import AxisValue
from harness.config.axis_values import described
from harness.config.corner_checks import radio_part
from harness.config.plan import BenchPlan
from harness.errors import InputError, Unavailable
from harness.plugin.items import corner_of, powered_dut


def precheck(plan: BenchPlan, items: Iterable[pytest.Item]) -> list[str]:
    """Returns the problems that refuse the run. Skips each test whose check raises Unavailable."""
    bench, problems = Bench(plan), list[str]()  # it is never opened

    @cache
    def why_skipped(
        check: Callable[[Dut], object], name: str, tuning: tuple[tuple[str, AxisValue], ...]
    ) -> str:
        try:
            bench.duts[name].move_to(plan.duts[name].at(dict(tuning)))
            check(bench.duts[name])
        except Unavailable as reason:
            return str(reason)
        except InputError as error:
            problems.append(f"{name} at {described(dict(tuning))}: {error}" if tuning else str(error))
        return ""

    for item in items:
        if dut := powered_dut(item):
            tuning = tuple(radio_part(corner_of(item)).items())
            checks = [marker.kwargs.get("function") for marker in item.iter_markers("checked_by")]
            if not all(map(callable, checks)):
                problems.append(f"{item.nodeid}: write its marker as checked_by(function=...).")
            elif reasons := [reason for check in checks if (reason := why_skipped(check, dut.name, tuning))]:
                item.add_marker(pytest.mark.skip(reasons[0]))
    return problems
