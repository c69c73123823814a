"""What one of pytest's items is about: its campaign, its DUT, its corner and its parameters."""

from typing import TYPE_CHECKING, Any

import pytest

from harness.plugin.stash import CORNER, SOURCE

if TYPE_CHECKING:
    from harness.config.axis_names import AxisValues
    from harness.config.dut_plan import DutPlan

RUN_FIXTURE = "_rack_run"  # every fixture of ours depends on this one


def is_campaign(item: pytest.Item) -> bool:
    return RUN_FIXTURE in getattr(item, "fixturenames", ())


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
