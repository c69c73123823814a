"""Which DUTs and scenarios each campaign runs on."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import pytest

from harness.plugin.items import RUN_FIXTURE
from harness.plugin.stash import SOURCE

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan

pytest_plugins = ["harness.plugin.matrix"]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if not {RUN_FIXTURE, "dut_plan"} <= set(metafunc.fixturenames):
        return
    plan = metafunc.config.stash[SOURCE].plan
    marker = metafunc.definition.get_closest_marker("duts")
    wanted = marker.kwargs if marker else {}
    ours = ["dut_plan", *(["scenario"] if "scenario" in metafunc.fixturenames else [])]
    names = [*ours, *wanted.get("each", {})]
    cases = [pytest.param(*case, id="-".join(map(str, case))) for case in _cases(metafunc, plan, wanted)]
    if not cases:
        cases = [
            pytest.param(*[None] * len(names), id="none", marks=pytest.mark.skip(_why_no_dut(plan, wanted)))
        ]
    metafunc.parametrize(names, cases, indirect=ours)


def _cases(metafunc: pytest.Metafunc, plan: "BenchPlan | None", wanted: Any) -> Iterator[tuple[Any, ...]]:
    fixtures = metafunc.fixturenames
    for dut in metafunc.config.stash[SOURCE].chosen_duts():
        if (
            ("link" in fixtures and not dut.has_packet_link)
            or not isinstance(dut.driver, wanted.get("having", object))
            or not wanted.get("where", bool)(dut)
        ):
            continue
        axes = [values(dut) for values in wanted.get("each", {}).values()]
        if plan and "scenario" in fixtures:
            axes.insert(0, metafunc.config.stash[SOURCE].matrix.scenarios(dut))
        yield from product([dut.name], *axes)


def _why_no_dut(plan: "BenchPlan | None", wanted: Any) -> str:
    needed = f" It needs the capability {wanted['having'].__name__}." if "having" in wanted else ""
    absent = plan.spec.virtual.absent.values() if plan and plan.spec.virtual else ()
    return " ".join([f"No DUT on this bench is for this campaign.{needed}", *absent])
