"""Which DUTs and scenarios each campaign runs on."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import pytest

from harness.plugin.options import SOURCE
from harness.plugin.stash import CORNER

if TYPE_CHECKING:
    from harness.config.axis_names import AxisValues
    from harness.config.dut_plan import DutPlan
    from harness.config.plan import BenchPlan

pytest_plugins = ["harness.plugin.matrix"]

ON_THE_RACK = "_rack_run"  # every fixture of ours leads to this one


def is_campaign(item: pytest.Item) -> bool:
    return ON_THE_RACK in getattr(item, "fixturenames", ())


def parameters(item: pytest.Item) -> dict[str, Any]:
    return dict(item.callspec.params) if hasattr(item, "callspec") else {}


def dut_of(item: pytest.Item) -> "DutPlan | None":
    name = parameters(item).get("dut_plan") if is_campaign(item) else None
    plan = item.config.stash[SOURCE].plan if name else None
    return plan.duts[name] if plan and name else None


def powered_dut(item: pytest.Item) -> "DutPlan | None":
    """The DUT, if the test uses its boards. Only such a test depends on the corner."""
    return dut_of(item) if "dut" in getattr(item, "fixturenames", ()) else None


def corner_of(item: pytest.Item) -> "AxisValues":
    return item.stash.get(CORNER, {})


def campaign_of(item: pytest.Item) -> str:
    return item.path.stem.removeprefix("test_")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if not {ON_THE_RACK, "dut_plan"} <= set(metafunc.fixturenames):
        return
    plan = metafunc.config.stash[SOURCE].plan
    marker = metafunc.definition.get_closest_marker("duts")
    wish = marker.kwargs if marker else {}
    ours = ["dut_plan", *(["scenario"] if "scenario" in metafunc.fixturenames else [])]
    names = [*ours, *wish.get("each", {})]
    cases = [pytest.param(*case, id="-".join(map(str, case))) for case in _cases(metafunc, plan, wish)]
    if not cases:
        cases = [pytest.param(*[None] * len(names), id="none", marks=pytest.mark.skip(_no_dut(plan, wish)))]
    metafunc.parametrize(names, cases, indirect=ours)


def _cases(metafunc: pytest.Metafunc, plan: "BenchPlan | None", wish: Any) -> Iterator[tuple[Any, ...]]:
    fixtures = metafunc.fixturenames
    for dut in metafunc.config.stash[SOURCE].chosen_duts():
        if (
            ("link" in fixtures and not dut.has_packet_link)
            or not isinstance(dut.driver, wish.get("having", object))
            or not wish.get("where", bool)(dut)
        ):
            continue
        axes = [values(dut) for values in wish.get("each", {}).values()]
        if plan and "scenario" in fixtures:
            axes.insert(0, metafunc.config.stash[SOURCE].matrix.scenarios(dut))
        yield from product([dut.name], *axes)


def _no_dut(plan: "BenchPlan | None", wish: Any) -> str:
    needed = f" It needs the capability {wish['having'].__name__}." if "having" in wish else ""
    absent = plan.spec.virtual.absent.values() if plan and plan.spec.virtual else ()
    return " ".join([f"No DUT on this bench is for this campaign.{needed}", *absent])
