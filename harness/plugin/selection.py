"""Which DUTs and scenarios each campaign runs on, and in which order."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import pytest

from harness.plugin.options import SOURCE

if TYPE_CHECKING:
    from harness.config.dut_plan import DutPlan
    from harness.config.plan import BenchPlan

ON_THE_RACK = "_rack_run"  # every fixture of ours leads to this one


def is_campaign(item: pytest.Item) -> bool:
    return ON_THE_RACK in getattr(item, "fixturenames", ())


def parameters(item: pytest.Item) -> dict[str, Any]:
    return dict(item.callspec.params) if hasattr(item, "callspec") else {}


def dut_of(item: pytest.Item) -> "DutPlan | None":
    name = parameters(item).get("dut_plan") if is_campaign(item) else None
    plan = item.config.stash[SOURCE].plan if name else None
    return plan.duts[name] if plan and name else None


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
            in_chamber = dut.spec.route and dut.spec.route.path == "chamber"
            axes.insert(0, plan.spec.chamber.scenarios if in_chamber else ["los"])
        yield from product([dut.name], *axes)


def _no_dut(plan: "BenchPlan | None", wish: Any) -> str:
    needed = f" It needs the capability {wish['having'].__name__}." if "having" in wish else ""
    absent = plan.spec.virtual.absent.values() if plan and plan.spec.virtual else ()
    return " ".join([f"No DUT on this bench is for this campaign.{needed}", *absent])


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> Iterator[None]:
    for item in items:  # before -m chooses
        dut = dut_of(item)
        for marker, others in dut.spec.markers.items() if dut else ():
            for other in others if item.get_closest_marker(marker) else ():
                item.add_marker(other)
    yield
    if not any(map(is_campaign, items)):
        return
    from harness.config.bench_spec import SCENARIOS

    plan = config.stash[SOURCE].plan
    if any(map(dut_of, items)):  # else their skips are all that can say why nothing is measured
        for_no_dut = [item for item in items if parameters(item).get("dut_plan", "") is None]
        config.hook.pytest_deselected(items=for_no_dut)
        items[:] = [item for item in items if item not in for_no_dut]
    duts = list(plan.duts) if plan else []

    def place(item: pytest.Item) -> tuple[int, int, int]:
        """Sorts by scenario and then by DUT, because changing either may need a person."""
        marker, chosen = (
            item.get_closest_marker("order_in_run"),
            parameters(item) if is_campaign(item) else {},
        )
        return (
            {"first": -1, "last": 1}[marker.args[0]] if marker else 0,
            SCENARIOS.index(chosen["scenario"]) if chosen.get("scenario") in SCENARIOS else 0,
            duts.index(chosen["dut_plan"]) if chosen.get("dut_plan") in duts else -1,
        )

    items.sort(key=place)
